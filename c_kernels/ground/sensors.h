/* What the chaser's sensors read of the truth. */
#pragma once

#include "truth.h"

typedef struct {
    double relative_bias_eci[3], absolute_bias_eci[3]; /* on the positions, m */
    double accelerometer_scale[3];                     /* 1 for a perfect one */
    double accelerometer_bias[3];                      /* m/s in each reading */

    /* The first-order Gauss-Markov error of the relative position, m, and the share left after a reading. */
    double correlated_lvlh[3], correlated_decay;

    /* The real velocity minus the integrated one while thrust rises or tails off, m/s. The caller sets the
     * first for each reading; the second is its value at the reading before. */
    double lag_lvlh[3], last_lag_lvlh[3];

    /* The latest readings, each a time tag and then its values. */
    double relative_eci[7];       /* chaser minus target */
    double absolute_eci[7];       /* the chaser */
    double accelerometer_lvlh[4]; /* the thrust's delta-v since the reading before */
} hm_sensors;

/* Advance the truth to time_s, and leave every sensor's reading in `sensors`.
 *   noise_lvlh  six vectors, m and m/s: relative position and velocity, absolute position and velocity, the
 *               accelerometer's delta-v, and the noise that drives the correlated error
 * Returns as hm_truth_advance. On failure nothing is read. */
hm_truth_status hm_sensors_read(hm_sensors *sensors, hm_truth *truth, double time_s, const double noise_lvlh[18]);
