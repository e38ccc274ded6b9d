/* What the chaser's sensors read of the truth. */
#pragma once

#include "truth.h"

typedef struct {
    double relative_bias_eci[3], absolute_bias_eci[3]; /* on the positions, m */
    double accelerometer_scale[3];                     /* 1 for a perfect one */

    /* The latest readings, each a time tag and then its values. */
    double relative_eci[7];       /* chaser minus target */
    double absolute_eci[7];       /* the chaser */
    double accelerometer_lvlh[4]; /* the thrust's delta-v since the reading before */
} hm_sensors;

/* Advance the truth to time_s and read every sensor. The noise is in m and m/s along the LVLH axes:
 * relative position and velocity, then absolute position and velocity. */
hm_truth_status hm_sensors_read(hm_sensors *sensors, hm_truth *truth, double time_s, const double noise_lvlh[12]);
