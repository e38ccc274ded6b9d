#pragma once
#include "math/rotation_private.h"
#include "navigation/attitude.h"
#include "navigation/pulse_log_private.h"

enum { ATTITUDE_SENSORS = 1 << HM_GYRO | 1 << HM_STAR_TRACKER | 1 << HM_ACTUATORS };

/* Bring the filter to the queue's present second. */
void hm_attitude_advance(hm_attitude_filter *filter, hm_queue *queue, const hm_pulse_log *log);

/* The attitude `age` seconds, at most one, before the estimate of `second`. */
quaternion hm_attitude_before(const hm_attitude_estimate *estimate, hm_queue *queue, const hm_pulse_log *log,
                              long long second, double age);

/* The standard deviation of the angle by which an estimate is wrong. */
static inline double attitude_sigma(const hm_attitude_estimate *estimate)
{
    return sqrt(estimate->covariance[0][0] + estimate->covariance[1][1] + estimate->covariance[2][2]);
}
