#include <stddef.h>

#include "navigation/filter_private.h"

enum {
    EARLIEST = 4,       /* seconds by which a reading may be ahead of the filter */
    LONGEST_GAP = 120,  /* seconds that it will catch up in one call; beyond that it starts again */
    /* Seconds of disagreement after which the filter starts again. A settled one first tries a wider covariance. */
    LOST_AFTER = 5,
    SETTLED_LOST_AFTER = 9,
    ABSOLUTE_LOST_AFTER = 20,
};
static const double LARGEST_VALUE = 1e10;

void hm_filter_start(hm_filter *filter)
{
    memset(filter->health, 0, sizeof *filter - offsetof(hm_filter, health));
    filter->solution.last_fix = -INFINITY;
    for (int sensor = 0; sensor < HM_SENSORS; sensor++) filter->health[sensor].last_good = -INFINITY;
}

static hm_reading *readings_at(hm_filter *filter, long long second)
{
    int slot = slot_of(second);
    if (filter->slot_second[slot] != second) memset(filter->readings[slot], 0, sizeof filter->readings[slot]);
    filter->slot_second[slot] = second;
    return filter->readings[slot];
}

/* Real readings are noisy, so one that repeats to the last bit comes from a sensor that has hung. */
static int is_frozen(const hm_filter *filter, hm_sensor sensor, const double values[6])
{
    double noise = sensor == HM_RELATIVE_GNSS ? norm3(filter->errors.relative)
                   : sensor == HM_RANGE_BEARING ? filter->errors.range
                   : sensor == HM_CAMERA ? filter->errors.camera.noise
                   : sensor == HM_ACCELEROMETER ? filter->errors.accelerometer_is_noisy
                                                : 1;
    return noise > 0 && !memcmp(values, filter->health[sensor].last_values, 6 * sizeof(double));
}

static void refuse(hm_filter *filter, hm_sensor sensor, int *count)
{
    ++*count;
    filter->health[sensor].rejected++;
    filter->troubles++;
}

void hm_filter_offer(hm_filter *filter, hm_sensor sensor, double time, double a, double b, double c, double d,
                     double e, double f)
{
    hm_sensor_health *health = &filter->health[sensor];
    hm_reading reading = {time, {a, b, c, d, e, f}, 1, 0, 0};
    if (!(fabs(time) < FURTHEST_TIME && dot(reading.values, reading.values, 6) < square(LARGEST_VALUE))) {
        refuse(filter, sensor, &health->not_finite);
        return;
    }
    long long second = (long long)ceil(time - 1e-9);
    if (filter->running && (second < filter->second - HM_LATEST || second > filter->second + EARLIEST)) {
        refuse(filter, sensor, &health->late);
        return;
    }
    if (filter->running && second < filter->oldest) return;
    hm_reading *kept = &readings_at(filter, second)[sensor];
    if (kept->present && kept->time >= time) return;
    if (is_frozen(filter, sensor, reading.values)) {
        refuse(filter, sensor, &health->frozen);
        return;
    }
    memcpy(health->last_values, reading.values, sizeof reading.values);
    *kept = reading;
    if (second < filter->redo_from) filter->redo_from = second;
}

void hm_filter_expect(hm_filter *filter, double time, double sigma)
{
    filter->pulse_sigma[slot_of((long long)time)] = sigma;
}

/* Count a reading the first time that it is judged, and not when the filter runs over it again. */
static void record(hm_filter *filter, hm_sensor sensor, hm_reading *reading, int agrees)
{
    hm_sensor_health *health = &filter->health[sensor];
    if (reading->judged) return;
    reading->judged = 1;
    if (agrees != ALL_AGREES) {
        refuse(filter, sensor, &health->streak);
        return;
    }
    health->streak = 0;
    health->last_good = larger(health->last_good, reading->time);
}

/* What one second's relative readings came to. */
typedef struct {
    int taken, news, vouched;
} witness;

static witness take_readings(hm_filter *filter, hm_estimate *estimate, hm_reading *readings, double time)
{
    static const hm_sensor ORDER[2][3] = {{HM_RELATIVE_GNSS, HM_RANGE_BEARING, HM_ABSOLUTE_GNSS},
                                          {HM_RANGE_BEARING, HM_CAMERA, HM_ABSOLUTE_GNSS}};
    witness seen = {0, 0, 0};
    for (int k = 0; k < 3; k++) {
        hm_sensor sensor = ORDER[has_camera(filter)][k];
        hm_reading *reading = &readings[sensor];
        if (!reading->present) continue;
        int agrees = hm_estimate_update(filter, estimate, sensor, reading, time);
        if (sensor != HM_ABSOLUTE_GNSS) {
            estimate->fixes += agrees & POSITION_AGREES;
            seen.taken |= agrees, seen.news |= !reading->judged;
            seen.vouched |= agrees == ALL_AGREES || (agrees == VELOCITY_AGREES && estimate->fixes >= SETTLED);
        }
        record(filter, sensor, reading, agrees);
    }
    return seen;
}

/* Gaps of most of an orbit are normal with a camera, and one bearing cannot start a filter again. So the estimate is
 * never given up, and only the images that should have shown the target are counted. */
static void update_by_camera(hm_filter *filter, hm_estimate *estimate, hm_reading *readings, double time)
{
    if (fmod(time, filter->errors.camera.period_s) == 0 && !filter->looks_away)
        estimate->unseen += hm_camera_should_see(filter, estimate, time);
    if (take_readings(filter, estimate, readings, time).taken) estimate->unseen = 0;
    hm_sensor_health *absolute = &filter->health[HM_ABSOLUTE_GNSS];
    const hm_reading *reading = &readings[HM_ABSOLUTE_GNSS];
    if (absolute->streak >= ABSOLUTE_LOST_AFTER && absolute->last_good == -INFINITY && reading->present) {
        hm_estimate_anchor(filter, estimate, reading, time); /* the first reading was wrong */
        absolute->streak = 0;
    }
    filter->solution.last_fix = larger(filter->solution.last_fix, time);
}

/* Returns whether the estimate is still to be believed. */
static int update_by_fixes(hm_filter *filter, hm_estimate *estimate, hm_reading *readings, double time)
{
    witness seen = take_readings(filter, estimate, readings, time);
    if (seen.vouched) filter->solution.last_fix = larger(filter->solution.last_fix, time);
    if (seen.news) filter->lost = seen.vouched || time <= filter->solution.last_fix + 1 ? 0 : filter->lost + 1;
    int absolute_lost = filter->health[HM_ABSOLUTE_GNSS].streak >= ABSOLUTE_LOST_AFTER && estimate->fixes < 6 * SETTLED;
    return filter->lost < (estimate->fixes < SETTLED ? LOST_AFTER : SETTLED_LOST_AFTER) && !absolute_lost;
}

/* With no accelerometer, the change in relative GNSS's velocity measures a burn. The estimate still takes it to
 * have gone as ordered, unless that is plainly wrong. Returns whether there is such a measurement. */
static int measure_burn_by_gnss(const hm_filter *filter, hm_estimate *estimate, const hm_reading *gnss,
                                hm_thrust *thrust)
{
    double size = norm3(thrust->commanded.dv), chi_square = 0, missed[3];
    if (thrust->taken || !thrust->commanded.active || !gnss->present) return 0;
    for (int i = 0; i < 3; i++)
        missed[i] = gnss->values[3 + i] - estimate->relative.mean[3 + i] - estimate->velocity_residual[i];
    if (!all_finite(missed, 3)) return 0;
    for (int axis = 0; axis < 3; axis++) {
        double surplus = dot(thrust->axes[axis], missed, 3);
        double noise = sqrt(2) * floored_sigma(filter->errors.relative, 3 + axis);
        thrust->measured.dv[axis] = thrust->expected[axis] + surplus;
        thrust->measured.noise[axis] = noise, thrust->measured.bias[axis] = 0;
        chi_square += square(surplus) / (square(noise) + square(thrust->sigmas[axis]));
    }
    if (chi_square > GATE_CHI_SQUARE / 2) {
        for (int i = 0; i < 3; i++) estimate->thrust_dv[i] += thrust->measured.dv[i] - thrust->expected[i];
        disturb_along(&estimate->relative, thrust->axes, 0, (double[3]){size, size, size});
        disturb_along(&estimate->relative, thrust->axes, 3, (double[3]){size, size, size});
    }
    return 1;
}

/* Hand each second to the thruster monitor once, however often the filter runs over it. */
static void monitor_thrusters(hm_filter *filter, const hm_estimate *estimate, hm_reading *accelerometer,
                              hm_thrust *thrust, int measured_by_gnss)
{
    const hm_calibration *calibration = &estimate->accelerometer;
    double time = thrust->measured.time;
    int trusted = calibration->trust == HM_TRUSTED;
    if (accelerometer->present && (trusted || thrust->disagrees))
        record(filter, HM_ACCELEROMETER, accelerometer, trusted ? ALL_AGREES : 0);
    if (accelerometer->monitored || filter->thrusters.expected.resolution > 0)
        return; /* a vehicle has its own monitor */
    if (!thrust->taken) {
        int may_yet_come = trusted && time < filter->health[HM_ACCELEROMETER].last_good + HM_LATEST;
        if (may_yet_come || (thrust->commanded.active && !measured_by_gnss)) return;
        if (!measured_by_gnss) thrust->measured = (hm_measured){.time = time}; /* a coast, which ends a firing */
    }
    accelerometer->monitored = 1;
    hm_credence credence = thrust->taken ? calibration->credence : HM_BELIEVED;
    int anomalies = filter->thrusters.anomalies, uncommanded = filter->thrusters.uncommanded;
    hm_thrusters_observe(&filter->thrusters, &thrust->commanded, &thrust->measured, credence);
    filter->troubles += filter->thrusters.anomalies != anomalies || filter->thrusters.uncommanded != uncommanded;
}

/* In a second with no reading of any kind the link may be down, and then an order may never have arrived. A burn is
 * lost whole, so its seconds' variances must add up to the square of all of it. */
static void inflate_for_unconfirmed_burn(hm_estimate *estimate, const hm_reading *readings, hm_thrust *thrust, double time,
                               const hm_burn *burns, int burn_count)
{
    double seconds = 1, sigmas[3];
    for (int sensor = 0; sensor < HM_SENSORS; sensor++)
        if (readings[sensor].present) return;
    for (const hm_burn *burn = burns; burn < burns + burn_count; burn++)
        if (burn->start < time && burn->start + burn->duration > time - 1) seconds = larger(seconds, burn->duration);
    for (int i = 0; i < 3; i++) sigmas[i] = fabs(thrust->expected[i]) * sqrt(seconds);
    disturb_along(&estimate->relative, thrust->axes, 3, sigmas);
}

static int step_estimate(hm_filter *filter, hm_estimate *estimate, hm_reading *readings, double time,
                         const hm_burn *burns, int burn_count)
{
    hm_thrust thrust;
    hm_reading *accelerometer = &readings[HM_ACCELEROMETER];
    if (!hm_estimate_propagate(filter, estimate, accelerometer, time, burns, burn_count, &thrust)) return 0;
    if (thrust.commanded.active) inflate_for_unconfirmed_burn(estimate, readings, &thrust, time, burns, burn_count);
    int measured_by_gnss = measure_burn_by_gnss(filter, estimate, &readings[HM_RELATIVE_GNSS], &thrust);
    if (has_camera(filter)) update_by_camera(filter, estimate, readings, time);
    else if (!update_by_fixes(filter, estimate, readings, time)) return 0;
    if (!all_finite(estimate->relative.mean, HM_STATES)) return 0;
    const hm_reading *gnss = &readings[HM_RELATIVE_GNSS];
    for (int i = 0; i < 3; i++)
        estimate->velocity_residual[i] = gnss->present ? gnss->values[3 + i] - estimate->relative.mean[3 + i] : NAN;
    hm_settle_dispute(estimate, time, time < filter->solution.last_fix + HM_LATEST);
    monitor_thrusters(filter, estimate, accelerometer, &thrust, measured_by_gnss);
    return 1;
}

static void step(hm_filter *filter, long long second, const hm_burn *burns, int burn_count)
{
    hm_estimate *estimate = &filter->estimates[slot_of(second)], *before = &filter->estimates[slot_of(second - 1)];
    hm_reading *readings = readings_at(filter, second);
    double time = (double)second;
    if (before->valid) {
        memcpy(estimate, before, offsetof(hm_estimate, target));
        hm_kalman_copy(&before->target, &estimate->target);
        hm_kalman_copy(&before->relative, &estimate->relative);
        if (step_estimate(filter, estimate, readings, time, burns, burn_count)) return;
        filter->restarts++, filter->troubles++;
        filter->lost = filter->health[HM_ABSOLUTE_GNSS].streak = 0;
        before->valid = 0; /* or running over this second again would bring the old estimate back */
    }
    estimate->valid = hm_estimate_start(filter, estimate, readings, time);
    estimate->widenings = filter->widenings;
}

int hm_filter_advance(hm_filter *filter, double time, const hm_burn *burns, int burn_count)
{
    long long second = (long long)time;
    /* A camera cannot start the filter again, so after a long gap it catches up over several calls. */
    int is_behind = has_camera(filter) && filter->running && second > filter->second + LONGEST_GAP &&
                    filter->estimates[slot_of(filter->second)].valid;
    if (is_behind) second = filter->second + LONGEST_GAP;
    if (!filter->running || second < filter->second || second > filter->second + LONGEST_GAP) {
        for (int slot = 0; slot < HM_HISTORY; slot++) filter->estimates[slot].valid = 0;
        filter->redo_from = filter->oldest = second - HM_LATEST;
        filter->running = 1;
    }
    for (long long k = filter->redo_from; k <= second; k++) step(filter, k, burns, burn_count);
    filter->second = second;
    filter->redo_from = second + 1;

    const hm_estimate *estimate = &filter->estimates[slot_of(second)];
    if (estimate->valid && estimate->widenings > filter->widenings)
        filter->widenings = estimate->widenings, filter->widened_by = estimate->widened_by, filter->troubles++;
    filter->unseen = estimate->unseen;
    filter->solution.valid = estimate->valid && estimate->fixes >= 2 && !is_behind;
    filter->solution.time = time;
    if (filter->solution.valid) hm_estimate_publish(filter, estimate);
    return filter->solution.valid;
}
