/* Ordering a vehicle's next second: attitude control, and the thrusters' part of the delta-v that is demanded.
 *
 * Control asks for a change of rate, not for a torque, so an impulse that is not delivered needs no bookkeeping. */
#include "control/vehicle_private.h"

/* The body at the start of the second that is being ordered. */
typedef struct {
    const hm_navigation *solution;
    quaternion frame; /* LVLH to ECI */
    quaternion to_lvlh;
    double rate[3], frame_rate[3]; /* of the body and of LVLH, both in body axes */
} outlook;

static outlook look_ahead(const hm_vehicle *v, const hm_navigation *solution)
{
    const hm_attitude_solution *now = &solution->attitude;
    hm_response response = hm_response_to(&v->body, &v->pending);
    double spin[3], turn[3], frame_rate;
    outlook o = {.solution = solution};
    hm_gyroscopic(&v->body, now->rate, now->wheels, spin);
    for (int i = 0; i < 3; i++) {
        turn[i] = now->rate[i] + spin[i] / 2 + response.turn[i];
        o.rate[i] = now->rate[i] + spin[i] + response.rate_change[i];
    }
    o.frame = lvlh_to_eci(solution->target_eci, 1, &frame_rate);
    o.to_lvlh = compose(inverse(o.frame), compose(quaternion_of(now->q), turn_by(turn, 1)));
    rotate(inverse(o.to_lvlh), (double[3]){0, -frame_rate, 0}, o.frame_rate);
    return o;
}

/* The attitude nearest the present one in which a body axis lies along an LVLH direction. */
static quaternion facing(const outlook *o, const double axis[3], const double direction[3])
{
    double now[3], unit[3] = {0, 0, 0};
    rotate(o->to_lvlh, axis, now);
    add_scaled(unit, 1 / larger(norm3(direction), 1e-300), direction, 3);
    return compose(turn_between(now, unit), o->to_lvlh);
}

static quaternion resting_attitude(const hm_vehicle *v, const outlook *o)
{
    const double *from_target = o->solution->lvlh;
    if (!v->faces_target) return quaternion_of(v->nominal);
    if (!o->solution->valid) return o->to_lvlh;
    /* Body y stays near the orbit's normal, since the filter takes the camera's bias to be fixed in such axes. */
    double azimuth = atan2(-from_target[1], norm2(from_target[0], from_target[2]));
    double pitch = atan2(from_target[2], -from_target[0]);
    return compose(turn_by((double[3]){0, 1, 0}, pitch), turn_by((double[3]){0, 0, 1}, azimuth));
}

static void hold_by_thrusters(hm_vehicle *v, const outlook *o, quaternion wanted, double time, double tightness,
                              double rate_change[3])
{
    double error[3];
    rotation_vector(compose(inverse(wanted), o->to_lvlh), error);
    v->capability.pointing_error = norm3(error);
    for (int i = 0; i < 3; i++) {
        double deadband = larger(DEADBAND_PULSES * v->least_rate[i] / tightness, NARROWEST_RATE_DEADBAND);
        deadband = larger(deadband, 4 * o->solution->attitude.rate_noise);
        double fastest = larger(FASTEST_TURN, 2 * deadband);
        double s = o->rate[i] - o->frame_rate[i] + clamp(error[i] / time, -fastest, fastest);
        rate_change[i] =
            fabs(s) > deadband ? -copysign(larger(fabs(s) - deadband / 2, v->least_rate[i] * WORTH_A_PULSE), s) : 0;
    }
}

/* Where the thrusters cannot give both in a second, the attitude comes first. */
static void allocate(hm_vehicle *v, const double dv[3], const double rate_change[3])
{
    double impulse[6] = {v->body.mass * dv[0], v->body.mass * dv[1], v->body.mass * dv[2]}, *times = v->next.on,
           over = 0;
    apply3(v->body.inertia, rate_change, impulse + 3);
    for (int attempt = 0; attempt < 3; attempt++) {
        hm_allocate(&v->allocation, impulse, times);
        if ((over = longest_of(times) / longest_pulse(v)) <= 1) break;
        for (int i = 0; i < 3; i++) impulse[i] /= over;
    }
    for (int j = 0; j < v->allocation.count && over > 1; j++) times[j] /= over;
    hm_round_pulses(&v->allocation, v->least_on, times);
}

static void command_six_axes(hm_vehicle *v, const outlook *o, const hm_demand *steering)
{
    double dv[3], rate_change[3];
    int is_asked = 0;
    if (steering)
        hold_by_thrusters(v, o, quaternion_of(steering->attitude), POINTING_TIME, steering->tightness, rate_change);
    else
        hold_by_thrusters(v, o, resting_attitude(v, o), v->faces_target ? POINTING_TIME : COASTING_TIME, 1,
                          rate_change);
    rotate(inverse(o->to_lvlh), v->remaining, dv);
    for (int i = 0; i < 3; i++)
        is_asked |= rate_change[i] != 0 || fabs(dv[i]) > (steering ? 0 : WORTH_A_PULSE * v->capability.least_dv[i]);
    if (is_asked) allocate(v, dv, rate_change);
}

/* One thruster cannot unload the wheels, but by rolling about its axis it can make its torque oppose what they hold. */
static quaternion roll_to_unload(const hm_vehicle *v, const outlook *o, quaternion aimed)
{
    const double *wheels = o->solution->attitude.wheels;
    double held[3], pushed[3], normal[3];
    if (norm3(wheels) < WORTH_UNLOADING * v->body.wheel_momentum) return aimed;
    apply3(v->body.inertia, o->solution->attitude.rate, held);
    add_scaled(held, 1, wheels, 3);
    rotate(compose(inverse(aimed), o->to_lvlh), held, held);
    add_scaled(held, -dot(held, v->thrust_axis, 3), v->thrust_axis, 3);
    if (norm3(held) < WORTH_UNLOADING * v->body.wheel_momentum) return aimed;
    for (int i = 0; i < 3; i++) pushed[i] = -v->thrust_torque[i];
    cross(pushed, held, normal);
    return compose(aimed, turn_by(v->thrust_axis, atan2(dot(normal, v->thrust_axis, 3), dot(pushed, held, 3))));
}

static void steer_by_wheels(hm_vehicle *v, const outlook *o, const double error[3], double on_time)
{
    const double *wheels = o->solution->attitude.wheels;
    double wanted[3], change[3], torque[3], spin[3], largest_inertia = 0, over = 1;
    for (int i = 0; i < 3; i++) {
        v->integral[i] = on_time > 0 ? v->integral[i] + error[i] : 0.9 * v->integral[i];
        wanted[i] = -ANGLE_GAIN * (error[i] + INTEGRAL_GAIN * v->integral[i]);
        largest_inertia = larger(largest_inertia, norm3(v->body.inertia[i]));
    }
    /* No faster than half the wheels' torque could stop it by the end of the turn. */
    double fastest = smaller(v->slew_rate, sqrt(v->body.wheel_torque / largest_inertia * v->capability.pointing_error));
    double share = smaller(1, fastest / larger(norm3(wanted), 1e-300));
    hm_gyroscopic(&v->body, o->rate, wheels, spin);
    for (int i = 0; i < 3; i++) change[i] = RATE_GAIN * (share * wanted[i] + o->frame_rate[i] - o->rate[i]) - spin[i];
    apply3(v->body.inertia, change, torque);
    add_scaled(torque, -on_time, v->thrust_torque, 3);
    for (int i = 0; i < 3; i++) over = larger(over, fabs(torque[i]) / v->body.wheel_torque);
    for (int i = 0; i < 3; i++) {
        double held = wheels[i] - v->pending.wheel_torque[i], most = (1 + FULLEST_WHEEL) / 2 * v->body.wheel_momentum;
        v->next.wheel_torque[i] = clamp(torque[i] / over, smaller(held - most, 0), larger(held + most, 0));
    }
}

static void command_turning(hm_vehicle *v, const outlook *o, const hm_burn *coming)
{
    const double *wheels = o->solution->attitude.wheels, now = o->solution->time;
    double error[3], off_axis[3], slip[3], remaining = dot(v->remaining, v->aim, 3);
    if (remaining < v->capability.least_dv[0] / 2 || now > v->last_wanted + BURN_PATIENCE) remaining = 0;
    /* What a late accelerometer still shows is left to guidance, since making it up now would be a burn of its own. */
    if (remaining == 0 && now > v->last_wanted && now >= v->last_fired + LONGEST_TRIM) v->last_wanted = -INFINITY;
    int is_burning = remaining > 0 || now <= v->last_wanted + 1;
    int is_turning = !is_burning && coming && coming->start < now + 2 * v->turn_time;
    if (!is_burning) memset(v->remaining, 0, sizeof v->remaining);
    quaternion wanted = v->faces_target ? resting_attitude(v, o) : o->to_lvlh;
    if (is_burning) wanted = facing(o, v->thrust_axis, v->aim);
    if (is_turning) wanted = roll_to_unload(v, o, facing(o, v->thrust_axis, coming->dv));
    rotation_vector(compose(inverse(wanted), o->to_lvlh), error);
    v->capability.pointing_error = norm3(error);
    for (int i = 0; i < 3; i++) slip[i] = o->rate[i] - o->frame_rate[i];
    cross(slip, v->thrust_axis, off_axis);

    double on_time = smaller(remaining, v->capability.braking) * v->body.mass / v->thrust;
    double angle = FIRING_ANGLE * (now <= v->last_fired + LONGEST_TRIM ? BEGUN_GATE : 1);
    int may_fire = v->capability.pointing_error < angle && norm3(off_axis) < FIRING_RATE * angle / FIRING_ANGLE;
    for (int i = 0; i < 3; i++) {
        double after = wheels[i] + 2 * on_time * v->thrust_torque[i];
        may_fire &= fabs(after) < FULLEST_WHEEL * v->body.wheel_momentum || fabs(after) < fabs(wheels[i]);
    }
    for (int j = 0; j < v->allocation.count; j++) v->next.on[j] = may_fire && !v->allocation.retired[j] ? on_time : 0;
    hm_round_pulses(&v->allocation, v->least_on, v->next.on);
    if (longest_of(v->next.on) > 0) v->last_fired = v->next.time;
    steer_by_wheels(v, o, error, longest_of(v->next.on));
}

/* Add the demands' shares of the second that is being ordered to what remains, and drop those that end in it.
 * Returns whether one steers that second, and fills in `steering` if so. */
static int take_shares(hm_vehicle *v, hm_demand *steering)
{
    double from = v->next.time;
    int kept = 0, is_steered = 0;
    for (int k = 0; k < v->demand_count; k++) {
        const hm_demand demand = v->demands[k];
        double end = demand.start + demand.duration, overlap = smaller(end, from + 1) - larger(demand.start, from);
        if (end > from + 1) v->demands[kept++] = demand;
        if (overlap <= 0) continue;
        if (demand.tightness > 0) {
            memset(v->remaining, 0, sizeof v->remaining);
            *steering = demand, is_steered = 1;
        }
        if (norm3(demand.dv) == 0) continue;
        add_scaled(v->remaining, overlap / demand.duration, demand.dv, 3);
        for (int i = 0; i < 3; i++) v->aim[i] = demand.dv[i] / norm3(demand.dv);
        v->last_wanted = from;
    }
    v->demand_count = kept;
    return is_steered;
}

/* Correct the remaining delta-v by the measured less the commanded. */
static void count_surplus(hm_vehicle *v, const hm_navigation *solution)
{
    double rate, surplus[3];
    for (int i = 0; i < 3; i++) surplus[i] = solution->surplus_dv_eci[i] - v->counted_surplus[i];
    memcpy(v->counted_surplus, solution->surplus_dv_eci, sizeof surplus);
    if (!solution->has_orbit || !all_finite(surplus, 3)) return;
    rotate(inverse(lvlh_to_eci(solution->target_eci, 0, &rate)), surplus, surplus);
    add_scaled(v->remaining, -1, surplus, 3);
}

/* Of the burns that are not under way, the first: among those taken, or else the one that the plan holds. */
static const hm_burn *next_burn(const hm_vehicle *v, const hm_burn *coming, hm_burn *taken)
{
    if (!v->demand_count) return coming;
    *taken = (hm_burn){.start = v->demands[0].start};
    memcpy(taken->dv, v->demands[0].dv, sizeof taken->dv);
    return taken;
}

int hm_vehicle_command(hm_vehicle *v, const hm_navigation *solution, const hm_burn *coming)
{
    const hm_pulses none = {.time = solution->time + 1};
    hm_capability *capability = &v->capability;
    hm_demand steering;
    hm_burn taken;
    v->pending = v->next.time == solution->time ? v->next : (hm_pulses){.time = NAN};
    v->next = none;
    count_surplus(v, solution);
    int is_steered = take_shares(v, &steering);
    if (!solution->attitude.valid || !solution->has_orbit) return 0;
    outlook o = look_ahead(v, solution);
    if (v->turns) command_turning(v, &o, next_burn(v, coming, &taken));
    else command_six_axes(v, &o, is_steered ? &steering : 0);
    if (!all_finite(v->next.on, HM_MAX_THRUSTERS) || !all_finite(v->next.wheel_torque, 3)) v->next = none;

    hm_response response = hm_response_to(&v->body, &v->next);
    capability->ordered_time = v->next.time, capability->ordered_lever = 1 - response.middle;
    rotate(o.to_lvlh, response.dv, capability->ordered_dv);
    rotate(o.frame, capability->ordered_dv, v->next.dv_eci);
    add_scaled(v->remaining, -1, capability->ordered_dv, 3);
    if (is_steered) memset(v->remaining, 0, sizeof v->remaining);
    return response.gross_dv > 0 || norm3(v->next.wheel_torque) > 0;
}
