#include "planning/retreat.h"

#include "math/algebra_private.h"
#include "planning/tuning_private.h"

typedef struct {
    const hm_orbit *orbit;
    const double *strengths;
    double radius, period, drift_an_orbit, coasting[6];
    int samples;
    double time[RETREAT_SAMPLES], solution[RETREAT_SAMPLES][3][6];
} drift_samples;

static double distance_of_chord(const double from[3], const double to[3])
{
    double along[3] = {to[0] - from[0], to[1] - from[1], to[2] - from[2]}, point[3] = {from[0], from[1], from[2]};
    add_scaled(point, clamp(-dot(from, along, 3) / larger(dot(along, along, 3), 1e-30), 0, 1), along, 3);
    return norm3(point);
}

/* The least of three margins, in m, for the drift whose constants are `after`:
 *   it stays outside the sphere;
 *   it recedes by at least the radius in each orbit, towards `side` (+1 ahead, -1 behind);
 *   throughout the last orbit it is more than the radius away on that side.
 * Each allows for the burn's error, which grows along-track as 3 error t. Stops early once below `worst`. */
static double clearance(const drift_samples *o, const hm_burn *burn, const double after[6], double side, double worst)
{
    double error = RETREAT_BURN_ERROR * norm3(burn->dv), last[3] = {0, 0, 0};
    double least = side * after[HM_DRIFT] * o->drift_an_orbit - 3 * error * o->period - o->radius;
    for (int k = 0; k < o->samples && least > worst; k++) {
        double age = larger(o->time[k] - burn->node_time, 0), here[3];
        for (int axis = 0; axis < 3; axis++) here[axis] = dot(o->solution[k][axis], age > 0 ? after : o->coasting, 6);
        here[0] = copysign(larger(fabs(here[0]) - 3 * error * age, 0), here[0]);
        double radius = o->radius + error * smaller(age, 4 / o->orbit->mean_motion);
        if (k) least = smaller(least, distance_of_chord(last, here) - radius);
        if (o->time[k] > o->time[o->samples - 1] - o->period) least = smaller(least, side * here[0] - radius);
        memcpy(last, here, sizeof last);
    }
    return least;
}

/* Try rising sizes until a burn has a margin of at least zero. `burn` changes only if one beats the margin `best`. */
static double search_side(const drift_samples *o, const hm_rules *rules, double start, double side, double best,
                          hm_burn *burn)
{
    double size = larger(o->radius / (3 * o->period), 2 * rules->min_burn);
    for (int step = 0; step < RETREAT_SIZES && best < 0; step++, size *= RETREAT_SIZE_STEP) {
        size = smaller(size, rules->max_burn);
        double duration = size / (rules->acceleration * larger(o->strengths[0], o->strengths[2])), inverse[6][6];
        hm_phase phase = hm_phase_at(o->orbit, start + duration / 2);
        hm_ya_inverse(&phase, inverse);
        for (int k = 0; k < RETREAT_DIRECTIONS; k++) {
            static const double TURN[RETREAT_DIRECTIONS] = {1, 0.7071, 0, -0.7071, -1, -0.7071, 0, 0.7071};
            hm_burn trial = {
                start, duration, {size * TURN[k], 0, size * TURN[(k + 2) % RETREAT_DIRECTIONS]}, start + duration / 2};
            if ((trial.dv[0] != 0 && o->strengths[0] == 0) || (trial.dv[2] != 0 && o->strengths[2] == 0)) continue;
            double after[6];
            for (int i = 0; i < 6; i++) after[i] = o->coasting[i] + dot(inverse[i] + 3, trial.dv, 3);
            double margin = clearance(o, &trial, after, side, best);
            if (margin > best) best = margin, *burn = trial;
        }
        if (size == rules->max_burn) break;
    }
    return best;
}

double hm_retreat(const hm_orbit *orbit, const hm_rules *rules, const double strengths[3], double time,
                  const double lvlh[6], double start, double radius, hm_burn *burn)
{
    drift_samples o = {
        .orbit = orbit, .strengths = strengths, .radius = radius, .period = 2 * HM_PI / orbit->mean_motion};
    o.drift_an_orbit = hm_drift_an_orbit(orbit->e);
    double inverse[6][6];
    hm_phase phase = hm_phase_at(orbit, time);
    hm_ya_inverse(&phase, inverse);
    apply6(inverse, lvlh, o.coasting);
    /* Close together at first, since the target may be only seconds away. */
    for (double at = time; o.samples < RETREAT_SAMPLES && at < time + RETREAT_ORBITS * o.period; o.samples++) {
        phase = hm_phase_at(orbit, o.time[o.samples] = at);
        hm_ya_position(&phase, o.solution[o.samples]);
        at += smaller(0.2 * hm_radian_time(&phase), 2 + (at - time) / 2);
    }
    *burn = (hm_burn){.start = start, .node_time = start};
    double side = lvlh[0] > 0 ? 1 : -1, best = search_side(&o, rules, start, side, -INFINITY, burn);
    return search_side(&o, rules, start, -side, best, burn);
}
