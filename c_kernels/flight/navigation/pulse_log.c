#include "navigation/pulse_log_private.h"

static const hm_pulses NO_PULSES = {.time = NAN};

void hm_log_pulses(hm_pulse_log *log, const hm_pulses *pulses)
{
    log->ordered[slot_of((long long)pulses->time + 1)] = *pulses;
}

const hm_pulses *hm_pulses_ordered(const hm_pulse_log *log, long long second)
{
    const hm_pulses *pulses = &log->ordered[slot_of(second)];
    return pulses->time == (double)(second - 1) ? pulses : &NO_PULSES;
}

const hm_pulses *hm_pulses_fired(const hm_pulse_log *log, hm_queue *queue, long long second)
{
    const hm_pulses *pulses = hm_pulses_ordered(log, second);
    const hm_reading *echo = reading_at(queue, HM_ACTUATORS, second);
    return echo && echo->values[0] < pulses->id ? &NO_PULSES : pulses;
}

/* The integral, up to `time`, of a weight that rises from 0 at `from` to 1 at `to`. */
static double ramp_integral(double from, double to, double time)
{
    if (time <= from) return 0;
    return time >= to ? time - (from + to) / 2 : square(time - from) / (2 * (to - from));
}

hm_firing_times hm_fired_since(const hm_pulse_log *log, hm_queue *queue, double from, double to, double until)
{
    hm_firing_times times = {{0}, {0}};
    for (long long second = second_of(from); (double)second - 1 < until; second++) {
        const hm_pulses *pulses = hm_pulses_fired(log, queue, second);
        if (pulses == &NO_PULSES) continue;
        double opens = smaller(pulses->time + log->body.lag, until), before = ramp_integral(from, to, opens);
        for (int j = 0; j < log->body.thrusters; j++)
            if (pulses->on[j] > 0)
                times.open[j] += ramp_integral(from, to, smaller(opens + pulses->on[j], until)) - before;
        double torqued =
            ramp_integral(from, to, smaller(pulses->time + 1, until)) - ramp_integral(from, to, pulses->time);
        add_scaled(times.wheel_impulse, torqued, pulses->wheel_torque, 3);
    }
    return times;
}

double hm_dv_sigma(const hm_pulse_log *log, const double open[HM_MAX_THRUSTERS])
{
    double variance = 0, share = norm2(log->thrust_error, MASS_ERROR);
    for (int j = 0; j < log->body.thrusters; j++)
        if (open[j] > 0)
            variance += square(norm3(log->body.column[j]) / log->body.mass * norm2(share * open[j], PULSE_ERROR));
    return sqrt(variance);
}
