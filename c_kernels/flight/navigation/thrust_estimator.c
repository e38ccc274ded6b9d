#include "navigation/thrust_estimator.h"

#include "math/statistics_private.h"
#include "navigation/tuning_private.h"

static void widen_scales(const hm_thrusters *t, hm_gaussian *errors, const double sigmas[3])
{
    if (t->expected.one_engine) {
        double common = larger(sigmas[0], larger(sigmas[1], sigmas[2]));
        hm_kalman_disturb(errors, (double[6]){common, common, common});
        return;
    }
    for (int i = 0; i < 3; i++) errors->covariance[i][i] += square(sigmas[i]);
}

void hm_thrusters_start(hm_thrusters *t, const hm_thruster_errors *expected, double sensor_scale)
{
    *t = (hm_thrusters){.expected = *expected, .errors.size = 6};
    t->sensor_scale = norm2(sensor_scale, LEAST_SCALE_ERROR);
    widen_scales(t, &t->errors, (double[3]){expected->scale, expected->scale, expected->scale});
    for (int i = 3; i < 6; i++) t->errors.covariance[i][i] = square(expected->pointing);
}

void hm_thrusters_gain(const hm_thrusters *t, double gain[3][3])
{
    const double *turn = t->errors.mean + 3;
    const double rotation[3][3] = {{1, -turn[2], turn[1]}, {turn[2], 1, -turn[0]}, {-turn[1], turn[0], 1}};
    for (int j = 0; j < 3; j++) {
        double scale = 1 + t->errors.mean[j];
        for (int i = 0; i < 3; i++) gain[i][j] = scale < DEAD_SHARE ? 0 : rotation[i][j] * scale;
    }
}

/* The derivative of the delta-v delivered along one axis in the six errors. */
static void sensitivity(const hm_gaussian *errors, const double dv[3], int axis, double row[HM_STATES])
{
    int j = (axis + 1) % 3, k = (axis + 2) % 3;
    memset(row, 0, HM_STATES * sizeof(double));
    row[axis] = dv[axis], row[3 + j] = dv[k] * (1 + errors->mean[k]), row[3 + k] = -dv[j] * (1 + errors->mean[j]);
}

double hm_thrusters_variance(const hm_thrusters *t, const double dv[3], int axis)
{
    double row[HM_STATES], variance = square(LEAST_SCALE_ERROR) * dot(dv, dv, 3);
    sensitivity(&t->errors, dv, axis, row);
    for (int i = 0; i < 6; i++) variance += row[i] * dot(t->errors.covariance[i], row, 6);
    return variance;
}

/* 1 if a span is within the valves' timing error of an instant, and falling off as their tail does. */
static double nearness(const hm_thruster_errors *expected, double from, double to, double instant)
{
    double beyond = larger(from - instant, instant - to) - expected->timing;
    return beyond <= 0 ? 1 : beyond > TAIL_LENGTH * expected->tail ? 0 : exp(-beyond / expected->tail);
}

static void add_timing(const hm_thruster_errors *expected, const hm_burn *burn, double time, hm_commanded *commanded)
{
    double start = burn->start, end = start + burn->duration;
    double at_start = nearness(expected, start, end, time - 1), at_end = nearness(expected, start, end, time);
    double edges = 0;
    for (int k = 0; k < 2; k++) {
        double edge = k ? end : start;
        edges += edge > time - 1 && edge < time ? 1 : nearness(expected, time - 1, time, edge);
    }
    /* The timing error is a bound, and counts as two standard deviations. */
    double moved = expected->timing / larger(burn->duration, expected->timing) / 2;
    double lost =
        start >= time - 1 && start < time ? expected->pulse / larger(burn->duration, 10 * expected->pulse) : 0;
    for (int i = 0; i < 3; i++) {
        double size = fabs(burn->dv[i]);
        commanded->crossing_start[i] += size * moved * at_start;
        commanded->crossing_end[i] += size * moved * at_end;
        commanded->edge_sigma[i] += size * moved * smaller(edges, at_start + at_end);
        commanded->pulse_variance[i] += burn->duration > 0 ? square(size * lost) : 0;
    }
    commanded->active |= at_start + at_end + edges > 0 && norm3(burn->dv) > 0;
}

hm_commanded hm_commanded_until(const hm_thruster_errors *expected, const hm_burn *burns, int count, double time)
{
    hm_commanded commanded = {.lever = 0.5, .node_time = NAN};
    double total = 0, moment = 0, reach = expected->timing + TAIL_LENGTH * expected->tail;
    for (int k = 0; k < count && burns[k].start < time + reach; k++) {
        if (burns[k].start + burns[k].duration < time - 1 - reach) continue;
        add_timing(expected, &burns[k], time, &commanded);
        double start = larger(burns[k].start, time - 1), end = smaller(burns[k].start + burns[k].duration, time);
        if (end < start || start == time || (end == start && burns[k].duration > 0)) continue;
        double part = burns[k].duration > 0 ? (end - start) / burns[k].duration : 1, size = part * norm3(burns[k].dv);
        add_scaled(commanded.dv, part, burns[k].dv, 3);
        total += size, moment += size * (time - (start + end) / 2);
        commanded.node_time = burns[k].node_time;
    }
    if (total > 0) commanded.lever = moment / total;
    return commanded;
}

void hm_thrust_since(const hm_burn *burns, int count, double from, double to, double back[6])
{
    memset(back, 0, 6 * sizeof(double));
    for (const hm_burn *burn = burns; burn < burns + count && burn->start < to; burn++) {
        double start = larger(burn->start, from), end = smaller(burn->start + burn->duration, to);
        if (end < start) continue;
        double part = burn->duration > 0 ? (end - start) / burn->duration : 1;
        add_scaled(back, part * ((start + end) / 2 - from), burn->dv, 3);
        add_scaled(back + 3, -part, burn->dv, 3);
    }
}

/* More thrust, on some axis, than any error of the thrusters or their timing could make of the command. */
static int is_excess(const hm_thrusters *t, const hm_commanded *commanded, const hm_measured *measured)
{
    for (int i = 0; i < 3; i++) {
        double variance = hm_thrusters_variance(t, commanded->dv, i) +
                          square(t->expected.pointing * norm3(commanded->dv)) +
                          dot(commanded->edge_sigma, commanded->edge_sigma, 3) + commanded->pulse_variance[i] +
                          square(measured->noise[i]) + square(measured->bias[i]);
        if (fabs(measured->dv[i]) > (1 + EXCESS_SHARE) * fabs(commanded->dv[i]) + sqrt(ALARM_CHI_SQUARE * variance))
            return 1;
    }
    return 0;
}

static void extend_firing(hm_thrusters *t, const hm_commanded *commanded, const hm_measured *measured)
{
    hm_firing *firing = &t->firing;
    if (firing->seconds == 0) *firing = (hm_firing){.prior = t->errors, .last_time = -INFINITY};
    int joined = measured->time == firing->last_time + 1;
    for (int i = 0; i < 3; i++) {
        firing->commanded[i] += commanded->dv[i];
        firing->measured[i] += measured->dv[i];
        firing->bias[i] += measured->bias[i];
        firing->variance[i] += square(measured->noise[i]) + commanded->pulse_variance[i];
        if (!joined) firing->variance[i] += square(firing->crossing_end[i]) + square(commanded->crossing_start[i]);
        firing->crossing_end[i] = commanded->crossing_end[i];
    }
    for (int i = 0; i < 6; i++) firing->prior.covariance[i][i] += square(THRUST_WANDER);
    firing->seconds++;
    firing->last_time = measured->time;
}

/* Learn from the firing so far, as one measurement. Returns its chi-square, and in `smallest_fault` the least
 * loss of thrust, as a share of it, that would have raised an alarm. */
static double learn(hm_thrusters *t, double *smallest_fault)
{
    const hm_firing *firing = &t->firing;
    double chi_square = 0, row[HM_STATES], size = norm3(firing->commanded), noisiest = 0;
    t->errors = firing->prior;
    for (int i = 0; i < 3; i++) {
        /* Thrust that is late on one axis is late on the others too, through the pointing error. */
        double crossing = firing->crossing_end[i] + 3 * t->expected.pointing * norm3(firing->crossing_end);
        double variance =
            firing->variance[i] + square(firing->bias[i]) + square(crossing) + square(t->sensor_scale * size);
        sensitivity(&t->errors, firing->commanded, i, row);
        double residual = firing->measured[i] - firing->commanded[i] - dot(row, t->errors.mean, 6);
        chi_square += hm_kalman_update(&t->errors, row, residual, variance);
        noisiest = larger(noisiest, variance);
    }
    *smallest_fault = sqrt(ALARM_CHI_SQUARE * noisiest) / larger(size, 1e-30);
    return chi_square;
}

/* One bad firing may be a lost order. Only a second in a row is blamed on the thrusters. */
static void judge_firing(hm_thrusters *t, int is_over)
{
    hm_firing *firing = &t->firing;
    double smallest_fault;
    if (firing->condemned) return;
    if (learn(t, &smallest_fault) < ALARM_CHI_SQUARE) {
        if (is_over && smallest_fault < 1) t->suspect = 0;
        return;
    }
    t->anomalies++;
    if (t->suspect) {
        const double *dv = firing->commanded;
        widen_scales(t, &firing->prior, (double[3]){dv[0] != 0, dv[1] != 0, dv[2] != 0});
        learn(t, &smallest_fault);
        t->relearnt++;
    } else {
        t->errors = firing->prior;
        firing->condemned = 1;
    }
    t->suspect = !t->suspect;
}

static void end_firing(hm_thrusters *t)
{
    double change = t->expected.scale_per_m_s * norm3(t->firing.measured);
    hm_kalman_disturb(&t->errors, (double[6]){change, change, change});
    t->firing.seconds = 0;
}

void hm_thrusters_observe(hm_thrusters *t, const hm_commanded *commanded, const hm_measured *measured,
                          hm_credence credence)
{
    hm_firing *firing = &t->firing;
    int excess = credence != HM_REFUTED && is_excess(t, commanded, measured);
    t->uncommanded = excess ? t->uncommanded + (credence == HM_BELIEVED) : 0;
    if (credence == HM_REFUTED || excess) { /* neither says anything of how well orders are obeyed */
        if (firing->seconds) t->errors = firing->prior;
        firing->seconds = 0;
        return;
    }
    /* A burn of another node is a new firing, if the last has been found wanting and cut off. */
    if (firing->seconds && firing->condemned && commanded->node_time > firing->node_time) end_firing(t);
    if (commanded->active) extend_firing(t, commanded, measured);
    if (!isnan(commanded->node_time)) firing->node_time = commanded->node_time;
    if (firing->seconds == 0 || credence == HM_DISPUTED) return;
    int is_over = !commanded->active || firing->seconds >= LONGEST_FIRING;
    judge_firing(t, is_over);
    if (is_over) end_firing(t);
}

void hm_thrusters_retry(hm_thrusters *t)
{
    double sigmas[3];
    for (int i = 0; i < 3; i++) {
        sigmas[i] = t->errors.mean[i] < -0.5 ? RETRY_SIGMA : 0;
        if (sigmas[i] > 0) t->errors.mean[i] = 0;
    }
    widen_scales(t, &t->errors, sigmas);
    t->firing.seconds = 0;
}
