/* The one queue of readings. Every sensor's are kept here in the order of their time tags, however they arrived.
 *
 * Each filter steps in whole seconds and keeps its estimate of each. A reading belongs to the first whole second at
 * or after its tag. When one comes late, the filters that use it run again from that second. */
#pragma once

#define HM_LATEST 8             /* s by which a reading may be late: 5 for the sensor, and the rest for the wire */
#define HM_LATEST_IMAGE 64      /* the same for a camera */
#define HM_HISTORY 72           /* s for which readings, estimates and orders are kept */
#define HM_READINGS_A_SECOND 12 /* of one sensor: 10 Hz, and room for jitter */

/* The values of each. Units are SI and radians.
 *   GNSS            an ECI state
 *   accelerometer   the delta-v in the second that ends at the tag: in LVLH for a point, in body axes for a body
 *   range sensor    range, azimuth and elevation of the chaser from the target, in LVLH
 *   camera          the ECI direction from the chaser to the target
 *   gyro            the body's turn in the second that ends at the tag
 *   star tracker    the quaternion from body to ECI
 *   docking sensor  range, azimuth and elevation in body axes; then the turn to the target's axes, or NaN
 *   actuators       the number of the last pulses that were obeyed, and the wheels' momentum */
typedef enum {
    HM_RELATIVE_GNSS,
    HM_ABSOLUTE_GNSS,
    HM_ACCELEROMETER,
    HM_RANGE_BEARING,
    HM_CAMERA,
    HM_GYRO,
    HM_STAR_TRACKER,
    HM_DOCKING_SENSOR,
    HM_ACTUATORS,
    HM_SENSORS
} hm_sensor;

typedef struct {
    double time, values[6];
    int judged; /* it has been counted in its sensor's health */
} hm_reading;

/* One second's readings. A second has a slot if any reading was tagged in it or arrived in it. */
typedef struct {
    long long second;
    int count[HM_SENSORS];
    hm_reading readings[HM_SENSORS][HM_READINGS_A_SECOND];
} hm_slot;

typedef struct {
    int accepted;         /* whether any reading has been */
    int rejected;         /* in all */
    int streak;           /* rejected in a row */
    double heard;         /* the board's time when a good reading last arrived, or when the queue started */
    double newest;        /* the latest tag, or minus infinity */
    double latency;       /* of the reading with that tag, in whole seconds */
    double period;        /* from the tag before it to that one */
    double last_time, last_values[6]; /* of the last reading that was kept */
    long long changed_from;           /* the earliest second whose readings have changed since the filters ran */
} hm_sensor_record;

typedef struct {
    int is_noisy[HM_SENSORS]; /* by declaration, so that a reading which repeats shows that the sensor has hung */

    int running;
    long long started, now; /* the first and the latest second to which the filters were brought */
    hm_sensor_record sensors[HM_SENSORS];
    hm_slot slots[HM_HISTORY];
} hm_queue;

/* How far a filter has run. */
typedef struct {
    int running;
    long long second; /* of its latest estimate */
    long long oldest; /* the first second that it may run over again */
} hm_cursor;

/* Forget every reading. */
void hm_queue_start(hm_queue *queue);

/* Keep a reading; pad its values with zeros. One that is no number, too late or frozen is counted as rejected. */
void hm_queue_offer(hm_queue *queue, hm_sensor sensor, double time, double a, double b, double c, double d, double e,
                    double f);
