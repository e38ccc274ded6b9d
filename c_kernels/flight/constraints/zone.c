/* The clearance from the keep-out zone, by its tangent planes. The zone is the sphere of radius `keep_out` in
 * coordinates that are stretched along its shorter axes, and with no x at all if it has no end along-track. */
#include "constraints/safety_private.h"
#include "constraints/tuning_private.h"

hm_face hm_zone_plane(const hm_safety *safety, const double normal[3])
{
    hm_face plane = {{safety->clear_of_axis ? 0 : normal[0], normal[1], normal[2]}, 0, 0};
    double size = norm3(plane.normal), reach = 0;
    if (size < 1e-12) plane.normal[safety->clear_of_axis ? 2 : 0] = size = 1;
    for (int i = 0; i < 3; i++) {
        plane.normal[i] /= size;
        reach += square(plane.normal[i] / (1 + safety->flattening[i]));
    }
    plane.limit = -safety->keep_out * sqrt(reach); /* the ellipsoid's support function */
    return plane;
}

/* The point (out), on the line between the ends, that is nearest the zone, in the coordinates that make it a sphere.
 * With `skipped` 1, the along-track axis is ignored. */
static inline void nearest_point(const hm_view *view, const double ends[2][3], int skipped, double point[3])
{
    double back[3];
    for (int i = 0; i < 3; i++) {
        double scale = i < skipped ? 0 : hm_zone_scale(view->search->safety, i);
        point[i] = scale * ends[HM_AFTER][i];
        back[i] = scale * ends[HM_BEFORE][i] - point[i];
    }
    if (view->stretch == HM_IN_A_BURN)
        add_scaled(point, clamp(-dot(point, back, 3) / larger(dot(back, back, 3), 1e-30), 0, 1), back, 3);
}

/* The tangent plane that faces that point. */
static hm_face facing_plane(const hm_view *view, const double ends[2][3], int skipped)
{
    double point[3];
    nearest_point(view, ends, skipped, point);
    for (int i = 0; i < 3; i++) point[i] *= -hm_zone_scale(view->search->safety, i);
    return hm_zone_plane(view->search->safety, point);
}

/* Where both ends have the same margin, the clearance from that plane follows without making it. */
static double facing_clearance(const hm_view *view)
{
    const hm_safety *safety = view->search->safety;
    double point[3], normal[3];
    nearest_point(view, view->position, 0, point);
    for (int i = 0; i < 3; i++) normal[i] = hm_zone_scale(safety, i) * point[i];
    double range = norm3(point), length = norm3(normal);
    double bare = (range - safety->keep_out) * (length > 0 ? range / length : 1);
    return bare + view->search->slack * view->slack_weight - safety->uncertainty.floor - view->bulge;
}

/* With on/off valves the partial burns fill a box, not a line. In the orbit's plane that is a parallelogram, whose
 * nearest point lies on an edge; the motion across the plane is independent of it. */
static hm_face facing_box(const hm_view *view)
{
    const hm_safety *safety = view->search->safety;
    double back[3][3], after[3], nearest[3] = {0, 0, 0}, least = INFINITY;
    for (int i = 0; i < 3; i++) {
        after[i] = hm_zone_scale(safety, i) * view->position[HM_AFTER][i];
        for (int axis = 0; axis < 3; axis++) {
            double by_dv = 0;
            for (int k = 0; k < 6; k++) by_dv += view->solution[i][k] * view->push[k][axis];
            back[axis][i] = -hm_zone_scale(safety, i) * by_dv * view->search->track->gain[axis][axis] * view->dv[axis];
        }
    }
    for (int edge = 0; edge < 4; edge++) {
        const double *along = back[2 * (edge % 2)], *across = back[2 - 2 * (edge % 2)];
        double point[3] = {after[0] + edge / 2 * across[0], 0, after[2] + edge / 2 * across[2]};
        add_scaled(point, clamp(-dot(point, along, 3) / larger(dot(along, along, 3), 1e-30), 0, 1), along, 3);
        if (dot(point, point, 3) < least) least = dot(point, point, 3), memcpy(nearest, point, sizeof point);
    }
    nearest[1] = clamp(0, smaller(after[1], after[1] + back[1][1]), larger(after[1], after[1] + back[1][1]));
    for (int i = 0; i < 3; i++) nearest[i] *= -hm_zone_scale(safety, i);
    return hm_zone_plane(safety, nearest);
}

/* Returns the least clearance of the view's ends from a tangent plane.
 *   ends    out, each end moved towards the plane by its margin
 *   widest  out, the larger of those margins */
static double plane_clearance(const hm_view *view, const hm_face *plane, double ends[2][3], double *widest)
{
    double least = INFINITY;
    *widest = 0;
    if (view->stretch == HM_IN_A_BURN && view->search->safety->drift_is_safe) {
        /* The drift without the burn may be past changing, and so exempt from margins. It must still lie outside
         * this plane: only a plane with both ends outside proves that every partial burn misses the zone. */
        const double *before = view->position[HM_BEFORE];
        double slack = view->search->slack * view->slack_weight - larger(dot(plane->normal, view->bow, 3), 0);
        double stretched[3];
        for (int i = 0; i < 3; i++) stretched[i] = hm_zone_scale(view->search->safety, i) * before[i];
        least = slack + plane->limit * smaller(norm3(stretched) / view->search->safety->keep_out, 1) -
                dot(plane->normal, before, 3);
    }
    for (int end = hm_first_end(view); end <= HM_AFTER; end++) {
        double clearance = hm_face_clearance(view, plane, end, 0);
        double taken = plane->limit - dot(plane->normal, view->position[end], 3) - clearance;
        for (int i = 0; i < 3; i++) ends[end][i] = view->position[end][i] + taken * plane->normal[i];
        least = smaller(least, clearance), *widest = larger(*widest, taken);
    }
    return least;
}

/* The clearance from any tangent plane is a lower bound on that from the zone, so the best of a few is taken.
 * The first faces the nearest point, which is exact without margins. The next two face the ends as moved by their
 * margins, which differ. The last is parallel to the along-track axis, in which errors grow most, and suits a drift
 * that passes below or beside the target. */
static double best_plane(const hm_view *view, hm_face *plane)
{
    double ends[2][3], widest;
    const hm_guess *guess = &view->search->safety->guess;
    if (guess->active) {
        *plane = hm_zone_plane(view->search->safety, (double[3]){-guess->side, 0, 0});
        return hm_cutoff(view, HM_AFTER) < guess->until ? hm_face_clearance(view, plane, HM_AFTER, 0) : UNCONSTRAINED;
    }
    memcpy(ends, view->position, sizeof ends);
    int is_box = view->stretch == HM_IN_A_BURN && view->search->safety->axes_stop_apart;
    *plane = is_box ? facing_box(view) : facing_plane(view, ends, 0);
    double best = plane_clearance(view, plane, ends, &widest);
    if (widest < view->search->tolerance || best > widest / 2 + view->search->tolerance) return best;
    int tries = view->search->safety->uncertainty.sigmas > 0 ? 3 : 2;
    for (int k = view->stretch == HM_IN_A_BURN ? 0 : 2; k < tries; k++) {
        if (k == 2) memcpy(ends, view->position, sizeof ends);
        hm_face other = facing_plane(view, ends, k == 2);
        double clearance = plane_clearance(view, &other, ends, &widest);
        if (k == 0 && clearance < best + view->search->tolerance / 4) k++;
        if (clearance > best) best = clearance, *plane = other;
    }
    return best;
}

double hm_zone_clearance(const hm_view *view, hm_face *plane)
{
    hm_face unwanted;
    int ends_are_alike = view->stretch != HM_IN_A_BURN || hm_first_end(view) == HM_BEFORE;
    if (!plane && ends_are_alike && hm_is_exact(view->search) && !view->search->safety->guess.active)
        return facing_clearance(view);
    return best_plane(view, plane ? plane : &unwanted);
}

/* With rho = 1 + e cos(anomaly), x / rho is a steady drift plus two terms that only oscillate (see hm_ya_position). */
double hm_time_beyond_zone(const hm_view *view)
{
    const hm_search *search = view->search;
    const hm_safety *safety = search->safety;
    double e = view->phase.e, side = copysign(1, view->position[HM_AFTER][0]), over_least_rho = 1 / (1 - e);
    if (safety->clear_of_axis || (safety->guess.active && side != safety->guess.side)) return 0;
    double age = view->time - larger(search->arcs[view->arc].time, safety->start);
    double span = hm_is_exact(search) ? INFINITY : age, growth = hm_is_exact(search) ? 1 : 4;
    double wander = hm_is_exact(search) ? 0 : WANDER * age / view->radian_time;
    hm_face plane = {{-side, 0, 0}, -safety->keep_out, 0};
    for (int end = view->stretch == HM_IN_A_BURN ? HM_BEFORE : HM_AFTER; end <= HM_AFTER; end++) {
        const double *c = view->constants[end];
        double offset = side * c[0] * (side * c[0] > 0 ? 1 / square(1 + e) : square(over_least_rho));
        double swing = norm2(c[1], c[2]) * (2 - e) * square(over_least_rho), drift = 3 * side * c[HM_DRIFT];
        double room = offset - swing + drift * view->phase.elapsed - safety->keep_out * over_least_rho;
        if (room <= 0) return 0;
        double margin = side * view->position[end][0] - safety->keep_out - hm_face_clearance(view, &plane, end, 0);
        room -= wander * (fabs(view->position[end][0]) + 2 * swing);
        if ((room -= growth * larger(margin, 0) * over_least_rho) <= 0) return 0;
        if (drift < 0) span = smaller(span, room / (-drift * view->phase.rate));
    }
    return span;
}
