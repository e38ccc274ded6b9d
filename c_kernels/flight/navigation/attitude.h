/* The attitude filter: a multiplicative Kalman filter on a gyro and a star tracker, stepped once a second
 * (Lefferts, Markley and Shuster 1982). Its six error states are a small turn of the body, and the gyro's bias. */
#pragma once
#include "math/kalman.h"

/* Standard deviations. */
typedef struct {
    double walk;      /* rad/sqrt(s) */
    double bias;      /* rad/s, at the start */
    double bias_walk; /* rad/s/sqrt(s) */
    double scale;     /* as a share of the turn */
    double star[3];   /* rad, about the body's axes */
} hm_attitude_errors;

typedef struct {
    hm_attitude_errors errors;
    int valid;
    int rejected;  /* star readings in a row */
    double q[4];   /* body to ECI: Hamilton's, scalar first */
    double bias[3];
    double turn[3];      /* in the last second, rad in body axes: the mean rate */
    double turn_sigma;   /* of that */
    double last_star[4]; /* the reading of the second before, or zeros */
    hm_gaussian belief;
} hm_attitude;

/* Move on one second.
 *   gyro      the rotation vector of that second in body axes, rad; or NULL if there is no reading
 *   expected  the turn that the dynamics predict, which stands in if neither sensor gives it
 *   star      a quaternion at the second's end, or NULL. The first one starts the filter.
 * Returns whether the star reading was taken. */
int hm_attitude_step(hm_attitude *attitude, const double *gyro, const double expected[3], const double *star);
