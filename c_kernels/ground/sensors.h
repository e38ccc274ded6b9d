/* What the chaser's sensors read of the truth. */
#pragma once

#include "truth.h"

typedef struct {
    double relative_bias_eci[3], absolute_bias_eci[3]; /* on the positions, m */
    double accelerometer_scale[3];                     /* 1 for a perfect one */
    double accelerometer_bias[3];                      /* m/s in each reading */

    /* The first-order Gauss-Markov error of the relative position, m, and the share left after a reading. */
    double correlated_lvlh[3], correlated_decay;

    /* What the true velocity has over the truth's while thrust rises or tails off, m/s. The caller sets the
     * first for each reading; the second is its value at the reading before. */
    double lag_lvlh[3], last_lag_lvlh[3];

    /* The latest readings, each a time tag and then its values. */
    double relative_eci[7];       /* chaser minus target */
    double absolute_eci[7];       /* the chaser */
    double accelerometer_lvlh[4]; /* the thrust's delta-v since the reading before */
} hm_sensors;

/* Advance the truth to time_s and read every sensor. The noise is in m and m/s along the LVLH axes:
 * relative position and velocity, absolute position and velocity, the accelerometer's delta-v, and what
 * drives the correlated error. */
hm_truth_status hm_sensors_read(hm_sensors *sensors, hm_truth *truth, double time_s, const double noise_lvlh[18]);
