/* The filter's estimate as plain numbers, for the saved state. In order:
 *
 *   its time, the last fix, the count of fixes, and the lasting acceleration
 *   the mean and covariance, by rows, of the target (6 states), the relative state and the thrusters (6)
 *   the accelerometer's bias, the variances of that and of its noise (3 each), and the trust in it
 *   the learnt correlated error, and each channel's excess noise (3)
 *
 * Format 1 ends after the thrusters, and has only the first 13 relative states. */
#include "navigation/filter_private.h"

enum { FIRST_STATES = 13 };
_Static_assert(HM_FILTER_RECORD == 4 + 2 * 42 + HM_STATES * (HM_STATES + 1) + 14, "the record's size");

static double *write_numbers(double *record, const double *numbers, int count)
{
    memcpy(record, numbers, (size_t)count * sizeof(double));
    return record + count;
}

static const double *read_numbers(const double *record, double *numbers, int count)
{
    memcpy(numbers, record, (size_t)count * sizeof(double));
    return record + count;
}

static double *write_belief(double *record, const hm_gaussian *belief, int size)
{
    record = write_numbers(record, belief->mean, size);
    for (int i = 0; i < size; i++) record = write_numbers(record, belief->covariance[i], size);
    return record;
}

static const double *read_belief(const double *record, hm_gaussian *belief, int size)
{
    belief->size = size;
    record = read_numbers(record, belief->mean, size);
    for (int i = 0; i < size; i++) record = read_numbers(record, belief->covariance[i], size);
    return record;
}

static int has_only_usual_states(const hm_gaussian *belief)
{
    for (int i = USUAL_STATES; i < HM_STATES; i++)
        if (belief->covariance[i][i] != 0) return 0;
    return 1;
}

void hm_filter_save(const hm_filter *filter, double record[HM_FILTER_RECORD])
{
    const hm_estimate *estimate = &filter->estimates[slot_of(filter->second)];
    const hm_calibration *calibration = &estimate->accelerometer;
    *record++ = filter->running && estimate->valid ? (double)filter->second : NAN;
    *record++ = larger(filter->solution.last_fix, -FURTHEST_TIME);
    *record++ = estimate->fixes;
    *record++ = estimate->disturbance.lasting;
    record = write_belief(record, &estimate->target, 6);
    record = write_belief(record, &estimate->relative, HM_STATES);
    record = write_belief(record, &filter->thrusters.errors, 6);
    record = write_numbers(record, calibration->bias, 3);
    record = write_numbers(record, calibration->bias_variance, 3);
    record = write_numbers(record, calibration->noise_variance, 3);
    *record++ = calibration->trust;
    *record++ = estimate->learnt_correlated;
    for (int channel = 0; channel < HM_CHANNELS; channel++) *record++ = estimate->innovations[channel].excess_noise;
}

static void restore_learning(hm_estimate *estimate, const double *record)
{
    hm_calibration *calibration = &estimate->accelerometer;
    if (has_only_usual_states(&estimate->relative)) estimate->relative.size = USUAL_STATES;
    hm_kalman_decay(&estimate->relative, FALSE_SHARE, 0, 0); /* a dispute does not outlive a restart */
    record = read_numbers(record, calibration->bias, 3);
    record = read_numbers(record, calibration->bias_variance, 3);
    record = read_numbers(record, calibration->noise_variance, 3);
    calibration->trust = (hm_trust)clamp(*record++, HM_TRUSTED, HM_WRONG_IN_A_BURN);
    estimate->learnt_correlated = *record++;
    for (int channel = 0; channel < HM_CHANNELS; channel++) estimate->innovations[channel].excess_noise = *record++;
}

void hm_filter_restore(hm_filter *filter, const double *record, int size)
{
    int states = size == HM_FILTER_RECORD ? HM_STATES : FIRST_STATES;
    if (!(dot(record, record, size) < 1e24 && fabs(record[0]) < FURTHEST_TIME)) return;
    filter->running = 1;
    filter->second = (long long)record[0];
    filter->redo_from = filter->oldest = filter->second + 1;
    filter->solution.time = record[0];
    filter->solution.last_fix = smaller(record[1], record[0]);
    hm_estimate *estimate = &filter->estimates[slot_of(filter->second)];
    *estimate = (hm_estimate){.valid = 1, .fixes = (int)clamp(record[2], 0, 1e9), .disturbance.lasting = record[3]};
    filter->solution.fixes = estimate->fixes;
    record = read_belief(record + 4, &estimate->target, 6);
    record = read_belief(record, &estimate->relative, states);
    record = read_belief(record, &filter->thrusters.errors, 6);
    hm_estimate_priors(filter, estimate, states, filter->solution.last_fix);
    if (states > FIRST_STATES) restore_learning(estimate, record);
    filter->solution.valid = estimate->fixes >= 2;
    if (filter->solution.valid) hm_estimate_publish(filter, estimate);
}
