/* Naming a rigid body's failed thruster, by parity: the change in the body's mean rate from one measured window to
 * the next, and the accelerometer's delta-v, each less what the pulses should have given. A trial waits until both
 * sensors and the actuators' echo have reported, so their latencies do not matter. */
#pragma once
#include "navigation/attitude.h"

typedef struct {
    hm_rate_window last;   /* of the trial before */
    double last_felt;      /* the tag of the last accelerometer reading that was used */
    double known_from;     /* before this time, what the thrusters did is not known or no longer matters */
    double dead_score[HM_MAX_THRUSTERS]; /* the log of the odds that each is dead */
    int dead, stuck;       /* thrusters, counted from 0; or -1 */
    int stuck_trials;      /* in a row */
} hm_isolation;

/* Forget the evidence so far, and take none of what is fired before `time`. */
void hm_isolation_start(hm_isolation *isolation, double time);
