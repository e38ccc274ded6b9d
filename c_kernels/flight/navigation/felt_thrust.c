/* A reading covers the second that ends at its tag. Out of step, it straddles two of the filters' seconds. What it
 * shows beyond the commands is then shared between those two in proportion to the thrust that was commanded in each,
 * or to the time if there was none. So the sum over a burn is what the readings add up to. */
#include "navigation/felt_thrust_private.h"

typedef struct {
    double weight;   /* m/s of commanded thrust, with each burn widened by its timing error, and a trace for time */
    int is_unsteady; /* a burn starts or ends in the span */
} span;

static span span_of(const hm_burn *burns, int count, const hm_thruster_errors *errors, double from, double to)
{
    span s = {COAST_WEIGHT * (to - from), 0};
    for (int k = 0; k < count; k++) {
        double start = burns[k].start - errors->timing;
        double end = burns[k].start + burns[k].duration + errors->timing + 3 * errors->tail;
        double overlap = smaller(end, to) - larger(start, from);
        if (overlap <= 0) continue;
        s.weight += norm3(burns[k].dv) * overlap / (end - start);
        s.is_unsteady |= burns[k].start + errors->timing > from || burns[k].start + burns[k].duration < to;
    }
    return s;
}

hm_felt hm_felt_thrust(hm_queue *queue, long long second, const hm_burn *burns, int count,
                       const hm_thruster_errors *errors, const double bias[3])
{
    const hm_reading *in_step = reading_at(queue, HM_ACCELEROMETER, second);
    double time = (double)second, surplus[3] = {0, 0, 0}, covered = 0, variance = 0;
    if (in_step) return (hm_felt){1, {in_step->values[0], in_step->values[1], in_step->values[2]}, 0, 0};
    if (queue->sensors[HM_ACCELEROMETER].newest < time) return (hm_felt){0}; /* the rest may still be measured */

    const hm_reading *windows[2] = {readings_in(queue, HM_ACCELEROMETER, second).last,
                                    readings_in(queue, HM_ACCELEROMETER, second + 1).first};
    double error = norm2(errors->scale, errors->pointing), beyond[2][3] = {{0}};
    for (int k = 0; k < 2; k++) {
        if (!windows[k]) continue;
        double tag = windows[k]->time;
        span window = span_of(burns, count, errors, tag - 1, tag);
        double shared = span_of(burns, count, errors, larger(tag, time) - 1, smaller(tag, time)).weight;
        hm_commanded commanded = hm_commanded_until(errors, burns, count, tag);
        for (int i = 0; i < 3; i++) beyond[k][i] = windows[k]->values[i] - bias[i] - commanded.dv[i];
        add_scaled(surplus, shared / window.weight, beyond[k], 3);
        covered += shared;
        variance += square(window.is_unsteady * error * smaller(shared, window.weight - shared));
        variance += dot(commanded.edge_sigma, commanded.edge_sigma, 3);
    }
    span whole = span_of(burns, count, errors, time - 1, time);
    if (covered < whole.weight / 2) return (hm_felt){0};
    hm_felt felt = {1, {bias[0], bias[1], bias[2]}, 0, 0};
    add_scaled(felt.dv, 1, hm_commanded_until(errors, burns, count, time).dv, 3);
    add_scaled(felt.dv, whole.weight / covered, surplus, 3);
    variance += square(whole.is_unsteady * error * larger(whole.weight - covered, 0));
    felt.sigma = sqrt(variance) * larger(whole.weight / covered, 1);
    add_scaled(beyond[0], -1, beyond[1], 3); /* if the two windows differ, that thrust began or ended nearby */
    felt.spread = norm3(beyond[0]) / 2;
    return felt;
}
