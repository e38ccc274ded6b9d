/* The navigation filter. It steps in whole seconds, on inertial states: under J2 the local frame rolls.
 *
 * The target's orbit and the relative state hardly affect each other, so each has its own covariance.
 * Readings are kept for a few seconds; when one comes late, the filter runs again from its time tag. */
#pragma once
#include "predictor.h"
#include "thrusters.h"

#define HM_HISTORY 16
#define HM_FILTER_RECORD 270
#define HM_LATEST 8 /* seconds by which a reading may be late */

typedef enum { HM_RELATIVE_GNSS, HM_ABSOLUTE_GNSS, HM_ACCELEROMETER, HM_RANGE_BEARING, HM_SENSORS } hm_sensor;

/* Standard deviations; those of GNSS are along the LVLH axes. */
typedef struct {
    double relative[6], absolute[6], accelerometer_scale[3];
    double relative_bias[3], absolute_bias[3];
    double range, bearing;
} hm_sensor_errors;

typedef struct {
    double time, values[6];
    int present, judged;
} hm_reading;

typedef struct {
    int valid;
    int fixes; /* relative positions taken in since it started */
    double lasting_acceleration;
    hm_gaussian target;
    hm_gaussian relative; /* ECI offset, accelerometer scales, error of the density, GNSS bias */
} hm_estimate;

typedef struct {
    int rejected; /* in all */
    int streak;   /* in a row */
    int late, not_finite, frozen;
    double last_good; /* time */
    double last_values[6];
} hm_sensor_health;

typedef struct {
    hm_model nominal;
    hm_sensor_errors errors;
    hm_thrusters thrusters;
    hm_sensor_health health[HM_SENSORS];
    double last_fix; /* when a relative sensor last agreed with the estimate */
    double distrusted_until; /* the accelerometer */
    int lost;        /* seconds in a row in which none did */
    int restarts;
    int troubles;    /* rises whenever any of the counts above does */

    /* The latest estimate, once `ready`: what guidance and telemetry read. */
    int ready;
    double time;
    hm_model model;
    double target_eci[6], offset_eci[6];
    double lvlh[6], sigma[6], covariance[6][6];
    int fixes;
    double acceleration_sigma; /* of what the model leaves out of the relative motion, over orbits */

    int running;
    long long second, redo_from, oldest, slot_second[HM_HISTORY];
    hm_reading readings[HM_HISTORY][HM_SENSORS];
    hm_estimate estimates[HM_HISTORY];
} hm_filter;

/* Set `nominal`, `errors` and `thrusters` first. */
void hm_filter_start(hm_filter *filter);

/* GNSS gives a state; the accelerometer a delta-v; the range sensor range, azimuth and elevation. */
void hm_filter_offer(hm_filter *filter, hm_sensor sensor, double time, double a, double b, double c, double d,
                     double e, double f);

/* Bring the estimate to a whole second, given the burns commanded. Returns `ready`. */
int hm_filter_advance(hm_filter *filter, double time, const hm_burn *burns, int burn_count);

/* The latest estimate as plain numbers: its time (NaN if there is none), last fix, count of fixes and lasting
 * acceleration; then the mean and covariance, by rows, of the target, the relative state and the thrusters. */
void hm_filter_save(const hm_filter *filter, double record[HM_FILTER_RECORD]);

/* After the set-up that hm_filter_start needs. A record that is not sound is ignored. */
void hm_filter_restore(hm_filter *filter, const double record[HM_FILTER_RECORD]);
