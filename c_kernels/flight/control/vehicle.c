/* What a vehicle can do, worked out from its own numbers. Every gain and deadband follows from these. */
#include <stddef.h>

#include "control/vehicle_private.h"

static const double THRUST_SHARE = 0.85;  /* of the thrust is planned on; the rest holds the attitude */
static const double LEAST_ON = 0.002;     /* s; on-times come in milliseconds */
static const double ALIGNED = 0.996;      /* the cosine of 5 degrees */
static const double FASTEST_SLEW = 3 * HM_PI / 180;
static const double SLEW_SHARE = 0.3, BURN_SHARE = 0.3; /* of a wheel's momentum, for a turn and for a burn */
static const double SETTLING_TIME = 30;   /* s; the pointing loop's last 20 degrees, and a margin */

hm_response hm_response_of(const hm_vehicle *v, int thruster, double from, double to)
{
    const double *column = v->allocation.column[thruster];
    hm_response r = {.middle = (from + to) / 2};
    double acceleration[3];
    apply3(v->inverse_inertia, column + 3, acceleration);
    add_scaled(r.dv, (to - from) / v->mass, column, 3);
    add_scaled(r.rate_change, to - from, acceleration, 3);
    add_scaled(r.turn, 1 - r.middle, r.rate_change, 3);
    r.gross_dv = norm3(r.dv), r.gross_turn = norm3(r.rate_change);
    return r;
}

hm_response hm_response_to(const hm_vehicle *v, const hm_pulses *pulses)
{
    hm_response r = {.middle = 0.5};
    double total = 0, moment = 0;
    apply3(v->inverse_inertia, pulses->wheel_torque, r.rate_change);
    add_scaled(r.turn, 0.5, r.rate_change, 3);
    r.gross_turn = norm3(r.rate_change);
    for (int j = 0; j < v->allocation.count; j++) {
        if (pulses->on[j] == 0) continue;
        hm_response one = hm_response_of(v, j, v->lag, v->lag + pulses->on[j]);
        add_scaled(r.dv, 1, one.dv, 3), add_scaled(r.rate_change, 1, one.rate_change, 3),
            add_scaled(r.turn, 1, one.turn, 3);
        r.gross_dv = norm2(r.gross_dv, one.gross_dv), r.gross_turn = norm2(r.gross_turn, one.gross_turn);
        total += one.gross_dv, moment += one.gross_dv * one.middle;
    }
    if (total > 0) r.middle = moment / total;
    return r;
}

void hm_gyroscopic(const hm_vehicle *v, const double rate[3], double acceleration[3])
{
    double momentum[3], torque[3];
    apply3(v->inertia, rate, momentum);
    add_scaled(momentum, 1, v->wheels, 3);
    cross(momentum, rate, torque);
    apply3(v->inverse_inertia, torque, acceleration);
}

/* The longest on-time for a change of velocity and of rate; infinite if the thrusters cannot make it. */
static double time_for(const hm_vehicle *v, const double dv[3], const double rate_change[3])
{
    double impulse[6] = {v->mass * dv[0], v->mass * dv[1], v->mass * dv[2]}, times[HM_MAX_THRUSTERS];
    apply3(v->inertia, rate_change, impulse + 3);
    return hm_allocate(&v->allocation, impulse, times) == HM_OK ? longest_of(times) : INFINITY;
}

/* The acceleration that can be had on all three axes at once, whatever their signs. */
static double corner_acceleration(const hm_vehicle *v)
{
    double longest = 0;
    for (int k = 0; k < 8; k++) {
        double corner[3] = {k & 1 ? 1 : -1, k & 2 ? 1 : -1, k & 4 ? 1 : -1};
        longest = larger(longest, time_for(v, corner, (double[3]){0}));
    }
    return longest_pulse(v) / longest;
}

static void size_for_six_axes(hm_vehicle *v)
{
    static const double NONE[3];
    double least_on = larger(v->least_on, LEAST_ON);
    for (int i = 0; i < 3; i++) {
        double plus[3] = {i == 0, i == 1, i == 2}, minus[3] = {-plus[0], -plus[1], -plus[2]};
        v->least_dv[i] = least_on / smaller(time_for(v, plus, NONE), time_for(v, minus, NONE));
        v->least_rate[i] = least_on / smaller(time_for(v, NONE, plus), time_for(v, NONE, minus));
    }
    v->braking = longest_pulse(v) / time_for(v, (double[3]){-1, 0, 0}, NONE);
    /* A plan must still be flyable after any one loss that the vehicle survives, but not at any price. */
    double whole = corner_acceleration(v), weakest = whole;
    for (int j = 0; j < v->allocation.count; j++) {
        int was_retired = v->allocation.retired[j];
        v->allocation.retired[j] = 1;
        weakest = smaller(weakest, corner_acceleration(v));
        v->allocation.retired[j] = was_retired;
    }
    v->acceleration = THRUST_SHARE * larger(weakest, whole / 2);
}

static void size_for_turning(hm_vehicle *v)
{
    const hm_allocation *allocation = &v->allocation;
    double force[3] = {0, 0, 0}, largest_inertia = 0;
    int strongest = 0;
    for (int j = 0; j < allocation->count; j++)
        if (allocation->cost[j] > allocation->cost[strongest] + 1e-9) strongest = j;
    for (int j = 0; j < allocation->count; j++) {
        const double *column = allocation->column[j], *best = allocation->column[strongest];
        v->allocation.retired[j] |= dot(column, best, 3) < ALIGNED * norm3(column) * norm3(best);
        if (allocation->retired[j]) continue;
        add_scaled(force, 1, column, 3);
        add_scaled(v->thrust_torque, 1, column + 3, 3);
    }
    v->thrust = larger(norm3(force), 1e-300);
    add_scaled(v->thrust_axis, 1 / v->thrust, force, 3);
    /* The wheels must hold the thrusters' torque, or these may fire for only a part of each second. */
    double duty = smaller(longest_pulse(v), v->wheel_torque / 2 / larger(norm3(v->thrust_torque), 1e-300));
    v->braking = duty * v->thrust / v->mass;
    v->acceleration = THRUST_SHARE * v->braking;
    for (int i = 0; i < 3; i++) {
        v->least_dv[i] = larger(v->least_on, LEAST_ON) * v->thrust / v->mass;
        largest_inertia = larger(largest_inertia, norm3(v->inertia[i]));
    }
    v->slew_rate = smaller(FASTEST_SLEW, SLEW_SHARE * v->wheel_momentum / largest_inertia);
    v->turn_time = ceil(HM_PI / v->slew_rate + 2 * v->slew_rate * largest_inertia / v->wheel_torque + SETTLING_TIME);
    double lever = norm3(v->thrust_torque) / v->thrust;
    v->largest_burn = lever > 0 ? BURN_SHARE * v->wheel_momentum / (v->mass * lever) : INFINITY;
}

void hm_vehicle_start(hm_vehicle *v)
{
    memset(&v->gaps, 0, sizeof *v - offsetof(hm_vehicle, gaps));
    v->attitude = (hm_attitude){.errors = v->attitude.errors};
    for (int i = 0; i < 3; i++) cross(v->inertia[(i + 1) % 3], v->inertia[(i + 2) % 3], v->inverse_inertia[i]);
    double determinant = dot(v->inertia[0], v->inverse_inertia[0], 3);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) v->inverse_inertia[i][j] /= determinant;
    hm_allocation_start(&v->allocation);
    v->gaps = hm_allocation_gaps(&v->allocation);
    v->turns = v->gaps && v->wheel_torque > 0 && v->wheel_momentum > 0;
    v->largest_burn = INFINITY;
    (v->turns ? size_for_turning : size_for_six_axes)(v);
    v->time = v->echo_time = v->demand.time = v->pending.time = v->next.time = NAN;
    for (int sensor = 0; sensor < HM_BODY_SENSORS; sensor++) v->readings[sensor].last_good = -INFINITY;
    v->bias_variance = square(v->accelerometer_bias);
    v->last_wanted = -INFINITY;
    v->dead = v->stuck = -1;
}

void hm_vehicle_retire(hm_vehicle *v, int thruster)
{
    v->allocation.retired[thruster] = 1;
    v->gaps = hm_allocation_gaps(&v->allocation);
    memset(v->dead_score, 0, sizeof v->dead_score);
    v->dead = -1;
}

int hm_vehicle_owes(const hm_vehicle *v)
{
    return norm3(v->owed) > 2 * norm3(v->least_dv) || norm3(v->pending.dv) + norm3(v->next.dv) > 4 * norm3(v->least_dv);
}
