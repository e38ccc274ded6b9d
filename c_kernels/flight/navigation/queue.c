#include <limits.h>
#include <stddef.h>

#include "navigation/queue_private.h"

void hm_queue_start(hm_queue *queue)
{
    queue->running = 0;
    for (int sensor = 0; sensor < HM_SENSORS; sensor++)
        queue->sensors[sensor] = (hm_sensor_record){.newest = -INFINITY, .changed_from = LLONG_MAX};
    for (int slot = 0; slot < HM_HISTORY; slot++) queue->slots[slot].second = LLONG_MIN;
}

static hm_slot *slot_for(hm_queue *queue, long long second)
{
    hm_slot *slot = &queue->slots[slot_of(second)];
    if (slot->second != second) memset(slot, 0, offsetof(hm_slot, readings));
    slot->second = second;
    return slot;
}

static int is_sound(hm_sensor sensor, const hm_reading *reading)
{
    double size = sqrt(dot(reading->values, reading->values, sensor == HM_DOCKING_SENSOR ? 3 : 6));
    if (!(fabs(reading->time) < FURTHEST_TIME && size < LARGEST_VALUE)) return 0;
    return sensor != HM_STAR_TRACKER || fabs(size - 1) < QUATERNION_TOLERANCE;
}

static int is_in_time(const hm_queue *queue, hm_sensor sensor, long long second)
{
    int latest = sensor == HM_CAMERA ? HM_LATEST_IMAGE : HM_LATEST;
    return !queue->running || (second >= queue->now - latest && second <= queue->now + EARLIEST);
}

/* The first second whose estimate a new reading can change. An accelerometer's window that is out of step with the
 * second reaches into the one before, and settles what the reading before it left open: see felt_thrust.c. */
static long long first_affected(const hm_sensor_record *record, hm_sensor sensor, double time)
{
    long long second = second_of(time);
    if (sensor != HM_ACCELEROMETER || time > (double)second - TAG_RESOLUTION) return second;
    return second_of(clamp(record->newest, time - HM_LATEST, time - 1));
}

static void note_arrival(hm_queue *queue, hm_sensor sensor, const hm_reading *reading)
{
    hm_sensor_record *record = &queue->sensors[sensor];
    long long affected = first_affected(record, sensor, reading->time);
    if (affected < record->changed_from) record->changed_from = affected;
    record->last_time = reading->time;
    memcpy(record->last_values, reading->values, sizeof reading->values);
    if (!queue->running) {
        record->newest = larger(record->newest, reading->time);
        return;
    }
    /* A reading that no filter is able to judge, for lack of another sensor, is no fault of this one. */
    if (!record->streak) record->heard = (double)queue->now + 1;
    if (reading->time <= record->newest) return;
    record->period = isfinite(record->newest) ? smaller(reading->time - record->newest, SLOWEST_PERIOD) : 0;
    record->newest = reading->time;
    record->latency = larger((double)(queue->now + 1 - second_of(reading->time)), 0);
}

void hm_queue_offer(hm_queue *queue, hm_sensor sensor, double time, double a, double b, double c, double d, double e,
                    double f)
{
    hm_sensor_record *record = &queue->sensors[sensor];
    hm_reading reading = {time, {a, b, c, d, e, f}, 0};
    if (!is_sound(sensor, &reading) || !is_in_time(queue, sensor, second_of(time))) {
        record->rejected++;
        return;
    }
    if (queue->running) slot_for(queue, queue->now + 1);
    hm_slot *slot = slot_for(queue, second_of(time));
    hm_reading *kept = slot->readings[sensor];
    int at = slot->count[sensor];
    while (at > 0 && kept[at - 1].time > time - TAG_RESOLUTION) at--;
    if (at < slot->count[sensor] && kept[at].time < time + TAG_RESOLUTION) return; /* the wire has repeated it */
    if (queue->is_noisy[sensor] && !memcmp(reading.values, record->last_values, sizeof reading.values)) {
        /* For less than a second, a fast output may only be holding a slower sensor's value. */
        record->rejected += fabs(time - record->last_time) > 1 - TAG_RESOLUTION;
        return;
    }
    if (slot->count[sensor] == HM_READINGS_A_SECOND) { /* the newest are worth most */
        if (at == 0) return;
        memmove(kept, kept + 1, (size_t)--slot->count[sensor] * sizeof reading), at--;
    }
    memmove(kept + at + 1, kept + at, (size_t)(slot->count[sensor]++ - at) * sizeof reading);
    kept[at] = reading;
    note_arrival(queue, sensor, &reading);
}

int hm_queue_was_silent(const hm_queue *queue, long long second)
{
    return queue->slots[slot_of(second)].second != second;
}

void hm_queue_open(hm_queue *queue, long long second)
{
    if (!queue->running || second < queue->now) {
        queue->started = second;
        for (int sensor = 0; sensor < HM_SENSORS; sensor++) {
            hm_sensor_record *record = &queue->sensors[sensor];
            record->heard = (double)second;
            if (record->newest > (double)(second + EARLIEST)) record->newest = -INFINITY; /* of another clock */
        }
    }
    queue->running = 1, queue->now = second;
}

void hm_queue_close(hm_queue *queue)
{
    for (int sensor = 0; sensor < HM_SENSORS; sensor++) queue->sensors[sensor].changed_from = LLONG_MAX;
}

void hm_queue_judge(hm_queue *queue, hm_sensor sensor, hm_reading *reading, int is_good)
{
    hm_sensor_record *record = &queue->sensors[sensor];
    if (reading->judged) return;
    reading->judged = 1;
    if (is_good) record->accepted = 1, record->streak = 0, record->heard = (double)queue->now;
    else record->streak++, record->rejected++;
}

long long hm_first_to_run(const hm_cursor *cursor, const hm_queue *queue, unsigned sensors)
{
    long long first = cursor->second + 1, furthest = cursor->second - HM_LATEST_IMAGE;
    for (int sensor = 0; sensor < HM_SENSORS; sensor++)
        if (sensors >> sensor & 1 && queue->sensors[sensor].changed_from < first)
            first = queue->sensors[sensor].changed_from;
    if (first < furthest) first = furthest;
    return first < cursor->oldest ? cursor->oldest : first;
}
