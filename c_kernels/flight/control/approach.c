#include "control/approach.h"

#include "control/tuning_private.h"
#include "dynamics/frames_private.h"
#include "dynamics/ya.h"

static void advance_reference(hm_approach *a, double ramp, int is_blind)
{
    const hm_stage *stage = &a->stage[a->at];
    double left = a->reference_gap - stage->until, wanted = stage->speed;
    int is_last = a->at == a->stages - 1;
    if (!is_last && left <= 0) { /* the next stage's hold point */
        a->at++, a->waited = 0, a->has_go = 0, a->reference_speed = 0;
        return;
    }
    a->is_waiting = a->waited >= stage->wait && stage->needs_go && !a->has_go;
    if (a->waited < stage->wait || a->is_waiting || a->is_paused || is_blind) wanted = 0;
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

static void steer(const hm_approach *a, const hm_capability *capability, const double state[6], hm_demand *demand)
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
        double least = capability->least_dv[i];
        double deadband = larger(least, NARROWEST_DEADBAND) + smaller(DEADBAND_PER_M * gap, WIDEST_DEADBAND);
        double s = velocity[i] + clamp(error[i] / time, -FASTEST_CORRECTION, FASTEST_CORRECTION);
        dv[i] = fabs(s) > deadband ? -copysign(larger(fabs(s) - deadband / 2, least), s) : 0;
    }
    *demand = (hm_demand){.start = a->time + 1, .duration = 1, .tightness = gap < NEAR ? NEAR_TIGHTNESS : 1};
    rotate(frame, dv, demand->dv);
    store_quaternion(wanted, demand->attitude);
}

static double corridor_radius(const hm_approach *a, double gap)
{
    return a->corridor_radius + larger(gap, 0) * a->corridor_slope;
}

/* How far a port offset is outside the corridor, which ends at the target's port. */
static double outside_corridor(const hm_approach *a, const double offset[3])
{
    return larger(norm2(offset[1], offset[2]) - corridor_radius(a, -offset[0]), offset[0]);
}

static const double *best_state(const hm_navigation *solution)
{
    return solution->pose.valid ? solution->pose.state : solution->valid ? solution->lvlh : 0;
}

/* Three sigmas of the best state's position, on its worst axis. */
static double position_error(const hm_navigation *solution)
{
    const double(*p)[6] = solution->pose.valid ? solution->pose.covariance : solution->covariance;
    return 3 * sqrt(larger(p[0][0], larger(p[1][1], p[2][2]))) + !solution->pose.valid * PORT_ALLOWANCE;
}

int hm_approach_locate(hm_approach *a, const hm_navigation *solution)
{
    const double *state = best_state(solution);
    double rate, offset[3], velocity[3];
    if (!state) return 0;
    quaternion body = quaternion_of(a->frame);
    if (solution->attitude.valid)
        body = compose(inverse(lvlh_to_eci(solution->target_eci, 0, &rate)), quaternion_of(solution->attitude.q));
    port_offset(a, state, body, offset);
    rotate(inverse(quaternion_of(a->frame)), state + 3, velocity);
    a->gap = -offset[0], a->closing = velocity[0];
    a->is_sure = position_error(solution) < corridor_radius(a, a->gap);
    double sensor_error = 3 * (a->range_bias + fabs(a->gap) * a->bearing_bias);
    a->outside =
        outside_corridor(a, offset) - (solution->pose.valid ? sensor_error : larger(sensor_error, PORT_ALLOWANCE));
    return 1;
}

static void smooth_tilt(hm_approach *a, const hm_pose_solution *pose)
{
    if (!pose->has_tilt || pose->age > TILT_MEMORY) return;
    a->tilt_weight = smaller(a->tilt_weight + 1, TILT_MEMORY);
    for (int i = 0; i < 3; i++) a->tilt[i] += (pose->tilt[i] - a->tilt[i]) / a->tilt_weight;
}

int hm_approach_step(hm_approach *a, const hm_navigation *solution, const hm_capability *capability, hm_demand *demand)
{
    hm_orbit orbit;
    double transition[6][6], ahead[6], time = solution->time;
    if (!solution->attitude.valid || !hm_approach_locate(a, solution)) return 0;
    if (hm_orbit_from_state(solution->target_eci, time, 0, &orbit) != HM_OK) return 0;
    if (time != a->time + 1) {
        a->reference_gap = a->gap;
        a->reference_speed = a->waited > 0 ? clamp(a->closing, 0, a->stage[a->at].speed) : 0;
        memset(a->tilt, 0, sizeof a->tilt), a->tilt_weight = 0;
    }
    a->time = time;
    smooth_tilt(a, &solution->pose);
    /* It does not close on a target that it cannot see, as after a stuck thruster has turned it away. */
    const hm_pose_solution *pose = &solution->pose;
    int is_unseen = !pose->valid || (!pose->is_in_view && pose->age > UNSEEN_FOR);
    int is_blind = is_unseen && a->gap > BLIND_GAP && a->gap < ALIGN_FROM;
    advance_reference(a, smaller(RAMP, capability->acceleration / 2), is_blind);

    /* The demand acts a second from now, after the pulses that are already ordered. */
    hm_ya_transition(&orbit, time, time + 1, transition);
    apply6(transition, best_state(solution), ahead);
    if (capability->ordered_time == time) {
        add_scaled(ahead, capability->ordered_lever, capability->ordered_dv, 3);
        add_scaled(ahead + 3, 1, capability->ordered_dv, 3);
    }
    steer(a, capability, ahead, demand);
    return 1;
}
