/* vehicle.c sizes the vehicle, sensing.c takes in each second, and control.c orders the next. */
#pragma once
#include "control/vehicle.h"
#include "dynamics/frames_private.h"
#include "math/statistics_private.h"

static const double DEGREE = HM_PI / 180;
static const double UNDECLARED_LAG = 0.06; /* s; see fsw/table/error_model.py */

/* What pulses do in their second, in body axes. */
typedef struct {
    double dv[3], gross_dv; /* the second is the root sum square of each thruster's own */
    double rate_change[3];
    double turn[3]; /* what that change adds to the second's turn */
    double gross_turn;
    double middle; /* s from the second's start to the middle of the thrust */
} hm_response;

hm_response hm_response_to(const hm_vehicle *vehicle, const hm_pulses *pulses);

/* The same of one thruster, open from `from` to `to` seconds into the second. */
hm_response hm_response_of(const hm_vehicle *vehicle, int thruster, double from, double to);

/* The angular acceleration that the body's own spin and the wheels' give it. */
void hm_gyroscopic(const hm_vehicle *vehicle, const double rate[3], double acceleration[3]);

/* A pulse ends this long into its second at the latest, so that none of its thrust falls in the next. */
static inline double longest_pulse(const hm_vehicle *vehicle)
{
    return larger(1 - 2 * (vehicle->lag + UNDECLARED_LAG), larger(0.5, vehicle->least_on));
}

static inline int is_reading_of(const hm_body_reading *reading, double time)
{
    return reading->is_sound && fabs(reading->time - time) < 0.5;
}

static inline double longest_of(const double times[HM_MAX_THRUSTERS])
{
    double longest = 0;
    for (int j = 0; j < HM_MAX_THRUSTERS; j++) longest = larger(longest, times[j]);
    return longest;
}
