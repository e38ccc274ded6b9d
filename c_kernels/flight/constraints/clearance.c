/* How far inside a face, or below its limit on closing, the chaser is at one instant, net of margins. */
#include "constraints/safety_private.h"
#include "constraints/tuning_private.h"

double hm_cutoff(const hm_view *view, int end)
{
    if (view->stretch == HM_ON_THE_WAY) return view->time;
    if (view->stretch != HM_IN_A_BURN) return view->search->safety->arrival;
    double time = view->search->arcs[view->arc].time;
    return end == HM_AFTER ? time : nextafter(time, -INFINITY);
}

/* Set the constants of one end of the view: the track's, plus the linear change from the track's burns to those of the
 * plan under test. `pushed` is what its burns add to the constants, or NULL for the track's own.
 * Returns how far the along-track axis has fallen there, if it is to be kept clear. */
static double set_constants(hm_view *view, const hm_track *track, int end, const double *pushed)
{
    int arc = view->track_arc[end];
    if (view->stretch == HM_ON_THE_WAY || !pushed) arc = hm_arc_at(track->arc, track->arcs, hm_cutoff(view, end));
    double *constants = view->constants[end], fall = 0;
    double climb = view->climb + hm_track_constants(track, arc, view->time, constants);
    if (view->search->safety->clear_of_axis) { /* it is the target's orbit, which slopes and falls by x^2 / 2r */
        double x = dot(view->solution[0], constants, 6);
        fall = x * (x / (2 * view->radius) - climb);
    }
    for (int i = 0; i < 6 && pushed; i++) constants[i] += pushed[i] - track->arc[arc].pushed[i];
    return fall;
}

/* The first four constants move the chaser in the orbit's plane, and the last two across it. */
static inline void set_position(hm_view *view, const hm_track *track, int end, const double *pushed)
{
    double fall = view->is_steady ? 0 : set_constants(view, track, end, pushed);
    const double *constants = view->constants[end];
    view->position[end][0] = dot(view->solution[0], constants, 4);
    view->position[end][1] = dot(view->solution[1] + 4, constants + 4, 2);
    view->position[end][2] = dot(view->solution[2], constants, 4) - fall;
    for (int axis = 0; axis < 3 && hm_watches_closing(view); axis++)
        view->velocity[axis] = dot(view->rate[axis], constants, 6);
}

/* The drifts after a partial burn differ in period, so they spread along the orbit, which curves away from the
 * straight line between the two ends: by 180 m over 100 km in low orbit. At a fraction f along a chord of length L,
 * that offset is f (1 - f) L^2 / (2 p). `bow` is its value where the chord is nearest the target. */
static void measure_bow(hm_view *view, const hm_phase *phase)
{
    const double *before = view->position[HM_BEFORE], *after = view->position[HM_AFTER];
    double x = after[0] - before[0], z = after[2] - before[2], length_squared = x * x + z * z;
    double part = -(before[0] * x + before[2] * z) / larger(length_squared, 1e-30);
    view->bow[0] = view->bow[2] = 0;
    if (part <= 0 || part >= 1) return;
    double semi_latus = cbrt(HM_MU / square(phase->rate));
    double outward = copysign(part * (1 - part) * sqrt(length_squared) / (2 * semi_latus), x);
    view->bow[0] = outward * z, view->bow[2] = -outward * x;
}

void hm_view_stretch(hm_view *view, const hm_search *search, hm_stretch stretch, int arc)
{
    view->search = search, view->stretch = stretch, view->arc = arc, view->since = NAN, view->is_steady = 0;
    memcpy(view->dv, search->arcs[arc].dv, sizeof view->dv);
    view->bulge = (stretch == HM_IN_A_BURN) * norm3(view->dv) * search->arcs[arc].duration / 2;
    view->track_arc[HM_BEFORE] = view->track_arc[HM_AFTER] = 0;
    memset(view->position, 0, sizeof view->position);
    memset(view->bow, 0, sizeof view->bow);
    for (int end = HM_BEFORE; end <= HM_AFTER && stretch != HM_ON_THE_WAY; end++)
        view->track_arc[end] = hm_arc_at(search->track->arc, search->track->arcs, hm_cutoff(view, end));
    if (stretch != HM_IN_A_BURN || (search->safety->uncertainty.sigmas == 0 && !search->safety->axes_stop_apart))
        return;
    hm_phase phase = hm_phase_at(&search->track->orbit, search->arcs[arc].time);
    double inverse[6][6];
    hm_ya_inverse(&phase, inverse);
    for (int i = 0; i < 6; i++) memcpy(view->push[i], inverse[i] + 3, sizeof view->push[i]);
}

/* An acceleration's standard deviation after `span` more seconds of measurement. A parabola fitted to white noise
 * of density R has a curvature of variance 720 R / span^5, and white acceleration of density q adds q / span. */
static double sigma_after(const hm_disturbance *disturbance, double sigma, double span)
{
    if (sigma == 0 || span < 1) return sigma;
    double fitted = (720 * disturbance->position_noise / square(span * span) + disturbance->acceleration_noise) / span;
    return sigma * sqrt(fitted / (fitted + sigma * sigma));
}

void hm_view_time(hm_view *view, double time)
{
    const hm_search *search = view->search;
    const hm_safety *safety = search->safety;
    hm_phase phase = hm_phase_at(&search->track->orbit, time);
    view->time = time, view->phase = phase;
    view->radian_time = hm_radian_time(&phase);
    hm_ya_position(&phase, view->solution);
    if (safety->clear_of_axis) view->radius = cbrt(HM_MU / square(phase.rate));
    view->climb = safety->clear_of_axis ? phase.e * phase.sine / (1 + phase.e * phase.cosine) : 0;
    if (hm_watches_closing(view)) {
        double solution[6][6];
        hm_ya_solution(&phase, solution);
        memcpy(view->rate, solution[3], sizeof view->rate);
    }
    set_position(view, search->track, HM_AFTER, search->arcs[view->arc].pushed);
    if (view->stretch == HM_IN_A_BURN) {
        set_position(view, search->track, HM_BEFORE, search->arcs[view->arc - 1].pushed);
        if (!safety->clear_of_axis && !hm_is_linear(search)) measure_bow(view, &phase);
    }
    view->is_steady = hm_is_linear(search) && view->stretch != HM_ON_THE_WAY && !safety->clear_of_axis;
    view->slack_weight = isinf(safety->slack_time) && view->stretch != HM_DWELLING;
    if (view->stretch == HM_ON_THE_WAY && safety->slack_time > 0)
        view->slack_weight = clamp(1 - (time - safety->start) / safety->slack_time, 0, 1);
    if (safety->uncertainty.sigmas == 0) return;

    /* Guidance corrects errors until the thrusters fail, but up to `horizon` late. So the navigation covariance
     * applies at `since`, and grows freely from then. It is mapped to the constants, where it stays fixed. */
    double last_corrected = view->stretch == HM_DWELLING ? time : hm_cutoff(view, HM_AFTER);
    double since = larger(search->track->start, last_corrected - safety->uncertainty.horizon);
    if (since == view->since) return;
    phase = hm_phase_at(&search->track->orbit, view->since = since);
    double inverse[6][6], product[6][6], age = safety->uncertainty.age;
    double age_then = smaller(age + since - search->track->start, HM_FILTER_MATURES);
    double sigma_ratio = age < HM_FILTER_MATURES ? age / age_then : 1;
    double shrink = age > 0 ? sigma_ratio * sigma_ratio : 1;
    const hm_disturbance *disturbance = &safety->uncertainty.disturbance;
    double wait = since - search->track->start;
    view->along_track = norm2(disturbance->lasting, sigma_after(disturbance, disturbance->learnable, wait));
    view->solar = sigma_after(disturbance, disturbance->solar, wait);
    hm_ya_inverse(&phase, inverse);
    for (int i = 0; i < 6; i++) combine6(safety->uncertainty.covariance, inverse[i], product[i]);
    for (int i = 0; i < 6; i++)
        for (int j = 0; j <= i; j++)
            view->covariance[i][j] = view->covariance[j][i] =
                shrink * dot(product[i], inverse[j], 6) +
                square(disturbance->velocity) * dot(inverse[i] + 3, inverse[j] + 3, 3);
}

void hm_view_reference(hm_view *view, const hm_track *track)
{
    view->is_steady = 0;
    set_position(view, track, HM_AFTER, 0);
    if (view->stretch != HM_IN_A_BURN) return;
    set_position(view, track, HM_BEFORE, 0);
    /* The margins depend on the burn, so it too must be the reference's, or that could break its own tangents. */
    double time = view->search->arcs[view->arc].time;
    const hm_arc *arc = &track->arc[hm_arc_at(track->arc, track->arcs, time)];
    for (int i = 0; i < 3; i++) view->dv[i] = arc->time == time ? arc->dv[i] : 0;
    view->bulge = norm3(view->dv) * arc->duration / 2;
}

static double quadratic(const double matrix[6][6], const double x[6], double product[6])
{
    combine6(matrix, x, product);
    return dot(x, product, 6);
}

/* The variance of the position along a normal, from the burn's own errors of scale and direction, and half its
 * gradient in the delta-v. `constants` is that position's gradient in the constants. */
static double burn_variance(const hm_view *view, const double constants[6], double half_gradient[3])
{
    const double *dv = view->dv;
    double by_delivered_dv[3] = {0, 0, 0}, by_error[6], product[6];
    for (int i = 0; i < 6; i++) add_scaled(by_delivered_dv, constants[i], view->push[i], 3);
    for (int i = 0; i < 3; i++) by_error[i] = by_delivered_dv[i] * dv[i];
    cross(dv, by_delivered_dv, by_error + 3);
    double variance = quadratic(view->search->safety->uncertainty.thrusters, by_error, product);
    cross(by_delivered_dv, product + 3, half_gradient);
    for (int i = 0; i < 3; i++) half_gradient[i] += by_delivered_dv[i] * product[i];
    return variance;
}

/* The margin along a normal, in m: sigmas times the standard deviation from navigation, unmodelled accelerations and
 * the burn's execution. Reads gradient->constants, and sets gradient->own to the margin's gradient in the delta-v. */
static double margin(const hm_view *view, const double normal[3], int end, hm_gradient *gradient)
{
    const hm_uncertainty *uncertainty = &view->search->safety->uncertainty;
    double *constants = gradient->constants, product[6];
    double age = view->time - view->since, radial = smaller(age / 2, 2 / view->search->track->orbit.mean_motion);
    /* A steady along-track acceleration a moves the chaser by up to 1.5 a t^2 along-track, and 2 a t / n radially. */
    double pushed = view->along_track * age * (1.5 * age * fabs(normal[0]) + radial * fabs(normal[2]));
    /* A force that is fixed in space moves the chaser as a free one at first. Over orbits, it builds up an
     * eccentricity, at 1.5 / n metres a second for each m/s2 radially, and twice that along-track. */
    double solar_sigma = view->solar * age *
                         smaller(age / 2, (3 * fabs(normal[0]) + 1.5 * norm2(normal[1], normal[2])) /
                                              view->search->track->orbit.mean_motion);
    double variance = quadratic(view->covariance, constants, product) + square(pushed) + square(solar_sigma);
    if (view->stretch == HM_IN_A_BURN && end == HM_AFTER) variance += burn_variance(view, constants, gradient->own);
    double sigma = sqrt(larger(variance, 1e-30));
    for (int i = 0; i < 3; i++) gradient->own[i] *= uncertainty->sigmas / sigma;
    return uncertainty->sigmas * sigma;
}

/* With on/off valves a node's axes finish one by one, so a burn that is cut short may lie anywhere in the box
 * of its three parts. Returns how much less clearance the box's worst corner has than the whole burn.
 *
 * The drift before the first burn can no longer be changed, and may have less clearance than a plan should keep.
 * A corner of that burn's box may then be as far out as that drift is, and use a share of the margin besides. */
static double worst_corner(const hm_view *view, double clearance, double margin_taken, hm_gradient *gradient)
{
    const double *dv = view->dv, (*gain)[3] = view->search->track->gain;
    double by_delivered_dv[3] = {0, 0, 0}, by_dv[3] = {0, 0, 0}, undone = 0;
    for (int i = 0; i < 6; i++) add_scaled(by_delivered_dv, gradient->constants[i], view->push[i], 3);
    for (int i = 0; i < 3; i++) add_scaled(by_dv, by_delivered_dv[i], gain[i], 3);
    for (int axis = 0; axis < 3; axis++) undone += larger(-by_dv[axis] * dv[axis], 0);
    if (hm_first_end(view) == HM_AFTER) {
        if (!view->search->safety->drift_is_safe) return 0;
        undone -= larger(-clearance - dot(by_dv, dv, 3), 0) + FIRST_BURN_SHARE * margin_taken;
    }
    for (int axis = 0; axis < 3 && undone > 0; axis++)
        if (by_dv[axis] * dv[axis] < 0) gradient->own[axis] -= by_dv[axis];
    return larger(undone, 0);
}

double hm_face_clearance(const hm_view *view, const hm_face *face, int end, hm_gradient *gradient)
{
    const hm_search *search = view->search;
    const double *position = view->position[end];
    double clearance = face->limit - dot(face->normal, position, 3) + search->slack * view->slack_weight;
    int has_sigmas = !face->is_bare && search->safety->uncertainty.sigmas > 0;
    clearance -=
        !face->is_bare * search->safety->uncertainty.floor + search->track->interpolation_error * norm3(position);
    if (view->stretch == HM_IN_A_BURN) clearance -= view->bulge + larger(dot(face->normal, view->bow, 3), 0);
    int in_a_box = view->stretch == HM_IN_A_BURN && end == HM_AFTER && search->safety->axes_stop_apart;
    if (!gradient && !in_a_box && !has_sigmas) return clearance;

    hm_gradient own = {{0}, {0}};
    const double *n = face->normal;
    for (int i = 0; i < 6; i++)
        own.constants[i] = n[0] * view->solution[0][i] + n[1] * view->solution[1][i] + n[2] * view->solution[2][i];
    double taken = has_sigmas ? margin(view, face->normal, end, &own) : 0;
    clearance -= taken;
    if (in_a_box) clearance -= worst_corner(view, clearance, taken + search->safety->uncertainty.floor, &own);
    if (gradient) *gradient = own;
    return clearance;
}

/* With on/off valves, each axis's firing is centred on the node, so a long one is half done before a short one begins.
 * If they oppose each other along the line of sight, the range falls faster within the burn than at either end of it.
 * Returns by how much that can exceed the speed just after the burn, as a clearance, and sets gradient->own. */
static double closing_within_burn(const hm_view *view, double per_range, hm_gradient *gradient)
{
    const double *position = view->position[HM_AFTER];
    double speeding = 0, braking = 0;
    for (int i = 0; i < 3; i++) {
        braking += larger(position[i] * view->dv[i], 0);
        speeding += larger(-position[i] * view->dv[i], 0);
    }
    if (speeding == 0) return 0;
    for (int i = 0; i < 3; i++) {
        int brakes = position[i] * view->dv[i] > 0;
        gradient->own[i] = per_range * position[i] * (braking > speeding ? 0.5 + 0.5 * brakes : 0.5 * brakes);
    }
    return dot(gradient->own, view->dv, 3);
}

double hm_closing_clearance(const hm_view *view, hm_gradient *gradient)
{
    const hm_search *search = view->search;
    const hm_uncertainty *uncertainty = &search->safety->uncertainty;
    const double *position = view->position[HM_AFTER];
    double per_range = HM_CLOSING_SECONDS / larger(norm3(position), 1e-9), product[6];
    double limit = HM_CLOSING_SECONDS * search->safety->max_closing;
    hm_gradient own = {{0}, {0}};
    for (int axis = 0; axis < 3; axis++) add_scaled(own.constants, -position[axis] * per_range, view->rate[axis], 6);
    double clearance = limit + dot(position, view->velocity, 3) * per_range - uncertainty->floor +
                       search->slack * view->slack_weight;
    /* Between its samples, the track's velocity is out by about this share of the range in a radian. */
    clearance -= search->track->interpolation_error * norm3(position) * HM_CLOSING_SECONDS / view->radian_time;
    if (search->safety->axes_stop_apart && view->time == search->arcs[view->arc].time)
        clearance -= closing_within_burn(view, per_range, &own);
    if (uncertainty->sigmas > 0) { /* the speed is as uncertain as the burns that made it */
        double by_burns = square(limit) * larger(uncertainty->thrusters[0][0], uncertainty->thrusters[2][2]);
        double drifted = view->along_track * (view->time - view->since) * HM_CLOSING_SECONDS;
        clearance -= uncertainty->sigmas *
                     sqrt(quadratic(view->covariance, own.constants, product) + by_burns + square(drifted));
    }
    if (gradient) *gradient = own;
    return clearance;
}
