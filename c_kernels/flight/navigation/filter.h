/* The orbit filter: an extended Kalman filter of the target's orbit and the relative state. Its states are inertial,
 * because under J2 the local frame rolls.
 *
 * The target's orbit and the relative state hardly affect each other, so each has its own covariance.
 * With a camera it is the chaser whose orbit is known, so the first covariance is the chaser's, and a correction
 * of the relative state moves the target. While there is no relative state, the chaser's orbit alone is kept. */
#pragma once
#include "navigation/queue.h"
#include "navigation/solution.h"
#include "navigation/thrust_estimator.h"

#define HM_FILTER_RECORD 914
#define HM_FIRST_FILTER_RECORD 270 /* in format 1 of the saved state */

/* The parts of the relative readings, whose innovations are tested apart. */
typedef enum { HM_GNSS_POSITION, HM_GNSS_VELOCITY, HM_SIGHTING, HM_CHANNELS } hm_channel;

/* Running statistics of one channel's innovations. While the filter is honest, they are white noise. */
typedef struct {
    double whitened_mean[2][3], mean[2][3]; /* over a short time and over a long one */
    double last_whitened[3], scatter;       /* scatter is the variance of the whitened ones' white part, less 1 */
    double excess_noise;                    /* the sensor's variance is 1 + this times the declared one */
    int rejected;                           /* in a row */
    double first_rejected, last_taken;      /* times */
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
    double unexplained; /* m/s by which the latest reading disagreed with the commands, or 0 */
} hm_calibration;

/* The chaser's orbit, from its last reading and the forces since. */
typedef struct {
    int valid;
    double state[6];
    double age; /* s since that reading */
} hm_kept_orbit;

/* At a whole second. */
typedef struct {
    int valid; /* if not, only `kept` counts */
    hm_kept_orbit kept;
    int fixes;          /* for each sensor, the seconds in which it has given a relative position that agreed */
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
    int unseen_s; /* seconds since the last bearing, in which the camera should have seen the target */
    hm_gaussian target;
    hm_gaussian relative; /* filter_private.h lists its states */
} hm_estimate;

/* How the filter works with the sensors that it has. hm_filter_configure sets it. */
typedef struct {
    hm_sensor order[3];          /* in which a second's readings are taken */
    int tracks_chaser;           /* the first covariance is of the chaser's orbit, not the target's */
    int starts_from_belief;      /* its sensors cannot start it, so it is never given up */
    double empirical_radians;    /* of orbit: the time constant of an unmodelled acceleration */
    double drag_swing;           /* the share by which that acceleration varies around an orbit */
    double least_position_noise; /* m2 s; margins count on learning no faster than this allows */
} hm_regime;

typedef struct {
    hm_model nominal;
    hm_sensor_errors errors;
    hm_thrusters thrusters;
    int learns_gain; /* the thrusters' errors stay fixed in LVLH, so each firing can be learnt from */
    hm_regime regime;

    int lost; /* seconds in a row in which no relative sensor agreed with the estimate */
    int restarts, widenings;
    double widened_by;
    double last_fix, last_fix_tag; /* when a relative reading that agreed came in, and its second */
    long long lost_second;         /* the last that was counted in `lost` */
    double first_fix;              /* no earlier reading may start the relative state */
    long long first_second;        /* of the present run of estimates */
    long long monitored[HM_HISTORY]; /* the seconds that the thruster monitor has been given */
    hm_cursor cursor;
    hm_estimate estimates[HM_HISTORY];
} hm_filter;

/* Call once `errors` is set. A running filter keeps its estimate. */
void hm_filter_configure(hm_filter *filter);
