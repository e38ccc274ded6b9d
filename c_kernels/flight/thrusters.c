#include "thrusters.h"

#include "algebra_private.h"

static const double LEAST_ERROR = 1e-3; /* relative; covers mass flow within a burn */
static const double NOISE_FLOOR = 2e-6; /* m/s */
static const double WANDER = 1e-4;      /* of each error, for each second of thrust */
static const double GROSS = 60;         /* chi-square of three axes */

static void doubt_scales(hm_thrusters *t, const double uncertainty[3])
{
    if (t->one_engine) {
        double common = larger(uncertainty[0], larger(uncertainty[1], uncertainty[2]));
        hm_kalman_disturb(&t->errors, (double[6]){common, common, common});
        return;
    }
    for (int i = 0; i < 3; i++) t->errors.covariance[i][i] += square(uncertainty[i]);
}

void hm_thrusters_start(hm_thrusters *t, int one_engine, double scale_error, double pointing_error,
                        double sensor_error)
{
    *t = (hm_thrusters){.errors.size = 6, .one_engine = one_engine, .suspect = NAN};
    t->sensor_error = norm2(sensor_error, LEAST_ERROR);
    doubt_scales(t, (double[3]){scale_error, scale_error, scale_error});
    for (int i = 3; i < 6; i++) t->errors.covariance[i][i] = square(pointing_error);
}

void hm_thrusters_gain(const hm_thrusters *t, double gain[3][3])
{
    const double *turn = t->errors.mean + 3;
    const double rotation[3][3] = {{1, -turn[2], turn[1]}, {turn[2], 1, -turn[0]}, {-turn[1], turn[0], 1}};
    for (int j = 0; j < 3; j++) {
        double scale = 1 + t->errors.mean[j];
        for (int i = 0; i < 3; i++) gain[i][j] = scale < 0.05 ? 0 : rotation[i][j] * scale; /* all but dead */
    }
}

hm_commanded hm_commanded_until(const hm_burn *burns, int count, double time)
{
    hm_commanded commanded = {{0, 0, 0}, 0.5, NAN};
    double total = 0, moment = 0;
    for (int k = 0; k < count && burns[k].start < time; k++) {
        double start = larger(burns[k].start, time - 1), end = smaller(burns[k].start + burns[k].duration, time);
        if (end < start || (end == start && burns[k].duration > 0)) continue;
        double part = burns[k].duration > 0 ? (end - start) / burns[k].duration : 1, size = part * norm3(burns[k].dv);
        add_scaled(commanded.dv, part, burns[k].dv, 3);
        total += size, moment += size * (time - (start + end) / 2);
        commanded.node_time = burns[k].node_time;
    }
    if (total > 0) commanded.lever = moment / total;
    return commanded;
}

static double update(hm_thrusters *t, const double dv[3], const double measured[3], double noise)
{
    double variance = square(t->sensor_error * norm3(dv)) + square(NOISE_FLOOR + noise), chi_square = 0;
    for (int i = 0; i < 3; i++) {
        int j = (i + 1) % 3, k = (i + 2) % 3;
        const double *mean = t->errors.mean;
        double row[6] = {0};
        row[i] = dv[i], row[3 + j] = dv[k] * (1 + mean[k]), row[3 + k] = -dv[j] * (1 + mean[j]);
        chi_square += hm_kalman_update(&t->errors, row, measured[i] - dv[i] - dot(row, mean, 6), variance);
    }
    return chi_square;
}

void hm_thrusters_learn(hm_thrusters *t, const hm_commanded *commanded, const double measured[3], double noise)
{
    const double *dv = commanded->dv;
    int excess = norm3(measured) > 1.5 * norm3(dv) + 50 * NOISE_FLOOR;
    t->uncommanded = excess ? t->uncommanded + 1 : 0;
    if (norm3(dv) < 10 * NOISE_FLOOR || excess) return;

    for (int i = 0; i < 6; i++) t->errors.covariance[i][i] += square(WANDER);
    hm_gaussian before = t->errors;
    if (update(t, dv, measured, noise) < GROSS) {
        if (commanded->node_time != t->suspect) t->suspect = NAN;
        return;
    }
    /* One bad burn may be a lost command. Only a second one is blamed on the thruster. */
    t->errors = before;
    if (commanded->node_time == t->suspect) return;
    t->anomalies++;
    if (isnan(t->suspect)) {
        t->suspect = commanded->node_time;
        return;
    }
    doubt_scales(t, (double[3]){dv[0] != 0, dv[1] != 0, dv[2] != 0});
    update(t, dv, measured, noise);
    t->suspect = NAN;
    t->relearnt++;
}

void hm_thrusters_pardon(hm_thrusters *t)
{
    double uncertainty[3];
    for (int i = 0; i < 3; i++) {
        uncertainty[i] = t->errors.mean[i] < -0.5 ? 0.02 : 0;
        if (uncertainty[i] > 0) t->errors.mean[i] = 0;
    }
    doubt_scales(t, uncertainty);
}
