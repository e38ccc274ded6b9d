/* The delta-v that a rigid body's pulses delivered in each second, in ECI: by the orders, and as the accelerometer
 * felt it. The accelerometer's bias is fixed in the body, so it is calibrated here, before the turn into ECI. */
#pragma once
#include "navigation/queue.h"

typedef struct {
    long long second;                /* at its end */
    double bias[3], bias_variance;   /* of the accelerometer, in body axes, m/s in a second */
    double start, duration;          /* of the one steady burn that stands for the second's pulses */
    double nominal[3], gross, sigma; /* by the orders; the root sum square over the thrusters; and its error */
    int is_measured;
    double measured[3], noise; /* the noise is only what a reading that is out of step adds */
    double surplus[3];         /* delivered less meant, summed over the whole flight */
} hm_delivery;

typedef struct {
    double accelerometer_noise, accelerometer_bias; /* standard deviations, m/s2 */

    hm_cursor cursor;
    hm_delivery seconds[HM_HISTORY];
} hm_deliveries;
