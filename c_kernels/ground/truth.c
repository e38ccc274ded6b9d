#include "truth.h"

#include "dop853_private.h"
#include "forces_private.h"

enum { SIZE = sizeof(hm_truth_state) / sizeof(double) };

typedef union {
    hm_truth_state named;
    double flat[SIZE];
} state_vector;

/* A step's error in position, or in velocity over a radian of orbit, as a share of the orbit's radius. */
static const double ORBIT_TOLERANCE = 1e-14;
/* The offset's error is held tighter: it is what a rendezvous is judged on. */
static const double OFFSET_TOLERANCE = 1e-16;
/* In radians of a circular orbit at this radius, so that no perigee or layer of air is stepped over. */
static const double LONGEST_STEP = 0.2;
static const double SHORTEST_STEP_S = 1e-4;
/* In the same radians: 1.3 s in low orbit. The classical Runge-Kutta method errs by about step^5 / 120 of
 * the radius, which here is below rounding. The penumbra is crossed in six or more such steps. */
static const double SHORT_STEP = 0.0015;
/* That holds while each acceleration changes within the step by less than this share of gravity, as gravity does. */
static const double STEADY_SHARE = 4 * 0.0015;

static state_vector weighted_sum(const state_vector rates[], const double weights[], int count)
{
    state_vector sum = {.flat = {0}};
    for (int stage = 0; stage < count; stage++)
        if (weights[stage] != 0)
            for (int i = 0; i < SIZE; i++) sum.flat[i] += weights[stage] * rates[stage].flat[i];
    return sum;
}

static state_vector moved(const state_vector *from, const state_vector *rate, double step_s)
{
    state_vector to;
    for (int i = 0; i < SIZE; i++) to.flat[i] = from->flat[i] + step_s * rate->flat[i];
    return to;
}

/* The square of an error's size, where 1 is just acceptable. */
static double squared_error(const hm_truth_state *error, double r, double radian_s)
{
    const double *orbit = error->target_eci, *offset = error->offset_eci, t2 = radian_s * radian_s;
    return ((dot(orbit, orbit) + t2 * dot(orbit + 3, orbit + 3)) / (ORBIT_TOLERANCE * ORBIT_TOLERANCE) +
            (dot(offset, offset) + t2 * dot(offset + 3, offset + 3)) / (OFFSET_TOLERANCE * OFFSET_TOLERANCE)) /
           (r * r);
}

/* Take one step from the truth's state, and return its error over the tolerance. */
static double try_step(const hm_truth *truth, double step_s, double r, double radian_s, hm_truth_state *result)
{
    const state_vector start = {.named = truth->state};
    state_vector rates[STAGES];
    for (int stage = 0; stage < STAGES; stage++) {
        const state_vector rate = weighted_sum(rates, STAGE_WEIGHTS[stage], stage);
        const state_vector point = moved(&start, &rate, step_s);
        hm_truth_rates(truth, truth->time_s + STAGE_TIMES[stage] * step_s, &point.named, &rates[stage].named);
    }
    const state_vector rate = weighted_sum(rates, STEP_WEIGHTS, STAGES);
    *result = moved(&start, &rate, step_s).named;
    if (!(result->mass_kg > 0)) return INFINITY;

    const state_vector error5 = weighted_sum(rates, ERROR5_WEIGHTS, STAGES);
    const state_vector error3 = weighted_sum(rates, ERROR3_WEIGHTS, STAGES);
    const double fifth = squared_error(&error5.named, r, radian_s), third = squared_error(&error3.named, r, radian_s);
    return fifth == 0 ? 0 : fabs(step_s) * fifth / sqrt(fifth + 0.01 * third);
}

/* Take a short step with the classical method, in 4 stages for 12. Returns whether it can be trusted. */
static int try_short_step(const hm_truth *truth, double step_s, double r, hm_truth_state *result)
{
    static const double TIMES[4] = {0, 0.5, 0.5, 1}, WEIGHTS[4] = {1. / 6, 1. / 3, 1. / 3, 1. / 6};
    const state_vector start = {.named = truth->state};
    state_vector rates[4];
    for (int stage = 0; stage < 4; stage++) {
        const state_vector point = stage ? moved(&start, &rates[stage - 1], TIMES[stage] * step_s) : start;
        hm_truth_rates(truth, truth->time_s + TIMES[stage] * step_s, &point.named, &rates[stage].named);
    }
    const state_vector rate = weighted_sum(rates, WEIGHTS, 4);
    *result = moved(&start, &rate, step_s).named;

    const hm_truth_state change = moved(&rates[3], &rates[0], -1).named;
    const double *target = change.target_eci + 3, *offset = change.offset_eci + 3;
    const double steady = STEADY_SHARE * EARTH_MU / (r * r);
    return result->mass_kg > 0 && dot(target, target) + dot(offset, offset) <= steady * steady;
}

/* The least range over a step: at its end, or where the cubic through both ends stops closing. */
static double least_range(const double from[6], const double to[6], double step_s)
{
    double least = dot(to, to);
    if (step_s * dot(from, from + 3) < 0 && step_s * dot(to, to + 3) > 0) {
        double early = 0, late = 1, position[3], rate[3];
        for (int halving = 0; halving < 40; halving++) {
            const double u = (early + late) / 2;
            for (int i = 0; i < 3; i++) {
                const double chord = to[i] - from[i], linear = step_s * from[3 + i];
                const double cubic = linear + step_s * to[3 + i] - 2 * chord, square = chord - linear - cubic;
                position[i] = from[i] + u * (linear + u * (square + u * cubic));
                rate[i] = linear + u * (2 * square + 3 * u * cubic);
            }
            *(dot(position, rate) < 0 ? &early : &late) = u;
        }
        least = fmin(least, dot(position, position));
    }
    return sqrt(least);
}

static double least_range_to_zone(const hm_truth *truth, const hm_truth_state *next, double step_s)
{
    if (truth->zone.weights[1] == 0) return least_range(truth->state.offset_eci, next->offset_eci, step_s);
    double from[6], to[6];
    hm_truth_in_zone(&truth->state, &truth->zone, from);
    hm_truth_in_zone(next, &truth->zone, to);
    return least_range(from, to, step_s);
}

static hm_truth_status integrate(hm_truth *truth, double time_s)
{
    /* Zonals and drag alone are cheap, and keep to one method so that their flights repeat bit for bit. */
    const int is_costly = truth->field.degree || truth->sky.count;
    while (truth->time_s != time_s) {
        const double r = sqrt(dot(truth->state.target_eci, truth->state.target_eci));
        const double radian_s = r * sqrt(r / EARTH_MU), left_s = time_s - truth->time_s;
        const double short_s = SHORT_STEP * radian_s;
        double allowed_s = fmin(truth->step_s > 0 ? truth->step_s : INFINITY, LONGEST_STEP * radian_s);
        /* The error estimate can miss a shadow's edge, so steps shorten toward one and are short across it. */
        const double smooth_s = fabs(left_s) > short_s ? fmax(hm_truth_smooth_s(truth), short_s) : INFINITY;
        const int is_near_shadow = smooth_s < allowed_s;
        if (is_near_shadow) allowed_s = smooth_s;
        const int is_last = fabs(left_s) <= allowed_s;
        const double end_s = is_last ? time_s : truth->time_s + copysign(allowed_s, left_s);
        const double step_s = end_s - truth->time_s;
        if (!(allowed_s >= SHORTEST_STEP_S && fabs(step_s) > 0)) return HM_TRUTH_BROKE_DOWN;

        hm_truth_state result;
        const int is_short = is_costly && fmin(fabs(left_s), allowed_s) <= short_s;
        const double error = is_short && try_short_step(truth, step_s, r, &result)
                                 ? 0
                                 : try_step(truth, step_s, r, radian_s, &result);
        /* A step cut short, for a shadow or to land on time, says nothing about how long the next may be. */
        if (!((is_last || is_near_shadow) && error <= 1))
            truth->step_s = fabs(step_s) * fmin(4, fmax(0.2, 0.85 / sqrt(sqrt(sqrt(error)))));
        if (!(error <= 1)) continue;

        truth->least_range_m = fmin(truth->least_range_m, least_range_to_zone(truth, &result, step_s));
        truth->state = result;
        truth->time_s = end_s;
        const hm_truth_status status = hm_truth_aloft(truth);
        if (status != HM_TRUTH_OK) return status;
    }
    return HM_TRUTH_OK;
}

/* Make the target's burns that are due. The chaser keeps its velocity, so the offset takes the opposite. */
static void burn_target(hm_truth *truth)
{
    while (truth->target_burns_left > 0 && truth->target_burns->time_s <= truth->time_s) {
        const lvlh_frame frame = lvlh_of(truth->state.target_eci);
        double dv_eci[3] = {0};
        add_from_lvlh(&frame, truth->target_burns->dv_lvlh, dv_eci);
        for (int i = 0; i < 3; i++) {
            truth->state.target_eci[3 + i] += dv_eci[i];
            truth->state.offset_eci[3 + i] -= dv_eci[i];
        }
        truth->target_burns++;
        truth->target_burns_left--;
    }
}

hm_truth_status hm_truth_advance(hm_truth *truth, double time_s)
{
    const hm_sky *sky = &truth->sky;
    if (sky->count && (time_s < sky->first_s || time_s > sky->first_s + sky->count * sky->spacing_s))
        return HM_TRUTH_PAST_SKY;
    while (truth->target_burns_left > 0 && truth->target_burns->time_s < time_s) {
        const hm_truth_status status = integrate(truth, truth->target_burns->time_s);
        if (status != HM_TRUTH_OK) return status;
        burn_target(truth);
    }
    return integrate(truth, time_s);
}

void hm_truth_impulse(hm_truth *truth, const double dv_lvlh[3], double spent_m_s)
{
    hm_truth_state *state = &truth->state;
    const lvlh_frame frame = lvlh_of(state->target_eci);
    add_from_lvlh(&frame, dv_lvlh, (truth->alone ? state->target_eci : state->offset_eci) + 3);
    for (int i = 0; i < 3; i++) state->sensed_dv[i] += dv_lvlh[i];
    state->mass_kg *= exp(-spent_m_s / truth->exhaust_m_s);
}

hm_truth_status hm_truth_fly(hm_truth *truth, int count, const hm_truth_moment *moments, hm_truth_state *states)
{
    for (int k = 0; k < count; k++) {
        const hm_truth_moment *moment = &moments[k];
        const hm_truth_status status = hm_truth_advance(truth, moment->time_s);
        if (status != HM_TRUTH_OK) return status;
        if (moment->spent_impulse > 0) hm_truth_impulse(truth, moment->impulse_lvlh, moment->spent_impulse);
        burn_target(truth);
        for (int i = 0; i < 3; i++) {
            truth->acceleration_lvlh[i] = moment->acceleration_lvlh[i];
            truth->force_lvlh[i] = moment->force_lvlh[i];
        }
        truth->spent_force = moment->spent_force;
        truth->spent_acceleration = moment->spent_acceleration;
        states[k] = truth->state;
    }
    return HM_TRUTH_OK;
}

void hm_truth_relative(const hm_truth_state *state, double relative_lvlh[6])
{
    const lvlh_frame frame = lvlh_of(state->target_eci);
    for (int axis = 0; axis < 3; axis++) {
        relative_lvlh[axis] = dot(frame.axes_eci[axis], state->offset_eci);
        relative_lvlh[3 + axis] = dot(frame.axes_eci[axis], state->offset_eci + 3);
    }
    relative_lvlh[3] += frame.rate * relative_lvlh[2];
    relative_lvlh[5] -= frame.rate * relative_lvlh[0];
}
