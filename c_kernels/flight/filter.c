#include <stddef.h>

#include "filter_private.h"

enum {
    EARLIEST = 4,       /* seconds by which a reading may be ahead of the filter */
    LONGEST_GAP = 120,  /* seconds that it will catch up in one call; beyond that it starts again */
    SETTLED = 10,       /* fixes after which the estimate is trusted over a position that disagrees */
    LOST_AFTER = 5,     /* seconds of disagreement after which the estimate is blamed, not the sensors */
    ABSOLUTE_LOST_AFTER = 20,
    DISTRUSTED_AFTER = 3, /* wrong readings of the accelerometer in a row ... */
    DISTRUST = 300        /* ... leave it unused for this many seconds */
};
static const double FURTHEST_TIME = 1e10, LARGEST_VALUE = 1e10;

static int slot_of(long long second) { return (int)((unsigned long long)second % HM_HISTORY); }

void hm_filter_start(hm_filter *filter)
{
    memset(filter->health, 0, sizeof *filter - offsetof(hm_filter, health));
    filter->last_fix = filter->distrusted_until = -INFINITY;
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
                                                : sensor == HM_ABSOLUTE_GNSS;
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
    hm_reading reading = {time, {a, b, c, d, e, f}, 1, 0};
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

/* Returns whether the estimate is still to be believed. */
static int take_readings(hm_filter *filter, hm_estimate *estimate, hm_reading *readings, double time)
{
    static const hm_sensor ORDER[3] = {HM_RELATIVE_GNSS, HM_RANGE_BEARING, HM_ABSOLUTE_GNSS};
    int news = 0, vouched = 0;
    for (int k = 0; k < 3; k++) {
        hm_reading *reading = &readings[ORDER[k]];
        if (!reading->present) continue;
        int agrees = hm_estimate_update(filter, estimate, ORDER[k], reading, time);
        if (ORDER[k] != HM_ABSOLUTE_GNSS) {
            estimate->fixes += agrees & POSITION_AGREES;
            news |= !reading->judged;
            vouched |= agrees == ALL_AGREES || (agrees == VELOCITY_AGREES && estimate->fixes >= SETTLED);
        }
        record(filter, ORDER[k], reading, agrees);
    }
    if (vouched) filter->last_fix = larger(filter->last_fix, time);
    if (news) filter->lost = vouched || time <= filter->last_fix + 1 ? 0 : filter->lost + 1;
    int absolute_lost = filter->health[HM_ABSOLUTE_GNSS].streak >= ABSOLUTE_LOST_AFTER && estimate->fixes < 6 * SETTLED;
    return filter->lost < LOST_AFTER && !absolute_lost && all_finite(estimate->relative.mean, HM_STATES);
}

/* GNSS settles whether the accelerometer is right, and stands in for one that is not. */
static void judge_thrust(hm_filter *filter, const hm_estimate *estimate, hm_reading *readings, const hm_thrust *thrust,
                         double time)
{
    hm_reading *accelerometer = &readings[HM_ACCELEROMETER];
    int witnessed = readings[HM_RELATIVE_GNSS].present;
    int awaited = !witnessed && time < filter->health[HM_RELATIVE_GNSS].last_good + HM_LATEST;
    if (accelerometer->judged || (awaited && (thrust->gross || !thrust->taken))) return; /* it will be run again */
    double seen[3], noise = 2 * norm3(filter->errors.relative + 3);
    hm_witnessed_surplus(thrust, estimate, seen);
    int right =
        !thrust->gross ||
        (witnessed ? dot(seen, thrust->surplus, 3) > dot(thrust->surplus, thrust->surplus, 3) / 2 : thrust->taken);
    if (accelerometer->present) record(filter, HM_ACCELEROMETER, accelerometer, right ? ALL_AGREES : 0);
    if (!right && filter->health[HM_ACCELEROMETER].streak >= DISTRUSTED_AFTER)
        filter->distrusted_until = time + DISTRUST;
    if (right && thrust->taken) {
        hm_thrusters_learn(&filter->thrusters, &thrust->commanded, thrust->measured, 0);
        return;
    }
    filter->thrusters.uncommanded = 0;
    if (!witnessed || norm3(thrust->commanded.dv) < 3 * noise) return;
    accelerometer->judged = 1;
    add_scaled(seen, 1, thrust->expected, 3);
    hm_thrusters_learn(&filter->thrusters, &thrust->commanded, seen, noise);
}

static void step(hm_filter *filter, long long second, const hm_burn *burns, int burn_count)
{
    hm_estimate *estimate = &filter->estimates[slot_of(second)], *before = &filter->estimates[slot_of(second - 1)];
    hm_reading *readings = readings_at(filter, second);
    double time = (double)second;
    if (before->valid) {
        *estimate = *before;
        hm_thrust thrust;
        int sound =
            hm_estimate_propagate(filter, estimate, &readings[HM_ACCELEROMETER], time, burns, burn_count, &thrust);
        if (sound && take_readings(filter, estimate, readings, time)) {
            judge_thrust(filter, estimate, readings, &thrust, time);
            return;
        }
        filter->restarts++, filter->troubles++;
        filter->lost = filter->health[HM_ABSOLUTE_GNSS].streak = 0;
        before->valid = 0; /* or running over this second again would bring the old estimate back */
    }
    estimate->valid = hm_estimate_start(filter, estimate, readings, time);
}

int hm_filter_advance(hm_filter *filter, double time, const hm_burn *burns, int burn_count)
{
    long long second = (long long)time;
    if (!filter->running || second < filter->second || second > filter->second + LONGEST_GAP) {
        for (int slot = 0; slot < HM_HISTORY; slot++) filter->estimates[slot].valid = 0;
        filter->redo_from = filter->oldest = second - HM_LATEST;
        filter->running = 1;
    }
    for (long long k = filter->redo_from; k <= second; k++) step(filter, k, burns, burn_count);
    filter->second = second;
    filter->redo_from = second + 1;

    const hm_estimate *estimate = &filter->estimates[slot_of(second)];
    filter->ready = estimate->valid && estimate->fixes >= 2;
    filter->time = time;
    if (filter->ready) hm_estimate_publish(filter, estimate);
    return filter->ready;
}

static double *write_belief(const hm_gaussian *belief, int size, double *record)
{
    memcpy(record, belief->mean, (size_t)size * sizeof(double));
    for (int i = 0; i < size; i++) memcpy(record += size, belief->covariance[i], (size_t)size * sizeof(double));
    return record + size;
}

static const double *read_belief(hm_gaussian *belief, int size, const double *record)
{
    belief->size = size;
    memcpy(belief->mean, record, (size_t)size * sizeof(double));
    for (int i = 0; i < size; i++) memcpy(belief->covariance[i], record += size, (size_t)size * sizeof(double));
    return record + size;
}

void hm_filter_save(const hm_filter *filter, double record[HM_FILTER_RECORD])
{
    const hm_estimate *estimate = &filter->estimates[slot_of(filter->second)];
    record[0] = filter->running && estimate->valid ? (double)filter->second : NAN;
    record[1] = larger(filter->last_fix, -FURTHEST_TIME);
    record[2] = estimate->fixes;
    record[3] = estimate->lasting_acceleration;
    record = write_belief(&estimate->target, 6, record + 4);
    write_belief(&filter->thrusters.errors, 6, write_belief(&estimate->relative, HM_STATES, record));
}

void hm_filter_restore(hm_filter *filter, const double record[HM_FILTER_RECORD])
{
    if (!(dot(record, record, HM_FILTER_RECORD) < 1e24 && fabs(record[0]) < FURTHEST_TIME)) return;
    filter->running = 1;
    filter->second = (long long)record[0];
    filter->redo_from = filter->oldest = filter->second + 1;
    filter->last_fix = smaller(record[1], record[0]);
    hm_estimate *estimate = &filter->estimates[slot_of(filter->second)];
    *estimate = (hm_estimate){.valid = 1, .fixes = (int)clamp(record[2], 0, 1e9), .lasting_acceleration = record[3]};
    record = read_belief(&estimate->target, 6, record + 4);
    read_belief(&filter->thrusters.errors, 6, read_belief(&estimate->relative, HM_STATES, record));
}
