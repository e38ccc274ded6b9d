/* vehicle.c sizes the vehicle and keeps its demands, and attitude_control.c orders each second. */
#pragma once
#include "control/tuning_private.h"
#include "control/vehicle.h"
#include "dynamics/frames_private.h"

/* A pulse ends this long into its second at the latest, so that none of its thrust falls in the next. */
static inline double longest_pulse(const hm_vehicle *vehicle)
{
    return larger(1 - 2 * (vehicle->body.lag + LAG_MARGIN), larger(0.5, vehicle->least_on));
}

static inline double longest_of(const double times[HM_MAX_THRUSTERS])
{
    double longest = 0;
    for (int j = 0; j < HM_MAX_THRUSTERS; j++) longest = larger(longest, times[j]);
    return longest;
}
