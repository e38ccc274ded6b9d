/* What the filters ask of the queue. */
#pragma once
#include "math/statistics_private.h"
#include "navigation/queue.h"
#include "navigation/tuning_private.h"

static inline int slot_of(long long second) { return (int)((second % HM_HISTORY + HM_HISTORY) % HM_HISTORY); }

static inline long long second_of(double time) { return (long long)ceil(time - TAG_RESOLUTION); }

/* A sensor's readings of one second, oldest first. */
typedef struct {
    hm_reading *first, *last; /* both NULL if there are none */
    int count;
} hm_readings;

static inline hm_readings readings_in(hm_queue *queue, hm_sensor sensor, long long second)
{
    hm_slot *slot = &queue->slots[slot_of(second)];
    int count = slot->second == second ? slot->count[sensor] : 0;
    hm_reading *first = slot->readings[sensor];
    return count ? (hm_readings){first, first + count - 1, count} : (hm_readings){0, 0, 0};
}

/* The reading that is tagged at this very second, or NULL. */
static inline hm_reading *reading_at(hm_queue *queue, hm_sensor sensor, long long second)
{
    hm_reading *last = readings_in(queue, sensor, second).last;
    return last && last->time > (double)second - TAG_RESOLUTION ? last : 0;
}

/* Whether a sensor's reading with this tag or a later one is still to be waited for. */
static inline int may_yet_come(const hm_queue *queue, hm_sensor sensor, double time)
{
    const hm_sensor_record *record = &queue->sensors[sensor];
    double now = (double)queue->now;
    return record->newest < time && now < time + HM_LATEST && now < record->heard + HM_LATEST;
}

/* Whether nothing was tagged in a second and nothing arrived in it, so that the link may have been down. */
int hm_queue_was_silent(const hm_queue *queue, long long second);

/* Before and after the filters are brought to a second. */
void hm_queue_open(hm_queue *queue, long long second);
void hm_queue_close(hm_queue *queue);

/* Count a reading in its sensor's health, unless that has been done in an earlier run over its second. */
void hm_queue_judge(hm_queue *queue, hm_sensor sensor, hm_reading *reading, int is_good);

/* Whether a filter can reach the present by stepping on from its latest estimate. */
static inline int can_catch_up(const hm_cursor *cursor, long long second)
{
    return cursor->running && second >= cursor->second && second <= cursor->second + LONGEST_GAP;
}

/* Put a cursor just before the oldest reading that may still be of use. */
static inline void start_cursor(hm_cursor *cursor, long long second)
{
    *cursor = (hm_cursor){1, second - HM_LATEST - 1, second - HM_LATEST};
}

/* The first second that a filter must run, given a bit for each sensor that it uses. */
long long hm_first_to_run(const hm_cursor *cursor, const hm_queue *queue, unsigned sensors);
