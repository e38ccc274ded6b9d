/* Is the filter as sure as it claims? Its whitened innovations should have zero mean and unit variance
 * (Bar-Shalom, Li and Kirubarajan 2001, section 5.4). Three tests watch each channel: for a mean that persists,
 * for noise above the declared level, and for readings that the gate keeps refusing.
 *
 * A test that fails does not say why. So the covariance is widened on every state that could explain what was
 * seen, by as much as would explain it, and the readings that follow sort them out. */
#include "navigation/filter_private.h"

static void widen_state(hm_gaussian *belief, int state, double sigma)
{
    if (state >= belief->size) belief->size = HM_STATES;
    belief->covariance[state][state] += square(sigma);
}

static void note_widening(hm_estimate *estimate, double ratio)
{
    estimate->widenings++;
    estimate->widened_by = ratio;
}

/* The velocity is off by about this much along `axes`, and has been for about `span` seconds. */
static void widen_motion(hm_estimate *estimate, double axes[3][3], const double speed[3], double span)
{
    hm_gaussian *offset = &estimate->relative;
    disturb_along(offset, axes, 3, speed);
    disturb_along(offset, axes, 0, (double[3]){speed[0] * span, speed[1] * span, speed[2] * span});
    double sigma = sqrt(offset->covariance[EMPIRICAL][EMPIRICAL]) + estimate->disturbance.learnable;
    double least_seen = sqrt(estimate->disturbance.acceleration_noise / INNOVATION_MEMORY[1]);
    for (int i = 0; i < 3; i++)
        widen_state(offset, EMPIRICAL + i, smaller(norm3(speed) / span, MOST_GROWTH * larger(sigma, least_seen)));
}

/* The gate let these readings in, but they lean one way. */
static void widen_for_mean(hm_estimate *estimate, hm_channel channel, double axes[3][3], const double mean[3],
                           double span)
{
    double sigma = WIDENING * norm3(mean), speed = channel == HM_GNSS_VELOCITY ? sigma : sigma / INNOVATION_MEMORY[1];
    for (int i = 0; i < 3 && channel != HM_SIGHTING; i++)
        widen_state(&estimate->relative, (channel == HM_GNSS_VELOCITY ? VELOCITY_BIAS : CORRELATED) + i, sigma);
    if (channel == HM_GNSS_POSITION) estimate->learnt_correlated = norm2(estimate->learnt_correlated, sigma);
    for (int i = 0; i < 3 && channel == HM_GNSS_POSITION; i++)
        add_absorbed_error(&estimate->relative, CORRELATED + i, axes[i], square(sigma));
    widen_motion(estimate, axes, (double[3]){speed, speed, speed}, span);
}

/* The gate has refused a channel for long enough. */
static void widen_for_jump(const hm_filter *filter, hm_estimate *estimate, const hm_trial *trial, double axes[3][3])
{
    hm_gaussian *offset = &estimate->relative;
    const hm_innovations *position = &estimate->innovations[HM_GNSS_POSITION];
    double jump = WIDENING * norm3(trial->innovation), sigmas[3] = {jump, jump, jump};
    double unfixed_for = clamp(trial->time - position->last_taken, CHANNEL_PATIENCE[HM_GNSS_VELOCITY], 1e6);
    if (trial->channel == HM_GNSS_VELOCITY) { /* a burn by either vehicle, or a bias */
        for (int i = 0; i < 3; i++) widen_state(offset, VELOCITY_BIAS + i, jump);
        widen_motion(estimate, axes, sigmas, unfixed_for);
        return;
    }
    /* The velocity has agreed, so the chaser can have moved only as far as that sensor would not notice. */
    double unnoticed = smaller(jump, norm3(filter->errors.relative + 3) * unfixed_for);
    disturb_along(offset, axes, 0, (double[3]){unnoticed, unnoticed, unnoticed});
    for (int i = 0; i < 3; i++) widen_state(offset, BIAS + i, jump), widen_state(offset, TURNING_BIAS + i, jump);
}

/* Successive differences show the white part of the innovations, whatever their mean. */
static void test_scatter(hm_estimate *estimate, hm_innovations *seen, const hm_trial *trial)
{
    double change = 0;
    for (int i = 0; i < 3; i++) change += square(trial->whitened[i] - seen->last_whitened[i]) / 2;
    memcpy(seen->last_whitened, trial->whitened, sizeof seen->last_whitened);
    seen->scatter += (smaller(change, GATE_CHI_SQUARE) / 3 - 1 - seen->scatter) / SCATTER_MEMORY;
    if (seen->scatter < MOST_SCATTER) return;
    note_widening(estimate, sqrt(1 + seen->scatter));
    seen->excess_noise = (1 + seen->excess_noise) * (1 + WIDENING * seen->scatter) - 1;
    seen->scatter = 0;
}

static void forget_means(hm_innovations *seen)
{
    memset(seen->mean, 0, sizeof seen->mean);
    memset(seen->whitened_mean, 0, sizeof seen->whitened_mean);
}

void hm_test_innovations(const hm_filter *filter, hm_estimate *estimate, const hm_trial *trial, double axes[3][3])
{
    hm_innovations *seen = &estimate->innovations[trial->channel];
    if (estimate->fixes < SETTLED || !isfinite(dot(trial->whitened, trial->whitened, 3))) return;
    test_scatter(estimate, seen, trial);
    seen->rejected = trial->taken ? 0 : seen->rejected + 1;
    if (seen->rejected == 1) seen->first_rejected = trial->time;
    int has_waited = seen->rejected > 1 && trial->time - seen->first_rejected > CHANNEL_PATIENCE[trial->channel] - 1.5;
    /* A sighting has no bias among the states. If it is refused, it is either left out or the filter restarts. */
    if (has_waited && trial->channel != HM_SIGHTING) {
        note_widening(estimate, norm3(trial->whitened));
        widen_for_jump(filter, estimate, trial, axes);
        forget_means(seen);
        seen->rejected = 0;
    }
    if (!trial->taken) return;
    seen->last_taken = trial->time;
    for (int k = 0; k < 2; k++) {
        for (int i = 0; i < 3; i++) {
            seen->whitened_mean[k][i] += (trial->whitened[i] - seen->whitened_mean[k][i]) / INNOVATION_MEMORY[k];
            seen->mean[k][i] += (trial->innovation[i] - seen->mean[k][i]) / INNOVATION_MEMORY[k];
        }
        /* A running mean of white noise has 1 / (2 memory - 1) of its variance. */
        double chi_square = dot(seen->whitened_mean[k], seen->whitened_mean[k], 3) * (2 * INNOVATION_MEMORY[k] - 1);
        if (chi_square < ALARM_CHI_SQUARE) continue;
        note_widening(estimate, sqrt(chi_square / 3));
        widen_for_mean(estimate, trial->channel, axes, seen->mean[k], INNOVATION_MEMORY[k]);
        forget_means(seen);
        return;
    }
}
