#include <limits.h>

#include "navigation/delivery_private.h"
#include "navigation/felt_thrust_private.h"

static hm_felt feel(hm_queue *queue, const hm_pulse_log *log, long long second, const double bias[3])
{
    const hm_thruster_errors errors = {
        .scale = norm2(log->thrust_error, MASS_ERROR), .timing = UNDECLARED_LAG, .tail = PULSE_ERROR};
    hm_burn burns[3 * HM_MAX_THRUSTERS];
    int count = 0, needs_commands = !reading_at(queue, HM_ACCELEROMETER, second);
    for (long long k = second - 1; k <= second + 1 && needs_commands; k++) {
        const hm_pulses *fired = hm_pulses_fired(log, queue, k);
        for (int j = 0; j < log->body.thrusters; j++) {
            if (fired->on[j] == 0) continue;
            burns[count] = (hm_burn){.start = fired->time + log->body.lag, .duration = fired->on[j]};
            add_scaled(burns[count++].dv, fired->on[j] / log->body.mass, log->body.column[j], 3);
        }
    }
    return hm_felt_thrust(queue, second, burns, count, &errors, bias);
}

static void calibrate(const hm_deliveries *deliveries, hm_delivery *d, const hm_felt *felt)
{
    double variance = square(deliveries->accelerometer_noise) + square(felt->sigma) + d->bias_variance;
    double gain = d->bias_variance / variance, residual[3];
    for (int i = 0; i < 3; i++) residual[i] = felt->dv[i] - d->bias[i];
    if (dot(residual, residual, 3) > GATE_CHI_SQUARE * variance) return;
    add_scaled(d->bias, gain, residual, 3);
    d->bias_variance *= 1 - gain;
}

static void step(hm_deliveries *deliveries, hm_queue *queue, const hm_pulse_log *log,
                 const hm_attitude_estimate *attitude, long long second, int believed)
{
    hm_delivery *d = &deliveries->seconds[slot_of(second)];
    const hm_pulses *fired = hm_pulses_fired(log, queue, second);
    hm_response response = hm_response_to(&log->body, fired);
    *d = deliveries->seconds[slot_of(second - 1)];
    d->second = second;
    d->bias_variance += square(BIAS_WANDER * deliveries->accelerometer_bias);
    hm_felt felt = feel(queue, log, second, d->bias);
    if (felt.is_measured && response.gross_dv == 0) calibrate(deliveries, d, &felt);
    add_scaled(felt.dv, -1, d->bias, 3);

    d->start = (double)second - 1 + log->body.lag, d->duration = 2 * larger(response.middle - log->body.lag, 0);
    d->gross = response.gross_dv, d->sigma = hm_dv_sigma(log, fired->on);
    d->is_measured = felt.is_measured && attitude->valid, d->noise = felt.sigma;
    quaternion then = hm_attitude_before(attitude, queue, log, second, 1 - response.middle);
    rotate(then, response.dv, d->nominal);
    rotate(then, felt.dv, d->measured);
    if (!attitude->valid) d->sigma += d->gross;

    const double *meant = hm_pulses_ordered(log, second)->dv_eci;
    for (int i = 0; i < 3; i++) {
        double beyond = believed && d->is_measured ? clamp(d->measured[i] - d->nominal[i], -d->gross, d->gross) : 0;
        d->surplus[i] += d->nominal[i] + beyond - meant[i];
    }
}

void hm_deliveries_advance(hm_deliveries *deliveries, hm_queue *queue, const hm_pulse_log *log,
                           const hm_attitude_filter *attitude, int believed)
{
    hm_cursor *cursor = &deliveries->cursor;
    if (!cursor->running || queue->now < cursor->second || queue->now > cursor->second + HM_LATEST) {
        hm_delivery last = {.second = LLONG_MIN, .bias_variance = square(deliveries->accelerometer_bias)};
        if (cursor->running) last = deliveries->seconds[slot_of(cursor->second)];
        start_cursor(cursor, queue->now);
        deliveries->seconds[slot_of(cursor->second)] = last;
    }
    if (cursor->oldest < attitude->cursor.oldest) cursor->oldest = attitude->cursor.oldest;
    for (long long k = hm_first_to_run(cursor, queue, DELIVERY_SENSORS); k <= queue->now; k++)
        step(deliveries, queue, log, &attitude->estimates[slot_of(k)], k, believed);
    cursor->second = queue->now;
}
