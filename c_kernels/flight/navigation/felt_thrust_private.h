/* The delta-v of one whole second, from an accelerometer that may be out of step with it. */
#pragma once
#include "navigation/queue_private.h"
#include "navigation/thrust_estimator.h"

typedef struct {
    int is_measured;
    double dv[3]; /* as a reading that was tagged at the second's end would give it */
    double sigma; /* of the error that comes of sharing out windows; 0 for a reading that is in step */
    double spread; /* of thrust that nobody ordered, which may belong to the second before or after */
} hm_felt;

/*   burns   what was commanded around that second, in the accelerometer's axes and in order of their starts
 *   errors  of those commands
 *   bias    the accelerometer's, as far as it is known */
hm_felt hm_felt_thrust(hm_queue *queue, long long second, const hm_burn *burns, int count,
                       const hm_thruster_errors *errors, const double bias[3]);
