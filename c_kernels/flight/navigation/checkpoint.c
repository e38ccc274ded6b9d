/* The filter's estimate as plain numbers, for the saved state. In order:
 *
 *   its time, the last fix, the count of fixes, and the lasting acceleration
 *   the mean and covariance, by rows, of the target (6 states), the relative state and the thrusters (6)
 *   the accelerometer's bias, the variances of that and of its noise (3 each), and the trust in it
 *   the learnt correlated error, and each channel's excess noise (3)
 *
 * A count of -1 marks an estimate with no relative state; the target's mean is then the kept orbit, and the lasting
 * acceleration is its age. Format 1 ends after the thrusters, and has only the first 13 relative states. */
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
    const hm_estimate *estimate = &filter->estimates[slot_of(filter->cursor.second)];
    const hm_calibration *calibration = &estimate->accelerometer;
    *record++ =
        filter->cursor.running && (estimate->valid || estimate->kept.valid) ? (double)filter->cursor.second : NAN;
    *record++ = larger(filter->last_fix, -FURTHEST_TIME);
    *record++ = estimate->valid ? estimate->fixes : -1;
    *record++ = estimate->valid ? estimate->disturbance.lasting : estimate->kept.age;
    if (!estimate->valid) {
        memset(record, 0, (HM_FILTER_RECORD - 4) * sizeof(double));
        write_numbers(record, estimate->kept.state, 6);
        return;
    }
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

static void restore_relative(hm_filter *filter, hm_estimate *estimate, const double *record, int states)
{
    *estimate = (hm_estimate){.valid = 1, .fixes = (int)clamp(record[2], 0, 1e9), .disturbance.lasting = record[3]};
    record = read_belief(record + 4, &estimate->target, 6);
    record = read_belief(record, &estimate->relative, states);
    record = read_belief(record, &filter->thrusters.errors, 6);
    hm_estimate_priors(filter, estimate, states, filter->last_fix);
    if (states > FIRST_STATES) restore_learning(estimate, record);
}

void hm_filter_restore(hm_filter *filter, const double *record, int size, hm_navigation *solution)
{
    if (!(dot(record, record, size) < 1e24 && fabs(record[0]) < FURTHEST_TIME)) return;
    long long second = filter->first_second = (long long)record[0];
    hm_estimate *estimate = &filter->estimates[slot_of(second)];
    filter->cursor = (hm_cursor){1, second, second + 1};
    filter->last_fix = filter->last_fix_tag = smaller(record[1], record[0]);
    if (record[2] < 0) {
        *estimate = (hm_estimate){.kept = {.valid = 1, .age = fabs(record[3])}};
        read_numbers(record + 4, estimate->kept.state, 6);
    } else {
        restore_relative(filter, estimate, record, size == HM_FILTER_RECORD ? HM_STATES : FIRST_STATES);
    }
    solution->time = record[0], solution->fixes = estimate->fixes;
    hm_estimate_publish(filter, estimate, solution);
}
