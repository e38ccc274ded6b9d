/* The attitude filter: a multiplicative Kalman filter on a gyro and a star tracker (Lefferts, Markley and Shuster
 * 1982). Its six error states are a small turn of the body, and the gyro's bias.
 *
 * The body's rate comes from the latest window over which it was measured, by the gyro or else between two star
 * readings, and from the pulses that were fired since. So neither sensor need be prompt, or in step with the second. */
#pragma once
#include "navigation/pulse_log.h"

/* Standard deviations. */
typedef struct {
    double walk;      /* rad/sqrt(s) */
    double bias;      /* rad/s, at the start */
    double bias_walk; /* rad/s/sqrt(s) */
    double scale;     /* as a share of the turn */
    double star[3];   /* rad, about the body's axes */
} hm_attitude_errors;

/* The body's mean rate between two times, as a sensor measured it. */
typedef struct {
    double from, to, mean_rate[3], sigma;
} hm_rate_window;

/* At a whole second. Vectors are in body axes. It holds only doubles, since it is saved as it stands. */
typedef struct {
    double valid;              /* 1 or 0 */
    double q[4];               /* body to ECI: Hamilton's, scalar first */
    double bias[3];            /* of the gyro */
    double covariance[6][6];
    double rate[3], rate_sigma;
    double spin[3];            /* the gyroscopic acceleration */
    double wheels[3];          /* their momentum */
    hm_rate_window window;     /* the latest */
    double surprise;           /* rad/s2 that it showed, and that the pulses do not explain */
    double last_gyro;          /* the tag of the last gyro reading */
    double last_star[4], last_star_time;
    double last_star_taken;    /* the tag of the last star reading that agreed */
    double stars_refused;      /* in a row */
} hm_attitude_estimate;

typedef struct {
    hm_attitude_errors errors;

    hm_cursor cursor;
    hm_attitude_estimate estimates[HM_HISTORY];
} hm_attitude_filter;
