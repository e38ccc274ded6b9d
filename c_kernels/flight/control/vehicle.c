/* What a vehicle can do, worked out from its own numbers; every gain and deadband follows from these. And the
 * demands that it has taken. */
#include <stddef.h>

#include "control/vehicle_private.h"

/* The longest on-time for a change of velocity and of rate; infinite if the thrusters cannot make it. */
static double time_for(const hm_vehicle *v, const double dv[3], const double rate_change[3])
{
    double impulse[6] = {v->body.mass * dv[0], v->body.mass * dv[1], v->body.mass * dv[2]}, times[HM_MAX_THRUSTERS];
    apply3(v->body.inertia, rate_change, impulse + 3);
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
        v->capability.least_dv[i] = least_on / smaller(time_for(v, plus, NONE), time_for(v, minus, NONE));
        v->least_rate[i] = least_on / smaller(time_for(v, NONE, plus), time_for(v, NONE, minus));
    }
    v->capability.braking = longest_pulse(v) / time_for(v, (double[3]){-1, 0, 0}, NONE);
    /* A plan must still be flyable after any one loss that the vehicle survives, but not at any price. */
    double whole = corner_acceleration(v), weakest = whole;
    for (int j = 0; j < v->allocation.count; j++) {
        int was_retired = v->allocation.retired[j];
        v->allocation.retired[j] = 1;
        weakest = smaller(weakest, corner_acceleration(v));
        v->allocation.retired[j] = was_retired;
    }
    v->capability.acceleration = THRUST_SHARE * larger(weakest, whole / 2);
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
    double duty = smaller(longest_pulse(v), v->body.wheel_torque / 2 / larger(norm3(v->thrust_torque), 1e-300));
    v->capability.braking = duty * v->thrust / v->body.mass;
    v->capability.acceleration = THRUST_SHARE * v->capability.braking;
    for (int i = 0; i < 3; i++) {
        v->capability.least_dv[i] = larger(v->least_on, LEAST_ON) * v->thrust / v->body.mass;
        largest_inertia = larger(largest_inertia, norm3(v->body.inertia[i]));
    }
    v->slew_rate = smaller(FASTEST_SLEW, SLEW_SHARE * v->body.wheel_momentum / largest_inertia);
    v->turn_time =
        ceil(HM_PI / v->slew_rate + 2 * v->slew_rate * largest_inertia / v->body.wheel_torque + SETTLING_TIME);
    double lever = norm3(v->thrust_torque) / v->thrust;
    v->largest_burn = lever > 0 ? BURN_SHARE * v->body.wheel_momentum / (v->body.mass * lever) : INFINITY;
}

static void count_gaps(hm_vehicle *v)
{
    v->gaps = hm_allocation_gaps(&v->allocation);
    v->capability.missing = 0;
    for (int bit = 0; bit < 12 && !v->turns; bit++) v->capability.missing += v->gaps >> bit & 1;
}

void hm_vehicle_start(hm_vehicle *v)
{
    memset(&v->capability, 0, sizeof *v - offsetof(hm_vehicle, capability));
    v->allocation.count = v->body.thrusters;
    memcpy(v->allocation.column, v->body.column, sizeof v->body.column);
    hm_allocation_start(&v->allocation);
    v->turns = hm_allocation_gaps(&v->allocation) && v->body.wheel_torque > 0 && v->body.wheel_momentum > 0;
    v->capability.is_redundant = !v->turns;
    count_gaps(v);
    v->largest_burn = INFINITY;
    (v->turns ? size_for_turning : size_for_six_axes)(v);
    v->capability.ordered_time = v->pending.time = v->next.time = v->counted_surplus[0] = NAN;
    v->last_wanted = v->last_fired = -INFINITY;
}

void hm_vehicle_retire(hm_vehicle *v, int thruster)
{
    v->allocation.retired[thruster] = 1;
    count_gaps(v);
}

int hm_vehicle_take(hm_vehicle *v, const hm_demand *demand)
{
    if (v->demand_count == HM_MAX_DEMANDS) return 0;
    v->demands[v->demand_count++] = *demand;
    return 1;
}

void hm_vehicle_cut_off(hm_vehicle *v)
{
    v->demand_count = 0;
    memset(v->remaining, 0, sizeof v->remaining);
}

int hm_vehicle_is_delivering(const hm_vehicle *v)
{
    double least = norm3(v->capability.least_dv);
    return norm3(v->remaining) > 2 * least || norm3(v->pending.dv_eci) + norm3(v->next.dv_eci) > 4 * least;
}
