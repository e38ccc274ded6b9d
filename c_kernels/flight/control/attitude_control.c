/* Ordering a vehicle's next second: attitude control, and the thrusters' part of the delta-v that is owed.
 *
 * Control asks for a change of rate, not for a torque, so an impulse that is not delivered needs no bookkeeping. */
#include "control/vehicle_private.h"

/* With thrusters, a phase-plane law on each axis: s = rate error + angle error / time, inside a deadband. */
static const double POINTING_TIME = 10, COASTING_TIME = 30; /* s; the second is for a vehicle that need not point */
static const double FASTEST_TURN = 0.5 * DEGREE;
static const double DEADBAND_PULSES = 1.5;             /* least changes of rate */
static const double NARROWEST_DEADBAND = 0.02 * DEGREE; /* a second; eight sigma of an ordinary gyro */
static const double WORTH_A_PULSE = 0.75;              /* of the least delta-v */

/* With wheels, a rate loop inside an angle loop. Both are as fast as one cycle a second and its delay allow. */
static const double ANGLE_GAIN = 0.15, INTEGRAL_GAIN = 0.05, RATE_GAIN = 0.6;
static const double FIRING_ANGLE = 0.5 * DEGREE, FIRING_RATE = 0.1 * DEGREE;
static const double FULLEST_WHEEL = 0.9, WORTH_UNLOADING = 0.15; /* shares of its momentum */
static const double OWED_FOR = 60; /* s after the plan's burn; then what is left of it is forgotten */

/* The body at the start of the second that is being ordered. */
typedef struct {
    quaternion to_lvlh;
    double rate[3], frame_rate[3]; /* of the body and of LVLH, both in body axes */
} outlook;

static outlook look_ahead(const hm_vehicle *v, const hm_navigation *solution)
{
    hm_response response = hm_response_to(v, &v->pending);
    double spin[3], turn[3], frame_rate;
    outlook o;
    hm_gyroscopic(v, v->rate, spin);
    for (int i = 0; i < 3; i++) {
        turn[i] = v->rate[i] + spin[i] / 2 + response.turn[i];
        o.rate[i] = v->rate[i] + spin[i] + response.rate_change[i];
    }
    quaternion frame = lvlh_to_eci(solution->target_eci, v->time + 1 - solution->time, &frame_rate);
    o.to_lvlh = compose(inverse(frame), compose(quaternion_of(v->attitude.q), turn_by(turn, 1)));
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

static quaternion resting_attitude(const hm_vehicle *v, const hm_navigation *solution)
{
    const double *from_target = solution->lvlh;
    if (!v->points_camera) return quaternion_of(v->nominal);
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
    v->error = norm3(error);
    for (int i = 0; i < 3; i++) {
        double deadband = larger(DEADBAND_PULSES * v->least_rate[i] / tightness, NARROWEST_DEADBAND);
        deadband = larger(deadband, 4 * v->attitude.turn_sigma);
        double fastest = larger(FASTEST_TURN, 2 * deadband);
        double s = o->rate[i] - o->frame_rate[i] + clamp(error[i] / time, -fastest, fastest);
        rate_change[i] =
            fabs(s) > deadband ? -copysign(larger(fabs(s) - deadband / 2, v->least_rate[i] * WORTH_A_PULSE), s) : 0;
    }
}

/* Where the thrusters cannot give both in a second, the attitude comes first. */
static void allocate(hm_vehicle *v, const double dv[3], const double rate_change[3])
{
    double impulse[6] = {v->mass * dv[0], v->mass * dv[1], v->mass * dv[2]}, *times = v->next.on, over = 0;
    apply3(v->inertia, rate_change, impulse + 3);
    for (int attempt = 0; attempt < 3; attempt++) {
        hm_allocate(&v->allocation, impulse, times);
        if ((over = longest_of(times) / longest_pulse(v)) <= 1) break;
        for (int i = 0; i < 3; i++) impulse[i] /= over;
    }
    for (int j = 0; j < v->allocation.count && over > 1; j++) times[j] /= over;
    hm_round_pulses(&v->allocation, v->least_on, times);
}

static void command_six_axes(hm_vehicle *v, const hm_navigation *solution, const outlook *o)
{
    double dv[3], rate_change[3];
    int is_steered = v->demand.time == v->next.time, is_asked = 0;
    if (is_steered)
        hold_by_thrusters(v, o, quaternion_of(v->demand.attitude), POINTING_TIME, v->demand.tightness, rate_change);
    else
        hold_by_thrusters(v, o, resting_attitude(v, solution), v->points_camera ? POINTING_TIME : COASTING_TIME, 1,
                          rate_change);
    if (is_steered) memset(v->owed, 0, sizeof v->owed);
    rotate(inverse(o->to_lvlh), is_steered ? v->demand.dv : v->owed, dv);
    for (int i = 0; i < 3; i++)
        is_asked |= rate_change[i] != 0 || fabs(dv[i]) > WORTH_A_PULSE * v->least_dv[i] || (is_steered && dv[i] != 0);
    if (is_asked) allocate(v, dv, rate_change);
}

/* One thruster cannot unload the wheels, but by rolling about its axis it can make its torque oppose what they hold. */
static quaternion roll_to_unload(const hm_vehicle *v, const outlook *o, quaternion aimed)
{
    double held[3], pushed[3], normal[3];
    if (norm3(v->wheels) < WORTH_UNLOADING * v->wheel_momentum) return aimed;
    apply3(v->inertia, v->rate, held);
    add_scaled(held, 1, v->wheels, 3);
    rotate(compose(inverse(aimed), o->to_lvlh), held, held);
    add_scaled(held, -dot(held, v->thrust_axis, 3), v->thrust_axis, 3);
    if (norm3(held) < WORTH_UNLOADING * v->wheel_momentum) return aimed;
    for (int i = 0; i < 3; i++) pushed[i] = -v->thrust_torque[i];
    cross(pushed, held, normal);
    return compose(aimed, turn_by(v->thrust_axis, atan2(dot(normal, v->thrust_axis, 3), dot(pushed, held, 3))));
}

static void steer_by_wheels(hm_vehicle *v, const outlook *o, const double error[3], double on_time)
{
    double wanted[3], change[3], torque[3], spin[3], largest_inertia = 0, over = 1;
    for (int i = 0; i < 3; i++) {
        v->integral[i] = on_time > 0 ? v->integral[i] + error[i] : 0.9 * v->integral[i];
        wanted[i] = -ANGLE_GAIN * (error[i] + INTEGRAL_GAIN * v->integral[i]);
        largest_inertia = larger(largest_inertia, norm3(v->inertia[i]));
    }
    /* No faster than half the wheels' torque could stop it by the end of the turn. */
    double fastest = smaller(v->slew_rate, sqrt(v->wheel_torque / largest_inertia * v->error));
    double share = smaller(1, fastest / larger(norm3(wanted), 1e-300));
    hm_gyroscopic(v, o->rate, spin);
    for (int i = 0; i < 3; i++) change[i] = RATE_GAIN * (share * wanted[i] + o->frame_rate[i] - o->rate[i]) - spin[i];
    apply3(v->inertia, change, torque);
    add_scaled(torque, -on_time, v->thrust_torque, 3);
    for (int i = 0; i < 3; i++) over = larger(over, fabs(torque[i]) / v->wheel_torque);
    for (int i = 0; i < 3; i++) {
        double held = v->wheels[i] - v->pending.wheel_torque[i], most = (1 + FULLEST_WHEEL) / 2 * v->wheel_momentum;
        v->next.wheel_torque[i] = clamp(torque[i] / over, smaller(held - most, 0), larger(held + most, 0));
    }
}

static void command_turning(hm_vehicle *v, const hm_navigation *solution, const outlook *o, const hm_burn *coming)
{
    double error[3], off_axis[3], slip[3], owed = dot(v->owed, v->aim, 3);
    if (owed < v->least_dv[0] / 2 || v->time > v->last_wanted + OWED_FOR) owed = 0;
    int is_burning = owed > 0 || v->time <= v->last_wanted + 1;
    int is_turning = !is_burning && coming && coming->start < v->time + 2 * v->turn_time;
    if (!is_burning) memset(v->owed, 0, sizeof v->owed);
    quaternion wanted = v->points_camera ? resting_attitude(v, solution) : o->to_lvlh;
    v->looks_away = is_burning || is_turning;
    if (is_burning) wanted = facing(o, v->thrust_axis, v->aim);
    if (is_turning) wanted = roll_to_unload(v, o, facing(o, v->thrust_axis, coming->dv));
    rotation_vector(compose(inverse(wanted), o->to_lvlh), error);
    v->error = norm3(error);
    for (int i = 0; i < 3; i++) slip[i] = o->rate[i] - o->frame_rate[i];
    cross(slip, v->thrust_axis, off_axis);

    double on_time = smaller(owed, v->braking) * v->mass / v->thrust;
    double angle = FIRING_ANGLE * (longest_of(v->pending.on) > 0 ? 2 : 1); /* once begun, a burn is slower to stop */
    int may_fire = v->error < angle && norm3(off_axis) < FIRING_RATE * angle / FIRING_ANGLE;
    for (int i = 0; i < 3; i++) {
        double after = v->wheels[i] + 2 * on_time * v->thrust_torque[i];
        may_fire &= fabs(after) < FULLEST_WHEEL * v->wheel_momentum || fabs(after) < fabs(v->wheels[i]);
    }
    for (int j = 0; j < v->allocation.count; j++) v->next.on[j] = may_fire && !v->allocation.retired[j] ? on_time : 0;
    hm_round_pulses(&v->allocation, v->least_on, v->next.on);
    steer_by_wheels(v, o, error, longest_of(v->next.on));
}

/* Add the plan's share of the second that is being ordered to what is owed. Returns the next burn after it. */
static const hm_burn *take_burns(hm_vehicle *v, const hm_burn *burns, int ordered, int count)
{
    double from = v->next.time;
    for (int k = 0; k < ordered; k++) {
        const hm_burn *burn = &burns[k];
        double overlap = smaller(burn->start + burn->duration, from + 1) - larger(burn->start, from);
        if (overlap <= 0 || norm3(burn->dv) == 0) continue;
        add_scaled(v->owed, overlap / burn->duration, burn->dv, 3);
        for (int i = 0; i < 3; i++) v->aim[i] = burn->dv[i] / norm3(burn->dv);
        v->last_wanted = from;
    }
    return ordered < count ? &burns[ordered] : 0;
}

int hm_vehicle_command(hm_vehicle *v, const hm_navigation *solution, const hm_burn *burns, int ordered, int count)
{
    v->next = (hm_pulses){.time = v->time + 1};
    const hm_burn *coming = take_burns(v, burns, ordered, count);
    if (!v->attitude.valid || !solution->valid) return 0;
    outlook o = look_ahead(v, solution);
    if (v->turns) command_turning(v, solution, &o, coming);
    else command_six_axes(v, solution, &o);
    if (!all_finite(v->next.on, HM_MAX_THRUSTERS) || !all_finite(v->next.wheel_torque, 3))
        v->next = (hm_pulses){.time = v->time + 1};
    hm_response response = hm_response_to(v, &v->next);
    rotate(o.to_lvlh, response.dv, v->next.dv);
    add_scaled(v->owed, -1, v->next.dv, 3);
    return response.gross_dv > 0 || norm3(v->next.wheel_torque) > 0;
}
