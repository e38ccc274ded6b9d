/* What the filters ask of the log of pulses. */
#pragma once
#include "navigation/pulse_log.h"
#include "navigation/queue_private.h"

/* The orders for the second that ends at `second`; all zeros if there were none. */
const hm_pulses *hm_pulses_ordered(const hm_pulse_log *log, long long second);

/* The same, but none if the actuators' echo shows that the order was lost. */
const hm_pulses *hm_pulses_fired(const hm_pulse_log *log, hm_queue *queue, long long second);

typedef struct {
    double open[HM_MAX_THRUSTERS], wheel_impulse[3];
} hm_firing_times;

/* What was fired, under a weight that rises evenly from 0 at `from` to 1 at `to`, and stays there to `until`.
 * With `from` equal to `to` that is simply what was fired since. Otherwise it is the firing that shows in the body's
 * rate at `until`, but not in its mean rate between the other two. */
hm_firing_times hm_fired_since(const hm_pulse_log *log, hm_queue *queue, double from, double to, double until);

/* The standard deviation of the delta-v that firing for these times gives. */
double hm_dv_sigma(const hm_pulse_log *log, const double open[HM_MAX_THRUSTERS]);

static inline double rate_change_sigma(const hm_pulse_log *log, const hm_response *response)
{
    return norm2(log->thrust_error, INERTIA_ERROR) * response->gross_rate_change;
}
