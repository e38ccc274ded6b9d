#include "control/approach.h"

#include "control/vehicle_private.h"
#include "dynamics/ya.h"

/* The filter. The target's attitude swings, and its port with it, which counts as white acceleration. */
static const double PORT_SWING = 1.5e-4; /* m/s^1.5 */
static const double PORT_UNKNOWN = 0.2;  /* m; how far from GNSS's answer the sensor's may be */
static const double TILT_MEMORY = 20;    /* s */
static const double SENSOR_NEEDED = 20;  /* m; further out, GNSS may stand in for the sensor */
enum { PATIENCE = 4 };                   /* sightings refused in a row, after which the estimate is blamed */

/* The reference. */
static const double RAMP = 5e-3;                       /* m/s2, or half of what the vehicle has if that is less */
static const double BACKING_SPEED = 0.01;              /* m/s */
static const double ALIGN_FROM = 20, ALIGNED_BY = 10;  /* m; between these, the body turns to the target's attitude */
static const double NEAR = 6, NEAR_TIGHTNESS = 2;      /* m; within this, the attitude's deadband is narrower */

/* The control law, on each axis: s = velocity error + position error / time, inside a deadband. Both the time and
 * the deadband shrink with the gap, as the corridor does. */
static const double TIME_AT_CONTACT = 15, TIME_PER_M = 3, LONGEST_TIME = 100;
static const double DEADBAND_PER_M = 1e-4, WIDEST_DEADBAND = 3e-3, NARROWEST_DEADBAND = 3e-4; /* m/s */
static const double FASTEST_CORRECTION = 0.02;                                                /* m/s */

static void start(hm_approach *a, const hm_navigation *solution)
{
    a->position = (hm_gaussian){.size = 6};
    memcpy(a->position.mean, solution->lvlh, sizeof solution->lvlh);
    for (int i = 0; i < 6; i++)
        a->position.covariance[i][i] = square(solution->sigma[i]) + square(i < 3 ? PORT_UNKNOWN : 1e-3);
    memset(a->tilt, 0, sizeof a->tilt);
    a->tilt_weight = a->rejected = 0;
    a->last_seen = solution->time;
}

static void drift(double transition[6][6], const double dv[3], double lever, double state[6])
{
    double before[6];
    memcpy(before, state, sizeof before);
    apply6(transition, before, state);
    add_scaled(state, lever, dv, 3);
    add_scaled(state + 3, 1, dv, 3);
}

static void propagate(hm_approach *a, const hm_vehicle *v, const hm_navigation *solution, double transition[6][6])
{
    double rows[6][HM_STATES] = {{0}}, dv[3] = {0, 0, 0}, sigma = v->dv_sigma;
    const hm_burn *last = v->flown + v->flown_count - (v->flown_count > 0);
    int has_fired = v->flown_count > 0 && last->start >= v->time - 1;
    if (has_fired) memcpy(dv, last->dv, sizeof dv);
    if (v->has_dv && solution->accelerometer_is_trusted && (has_fired || v->stuck >= 0)) {
        memcpy(dv, v->dv, sizeof dv);
        sigma = v->accelerometer_noise + 0.01 * norm3(dv);
    }
    drift(transition, dv, has_fired ? v->time - last->start - last->duration / 2 : 0.5, a->position.mean);
    for (int i = 0; i < 6; i++) memcpy(rows[i], transition[i], sizeof transition[i]);
    hm_kalman_transform(&a->position, rows);
    for (int i = 3; i < 6; i++) a->position.covariance[i][i] += square(PORT_SWING) + square(sigma);
}

static void take_tilt(hm_approach *a, quaternion body, const double seen[3])
{
    double tilt[3];
    rotation_vector(compose(inverse(quaternion_of(a->frame)), compose(body, turn_by(seen, 1))), tilt);
    a->tilt_weight = smaller(a->tilt_weight + 1, TILT_MEMORY);
    for (int i = 0; i < 3; i++) a->tilt[i] += (tilt[i] - a->tilt[i]) / a->tilt_weight;
}

static int take_sighting(hm_approach *a, quaternion body, const double reading[6])
{
    double range = reading[0], ca = cos(reading[1]), sa = sin(reading[1]), ce = cos(reading[2]), se = sin(reading[2]);
    const double sight[3][3] = {{ce * ca, ce * sa, -se}, {-sa, ca, 0}, {se * ca, se * sa, ce}};
    double reflector[3], to_reflector[3], centre[3], innovation[3], whitened[3];
    rotate(turn_by(a->tilt, 1), a->reflector, reflector);
    add_scaled(reflector, 1, a->target_port, 3);
    rotate(quaternion_of(a->frame), reflector, centre);
    for (int i = 0; i < 3; i++) to_reflector[i] = a->sensor[i] + range * sight[0][i];
    rotate(body, to_reflector, to_reflector);
    add_scaled(centre, -1, to_reflector, 3);
    hm_triple measured = {{{0}}, {0}, {0}};
    for (int i = 0; i < 3; i++) {
        rotate(body, sight[i], measured.rows[i]);
        measured.values[i] = dot(measured.rows[i], centre, 3);
        measured.variances[i] =
            square(i ? range * (a->bearing_noise + 1e-4) : a->range_noise + range * a->range_noise_share) + 1e-6;
    }
    if (hm_kalman_update_gated(&a->position, &measured, 2 * GATE_CHI_SQUARE, innovation, whitened)) {
        a->rejected = 0;
        if (all_finite(reading + 3, 3)) take_tilt(a, body, reading + 3);
        return 1;
    }
    /* An error that the sensor's biases could explain is the estimate's own. A larger one is a fault. */
    double plausible = 5 * (PORT_UNKNOWN / 10 + a->range_bias + range * (a->bearing_bias + a->range_noise_share));
    for (int i = 0; i < 3 && a->rejected >= PATIENCE && norm3(innovation) < plausible; i++) {
        a->position.covariance[i][i] += dot(innovation, innovation, 3);
        a->position.covariance[3 + i][3 + i] += dot(innovation, innovation, 3) / square(PATIENCE);
    }
    a->rejected++;
    return 0;
}

static void take_gnss(hm_approach *a, const hm_navigation *solution)
{
    for (int i = 0; i < 6; i++) {
        double row[HM_STATES] = {0};
        row[i] = 1;
        double variance = 10 * square(solution->sigma[i]) + square(i < 3 ? 10 * PORT_UNKNOWN : 1e-3);
        hm_kalman_update(&a->position, row, solution->lvlh[i] - a->position.mean[i], variance);
    }
}

static void advance_reference(hm_approach *a, double ramp)
{
    const hm_stage *stage = &a->stage[a->at];
    double left = a->reference_gap - stage->until, wanted = stage->speed;
    int is_last = a->at == a->stages - 1;
    if (!is_last && left <= 0) { /* the next stage's hold point */
        a->at++, a->waited = 0, a->has_go = 0, a->reference_speed = 0;
        return;
    }
    a->is_waiting = a->waited >= stage->wait && stage->needs_go && !a->has_go;
    if (a->waited < stage->wait || a->is_waiting || a->is_paused) wanted = 0;
    if (!is_last) wanted = smaller(wanted, sqrt(2 * ramp * left));
    /* After a stop near the port it backs off, to twice the run that it needs to regain the speed of contact. */
    double run_up = smaller(square(stage->speed) / ramp, a->at ? stage[-1].until : INFINITY);
    if (is_last && a->reference_speed == 0 && a->waited > stage->wait && a->reference_gap < run_up)
        wanted = 0, a->reference_gap += BACKING_SPEED;
    a->waited++;
    double before = a->reference_speed;
    a->reference_speed = clamp(wanted, before - 2 * ramp, before + ramp);
    a->reference_gap -= is_last ? before : smaller(before, left);
}

/* Where the chaser's port is from the target's, in the docking frame, for a centre of mass and an attitude. */
static void port_offset(const hm_approach *a, const double centre[3], quaternion body, double offset[3])
{
    rotate(body, a->port, offset);
    add_scaled(offset, 1, centre, 3);
    rotate(inverse(quaternion_of(a->frame)), offset, offset);
    add_scaled(offset, -1, a->target_port, 3);
}

static void steer(hm_approach *a, hm_vehicle *v, const double state[6])
{
    /* The line runs along the nominal axis through the measured port. Following the target's swinging axis would
     * swing the chaser by that angle times the gap. */
    quaternion frame = quaternion_of(a->frame);
    double aligned = clamp((ALIGN_FROM - a->gap) / (ALIGN_FROM - ALIGNED_BY), 0, 1), gap = larger(a->gap, 0);
    quaternion wanted = compose(frame, turn_by(a->tilt, aligned));
    double error[3], velocity[3], dv[3];
    port_offset(a, state, wanted, error);
    rotate(inverse(frame), state + 3, velocity);
    error[0] += a->reference_gap, velocity[0] -= a->reference_speed;
    /* In the last metre the speed at contact matters, and the moment of it does not. */
    if (a->reference_speed > 0 && a->at == a->stages - 1) error[0] *= clamp(gap - 1, 0, 1);
    double time = smaller(TIME_AT_CONTACT + TIME_PER_M * gap, LONGEST_TIME);
    for (int i = 0; i < 3; i++) {
        double least = v->least_dv[i];
        double deadband = larger(least, NARROWEST_DEADBAND) + smaller(DEADBAND_PER_M * gap, WIDEST_DEADBAND);
        double s = velocity[i] + clamp(error[i] / time, -FASTEST_CORRECTION, FASTEST_CORRECTION);
        dv[i] = fabs(s) > deadband ? -copysign(larger(fabs(s) - deadband / 2, least), s) : 0;
    }
    v->demand = (hm_demand){.time = v->time + 1, .tightness = gap < NEAR ? NEAR_TIGHTNESS : 1};
    rotate(frame, dv, v->demand.dv);
    store_quaternion(wanted, v->demand.attitude);
}

/* How far a port offset is outside the corridor, which ends at the target's port. */
static double outside_corridor(const hm_approach *a, const double offset[3])
{
    double radius = a->corridor_radius + larger(-offset[0], 0) * a->corridor_slope;
    return larger(norm2(offset[1], offset[2]) - radius, offset[0]);
}

int hm_approach_can_go_on(const hm_approach *a, const hm_navigation *solution)
{
    double offset[3];
    port_offset(a, solution->lvlh, quaternion_of(a->frame), offset);
    return solution->valid && outside_corridor(a, offset) < PORT_UNKNOWN;
}

int hm_approach_step(hm_approach *a, hm_vehicle *v, const hm_navigation *solution)
{
    hm_orbit orbit;
    double rate, transition[6][6], offset[3], velocity[3], ahead[6];
    int is_new = !a->running || v->time != a->time + 1;
    if (!v->attitude.valid || (is_new && !solution->valid)) return 0;
    if (hm_orbit_from_state(solution->target_eci, solution->time, 0, &orbit) != HM_OK) return 0;
    hm_ya_transition(&orbit, v->time - 1, v->time, transition);
    if (is_new) start(a, solution);
    else propagate(a, v, solution, transition);
    a->running = 1, a->time = v->time;

    quaternion frame = lvlh_to_eci(solution->target_eci, v->time - solution->time, &rate);
    quaternion body = compose(inverse(frame), quaternion_of(v->attitude.q));
    hm_body_reading *sighting = &v->readings[HM_DOCKING_SENSOR];
    if (is_reading_of(sighting, v->time) && take_sighting(a, body, sighting->values)) {
        a->last_seen = sighting->last_good = v->time;
    } else if (a->gap > SENSOR_NEEDED && solution->valid && solution->last_fix > v->time - 8) {
        take_gnss(a, solution);
        a->last_seen = v->time;
    }
    port_offset(a, a->position.mean, body, offset);
    rotate(inverse(quaternion_of(a->frame)), a->position.mean + 3, velocity);
    a->gap = -offset[0], a->closing = velocity[0];
    double sensor_error = 3 * (a->range_bias + fabs(a->gap) * a->bearing_bias);
    a->outside = outside_corridor(a, offset) - sensor_error;

    if (is_new)
        a->reference_gap = a->gap, a->reference_speed = a->waited > 0 ? clamp(a->closing, 0, a->stage[a->at].speed) : 0;
    advance_reference(a, smaller(RAMP, v->acceleration / 2));
    memcpy(ahead, a->position.mean, sizeof ahead);
    drift(transition, v->pending.dv, 1 - hm_response_to(v, &v->pending).middle, ahead);
    steer(a, v, ahead);
    return 1;
}
