/* What a rigid body was ordered to do in each of the last seconds, and how well it is expected to obey. */
#pragma once
#include "dynamics/rigid_body.h"
#include "navigation/queue.h"

typedef struct {
    hm_rigid_body body;
    double thrust_error; /* the standard deviation of a thruster's force, as a share, in size and direction together */

    hm_pulses ordered[HM_HISTORY];
} hm_pulse_log;

/* Note a second's orders, as they are sent. */
void hm_log_pulses(hm_pulse_log *log, const hm_pulses *pulses);
