/* Thrust in the filter's time update.
 *
 * In a coast the accelerometer is only calibrated, since its noise would add up to more than any real force.
 * In a burn it is weighed against the command. Where the two disagree by more than their errors allow, either
 * a thruster or the accelerometer is at fault. The filter then takes the reading, estimates what share of the
 * disagreement is false, and lets the relative sensors decide, which for a small burn takes minutes. */
#include "navigation/filter_private.h"

static void calibrate(const hm_sensor_errors *errors, hm_calibration *c, const hm_measured *measured, int disagrees)
{
    for (int i = 0; i < 3; i++) {
        double residual = measured->dv[i], least = square(errors->accelerometer_noise[i]);
        /* Differences show the noise whatever the bias. Clipping keeps one step from counting as noise. */
        double seen = smaller(square(residual - c->last_residual[i]) / 2, GATE_CHI_SQUARE * square(measured->noise[i]));
        c->noise_variance[i] = larger(c->noise_variance[i] + (seen - c->noise_variance[i]) / NOISE_MEMORY, least / 4);
        c->last_residual[i] = residual;
        if (disagrees && c->trust == HM_TRUSTED) continue;
        if (disagrees) c->bias_variance[i] += square(residual); /* no thrust was found there, so it is a new bias */
        double gain = c->bias_variance[i] / (c->bias_variance[i] + square(measured->noise[i]));
        c->bias[i] += gain * residual;
        c->last_residual[i] -= gain * residual;
        c->bias_variance[i] *= 1 - gain;
    }
}

static void measure(const hm_filter *filter, const hm_estimate *estimate, const hm_felt *felt, hm_measured *measured)
{
    const hm_calibration *c = &estimate->accelerometer;
    for (int i = 0; i < 3; i++) {
        measured->dv[i] = (felt->dv[i] - c->bias[i]) / (1 + estimate->relative.mean[SCALE + i]);
        measured->noise[i] =
            sqrt(larger(c->noise_variance[i], square(filter->errors.accelerometer_noise[i])) + square(felt->sigma));
        measured->bias[i] = sqrt(c->bias_variance[i]);
    }
}

/* An accelerometer that was wrong in a burn may still be right in a coast, as one that is stuck at zero is.
 * So trust comes back only with the kind of reading that lost it. `telling` is a second of clear thrust. */
static void review_trust(hm_calibration *c, int disagrees, int telling)
{
    c->agreed = disagrees ? 0 : c->agreed + 1;
    if (c->trust == HM_WRONG_IN_A_COAST ? c->agreed >= PROBATION : telling && !disagrees) c->trust = HM_TRUSTED;
}

static void close_dispute(hm_estimate *estimate)
{
    add_scaled(estimate->thrust_dv, 1 - estimate->relative.mean[FALSE_SHARE], estimate->disputed_dv, 3);
    memset(estimate->disputed_dv, 0, sizeof estimate->disputed_dv);
    hm_kalman_decay(&estimate->relative, FALSE_SHARE, 0, 0);
}

static void join_dispute(hm_estimate *estimate, double time, int in_a_burn)
{
    hm_calibration *c = &estimate->accelerometer;
    if (!c->in_dispute || c->credence == HM_REFUTED) {
        close_dispute(estimate);
        hm_kalman_decay(&estimate->relative, FALSE_SHARE, 0, 1);
        c->in_dispute = 1, c->credence = HM_DISPUTED, c->dispute_began = time, c->disputed_in_a_burn = in_a_burn;
    }
    c->last_disputed = time;
}

void hm_settle_dispute(hm_estimate *estimate, double time, int witnessed)
{
    hm_calibration *c = &estimate->accelerometer;
    if (!c->in_dispute) return;
    if (c->credence == HM_DISPUTED) {
        /* The log of the likelihood of "all false" over "all real", from the share's prior of 0 +- 1. */
        double information = 1 / larger(estimate->relative.covariance[FALSE_SHARE][FALSE_SHARE], 1e-12);
        double log_odds = information * estimate->relative.mean[FALSE_SHARE] - (information - 1) / 2;
        if (fabs(log_odds) < DECISIVE_LOG_ODDS && witnessed && time < c->dispute_began + LONGEST_DISPUTE) return;
        c->credence = log_odds > 0 ? HM_REFUTED : HM_BELIEVED;
        if (c->credence == HM_REFUTED)
            c->trust = c->disputed_in_a_burn ? HM_WRONG_IN_A_BURN : HM_WRONG_IN_A_COAST, c->agreed = 0;
    }
    if (time < c->last_disputed + DISPUTE_PAUSE) return;
    close_dispute(estimate);
    c->in_dispute = 0, c->credence = HM_BELIEVED;
}

/* Add a delta-v along one LVLH axis to a column of the transition. */
static void add_impulse(double rows[6][HM_STATES], int state, const hm_thrust *thrust, int axis, double dv)
{
    for (int i = 0; i < 3; i++) {
        rows[i][state] += dv * thrust->commanded.lever * thrust->axes[axis][i];
        rows[3 + i][state] += dv * thrust->axes[axis][i];
    }
}

void hm_take_thrust(const hm_filter *filter, hm_estimate *estimate, double time, hm_thrust *thrust,
                    double rows[6][HM_STATES])
{
    const hm_commanded *commanded = &thrust->commanded;
    hm_calibration *c = &estimate->accelerometer;
    hm_measured *measured = &thrust->measured;
    hm_gaussian *offset = &estimate->relative;
    double size = norm3(commanded->dv), surplus[3], by_gain[3] = {0, 0, 0}, by_timing[3] = {0, 0, 0};
    for (int i = 0; i < 3; i++) {
        c->bias_variance[i] += square(BIAS_WANDER * filter->errors.accelerometer_bias[i]);
        if (!commanded->active) continue;
        by_gain[i] = hm_thrusters_variance(&filter->thrusters, commanded->dv, i);
        double edges = commanded->edge_sigma[i] +
                       3 * filter->thrusters.expected.pointing * norm3(commanded->edge_sigma);
        by_timing[i] = square(edges) + commanded->pulse_variance[i];
    }
    estimate->thrust_seconds = commanded->active ? estimate->thrust_seconds + 1 : 0;

    measured->time = time;
    if (thrust->input->felt.is_measured) {
        double chi_square = 0, chi_square_of_silence = 0;
        measure(filter, estimate, &thrust->input->felt, measured);
        for (int i = 0; i < 3; i++) {
            double variance = by_gain[i] + by_timing[i] + square(filter->thrusters.sensor_scale * size) +
                              square(measured->noise[i]) + square(measured->bias[i]);
            surplus[i] = measured->dv[i] - thrust->expected[i];
            chi_square += square(surplus[i]) / variance;
            chi_square_of_silence += square(thrust->expected[i]) / variance;
        }
        thrust->disagrees = chi_square > GATE_CHI_SQUARE;
        thrust->taken = c->trust == HM_TRUSTED;
        if (!commanded->active) calibrate(&filter->errors, c, measured, thrust->disagrees);
        if (!thrust->taken) review_trust(c, thrust->disagrees, chi_square_of_silence > 2 * ALARM_CHI_SQUARE);
    }
    int disputed = thrust->taken && thrust->disagrees;
    if (disputed) join_dispute(estimate, time, size > 0);
    if (thrust->input->felt.is_measured) c->unexplained = disputed ? norm3(surplus) : 0;
    /* Between a slow accelerometer's readings, the fault that the last one showed is likely to go on. */
    int goes_on = !thrust->input->felt.is_measured && time < c->last_disputed + SLOWEST_PERIOD &&
                  (commanded->active || !c->disputed_in_a_burn);
    double unfelt = disputed ? thrust->input->felt.spread : goes_on * c->unexplained;
    if (!disputed && !commanded->active && unfelt == 0) return;

    /* An error that is the same in each of n seconds has n^2 times the variance: the nth adds 2n - 1 of it. */
    double persistence = larger(2 * estimate->thrust_seconds - 1, 1);
    /* So it is with a thruster's own error, which comes back in each of its pulses. */
    double by_pulses = (larger(persistence, PULSES_ALIKE) - 1) * square(thrust->input->pulse_sigma);
    for (int axis = 0; axis < 3; axis++) {
        double of_command = persistence * by_gain[axis] + by_timing[axis] + by_pulses;
        thrust->sigmas[axis] = sqrt(of_command + square(unfelt));
        estimate->thrust_dv[axis] += thrust->applied[axis] = thrust->expected[axis];
        if (!thrust->taken) continue;
        double of_reading = square(measured->noise[axis]) + persistence * square(measured->bias[axis]);
        double weight = disputed ? 1 : of_command / (of_command + of_reading);
        double correction = weight * surplus[axis] * (1 - disputed * offset->mean[FALSE_SHARE]);
        thrust->applied[axis] += correction;
        add_scaled(offset->mean, correction * commanded->lever, thrust->axes[axis], 3);
        add_scaled(offset->mean + 3, correction, thrust->axes[axis], 3);
        add_impulse(rows, SCALE + axis, thrust, axis, -weight * measured->dv[axis]);
        (disputed ? estimate->disputed_dv : estimate->thrust_dv)[axis] += weight * surplus[axis];
        if (disputed) add_impulse(rows, FALSE_SHARE, thrust, axis, -surplus[axis]);
        thrust->sigmas[axis] =
            sqrt(weight * of_reading + disputed * of_command * (c->credence == HM_DISPUTED) + square(unfelt));
    }
}
