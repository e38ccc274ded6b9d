#pragma once
#include "navigation/delivery_private.h"
#include "navigation/isolation.h"

/* Hold each trial for which the readings are in. The accelerometer takes part only while it is `trusted`. */
void hm_isolation_advance(hm_isolation *isolation, hm_queue *queue, const hm_pulse_log *log,
                          const hm_attitude_filter *attitude, const hm_deliveries *deliveries, int trusted);
