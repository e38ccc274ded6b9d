#pragma once
#include "navigation/attitude_private.h"
#include "navigation/delivery.h"

enum { DELIVERY_SENSORS = ATTITUDE_SENSORS | 1 << HM_ACCELEROMETER };

/* Bring them to the queue's present second, after the attitude. The surplus counts only an accelerometer that is
 * `believed`, since control makes up whatever it shows. */
void hm_deliveries_advance(hm_deliveries *deliveries, hm_queue *queue, const hm_pulse_log *log,
                           const hm_attitude_filter *attitude, int believed);
