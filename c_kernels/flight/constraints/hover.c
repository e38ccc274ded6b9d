#include "constraints/hover.h"

#include "constraints/tuning_private.h"
#include "math/algebra_private.h"

/* The true anomaly, as cosine and sine, at which a[0] cos + a[1] sin + a[2] cos 2v + a[3] sin 2v is largest.
 * That is a quadratic on the unit circle. Along its own axes the global maximum is the one root of a
 * monotonic equation (More and Sorensen, 1983). */
static void highest_point(const double a[4], double point[2])
{
    double size = sqrt(a[2] * a[2] + a[3] * a[3]), gap = 4 * size;
    double axis[2] = {a[2] >= 0 ? size + a[2] : a[3], a[2] >= 0 ? a[3] : size - a[2]};
    double length = sqrt(dot(axis, axis, 2));
    if (length > 0) axis[0] /= length, axis[1] /= length;
    else axis[0] = 1;
    double along = a[0] * axis[0] + a[1] * axis[1], across = a[1] * axis[0] - a[0] * axis[1];
    double shift = larger(larger(fabs(along), fabs(across) - gap), 1e-12 * gap + 1e-100), u = 0, v = 0;
    for (int k = 0; k < 60; k++) {
        u = along / shift, v = across / (shift + gap);
        double squared = u * u + v * v;
        if (squared < 1 + 1e-6) break;
        shift += (sqrt(squared) - 1) * squared / (u * u / shift + v * v / (shift + gap));
    }
    if (u * u + v * v < 1 - 1e-9) u = copysign(sqrt(1 - v * v), along); /* two equal peaks */
    length = sqrt(u * u + v * v);
    point[0] = (u * axis[0] - v * axis[1]) / length;
    point[1] = (u * axis[1] + v * axis[0]) / length;
}

double hm_hover_reach(double e, const double d[6], const double n[3], double enough, double gradient[6])
{
    /* Dinkelbach's iteration for the maximum of a ratio. (1 + e cos v) (n . position - level) has the form that
     * highest_point() maximises. The reach at that anomaly is the next level, which rises to the maximum. */
    double in_phase = n[2] * d[2] - n[0] * d[1], quadrature = n[0] * d[2] + n[2] * d[1];
    double level = isfinite(enough) ? enough : n[0] * d[0], point[2];
    for (int k = 0; k < 12; k++) {
        const double terms[4] = {in_phase - n[0] * d[1] + n[1] * d[4] - e * level,
                                 quadrature + n[0] * d[2] + n[1] * d[5], e * in_phase / 2, e * quadrature / 2};
        double ceiling = n[0] * d[0] + terms[2] - level + norm2(terms[0], terms[1]) + norm2(terms[2], terms[3]);
        if (isfinite(enough) && ceiling <= 0) return enough;
        highest_point(terms, point);
        double cosine = point[0], sine = point[1], over_rho = 1 / (1 + e * cosine), swing = n[0] * (1 + over_rho);
        gradient[0] = n[0] * over_rho;
        gradient[1] = n[2] * sine - swing * cosine;
        gradient[2] = n[2] * cosine + swing * sine;
        gradient[HM_DRIFT] = 0;
        gradient[4] = n[1] * cosine * over_rho;
        gradient[5] = n[1] * sine * over_rho;
        double reach = dot(gradient, d, 6), rise = fabs(reach - level);
        level = reach;
        if (isfinite(enough) || e * rise <= 1e-6 * (1 - e)) break;
    }
    return level;
}

void hm_hover_basis(const hm_orbit *orbit, double time, double matrix[6][6])
{
    hm_phase phase = hm_phase_at(orbit, time);
    phase.elapsed = 0;
    hm_ya_inverse(&phase, matrix);
}

double hm_drift_an_orbit(double e) { return 6 * HM_PI / ((1 - e * e) * sqrt(1 - e * e)); }

/* The last arc's constants at a time, with the secular terms counted from that time, as in hm_hover_basis. */
static void constants_then(const hm_track *track, double time, double constants[6])
{
    double moved = 3 * hm_phase_at(&track->orbit, time).elapsed;
    hm_track_constants(track, track->arcs - 1, time, constants);
    constants[0] += moved * constants[HM_DRIFT];
    constants[1] -= moved * track->orbit.e * constants[HM_DRIFT];
}

double hm_hover_correct(hm_hover *hover, const hm_search *search, int settling)
{
    const hm_safety *safety = search->safety;
    double e = search->track->orbit.e, first[6], later[6], gradient[6];
    constants_then(search->track, safety->arrival, first);
    constants_then(search->track, safety->arrival + safety->dwell, later);
    double left = larger(fabs(later[0] - first[0]) - hover->drift_allowance, 0);
    /* The insets assume a periodic orbit. While this one still drifts, its clearances would give wrong ones. */
    for (int k = 0; k < safety->faces && left < NEARLY_CLOSED + hover->drift_allowance; k++) {
        const hm_face *face = &safety->face[k];
        double reach = hm_hover_reach(e, first, face->normal, -INFINITY, gradient);
        double inset = face->limit - reach - search->dwell_clearance[k];
        hover->inset[k] = settling ? larger(inset, hover->inset[k]) : inset;
    }
    hover->drift = first[HM_DRIFT] - (later[0] - first[0]) / hm_drift_an_orbit(e);
    return left;
}
