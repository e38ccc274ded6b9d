/* The navigation filter: an extended Kalman filter that steps in whole seconds. Its states are inertial,
 * because under J2 the local frame rolls.
 *
 * The target's orbit and the relative state hardly affect each other, so each has its own covariance.
 * With a camera it is the chaser whose orbit is known, so the first covariance is the chaser's, and a correction
 * of the relative state moves the target.
 * Readings are kept for a few seconds; when one comes late, the filter runs again from its time tag. */
#pragma once
#include "navigation/solution.h"
#include "navigation/thrust_estimator.h"

#define HM_HISTORY 16
#define HM_FILTER_RECORD 914
#define HM_FIRST_FILTER_RECORD 270 /* in format 1 of the saved state */
#define HM_LATEST 8                /* seconds by which a reading may be late */

typedef enum {
    HM_RELATIVE_GNSS,
    HM_ABSOLUTE_GNSS,
    HM_ACCELEROMETER,
    HM_RANGE_BEARING,
    HM_CAMERA,
    HM_SENSORS
} hm_sensor;

/* The parts of the relative readings, whose innovations are tested apart. */
typedef enum { HM_GNSS_POSITION, HM_GNSS_VELOCITY, HM_SIGHTING, HM_CHANNELS } hm_channel;

typedef struct {
    double time, values[6];
    int present, judged, monitored; /* the last two: counted in its health, and seen by the thruster monitor */
} hm_reading;

/* Running statistics of one channel's innovations. While the filter is honest, they are white noise. */
typedef struct {
    double whitened_mean[2][3], mean[2][3]; /* over a short time and over a long one */
    double last_whitened[3], scatter;       /* scatter is the variance of the whitened ones' white part, less 1 */
    double excess_noise;                    /* the sensor's variance is 1 + this times the declared one */
    int rejected;                           /* in a row */
    double last_taken;                      /* time */
} hm_innovations;

typedef struct {
    double mean[2]; /* of the whitened innovations */
    int near_misses; /* in a row */
} hm_bearing_tests;

typedef enum { HM_TRUSTED, HM_WRONG_IN_A_COAST, HM_WRONG_IN_A_BURN } hm_trust;

/* The accelerometer's calibration, and whether it is believed. Per axis, in m/s over a second. */
typedef struct {
    double bias[3], bias_variance[3], noise_variance[3], last_residual[3];
    hm_trust trust;
    int agreed;           /* seconds in a row, since it lost that trust */
    hm_credence credence; /* of the readings in the latest dispute with the commands */
    int in_dispute, disputed_in_a_burn;
    double dispute_began, last_disputed;
} hm_calibration;

typedef struct {
    int valid;
    int fixes;          /* relative positions taken in since it started */
    int thrust_seconds; /* in a row */
    int widenings;      /* times that the innovations proved it overconfident */
    double widened_by;  /* the ratio of the innovations to what was expected of them, the last time */
    double learnt_correlated; /* m; what those times have added to the GNSS position's correlated error */
    double velocity_residual[3]; /* of relative GNSS after the update, ECI; NaN if there was no reading */
    double thrust_dv[3], disputed_dv[3]; /* delivered so far, and what the present dispute may add to that */
    hm_disturbance disturbance;
    hm_calibration accelerometer;
    hm_innovations innovations[HM_CHANNELS];
    hm_bearing_tests bearings;
    int unseen; /* images in a row that should have shown the target */
    hm_gaussian target;
    hm_gaussian relative; /* filter_private.h lists its states */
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
    int lost; /* seconds in a row in which no relative sensor agreed with the estimate */
    int unseen, looks_away; /* the latest estimate's count; and an input, that the camera is not on the target */
    int restarts, widenings;
    double widened_by;
    int troubles; /* rises whenever any of the counts above does */

    hm_navigation solution;

    int running;
    long long second, redo_from, oldest, slot_second[HM_HISTORY];
    hm_reading readings[HM_HISTORY][HM_SENSORS];
    double pulse_sigma[HM_HISTORY];
    hm_estimate estimates[HM_HISTORY];
} hm_filter;

/* Forget every reading and estimate. `nominal`, `errors` and `thrusters` are kept; set them before advancing. */
void hm_filter_start(hm_filter *filter);

/* Keep a reading until the filter reaches its time tag, in s. One that is not finite, too late or frozen is
 * counted in `health` instead.
 *   GNSS           a to f are an ECI state, in m and m/s
 *   accelerometer  a to c are the LVLH delta-v of the second before, in m/s
 *   range sensor   a to c are range, azimuth and elevation, in m and radians
 *   camera         a to c are the ECI direction from the chaser to the target */
void hm_filter_offer(hm_filter *filter, hm_sensor sensor, double time, double a, double b, double c, double d,
                     double e, double f);

/* On a vehicle: the standard deviation, in m/s, of what the pulses of the second before `time` have given. */
void hm_filter_expect(hm_filter *filter, double time, double sigma);

/* Bring the estimate to a whole second, given the burns commanded, and fill in `solution`.
 * Returns whether that is valid. */
int hm_filter_advance(hm_filter *filter, double time, const hm_burn *burns, int burn_count);

/* The latest estimate as plain numbers; record.c has their order. The first is its time, or NaN if there is none. */
void hm_filter_save(const hm_filter *filter, double record[HM_FILTER_RECORD]);

/* Go on from a record of `size` numbers, which is either of the sizes above, after hm_filter_start.
 * A record that is not sound is ignored. */
void hm_filter_restore(hm_filter *filter, const double *record, int size);
