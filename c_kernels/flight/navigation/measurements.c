/* The filter's measurement updates. */
#include "navigation/filter_private.h"

void hm_sight_axes(double axes[3][3], const double reading[3], double sight[3][3])
{
    double ca = cos(reading[1]), sa = sin(reading[1]), ce = cos(reading[2]), se = sin(reading[2]);
    const double lvlh[3][3] = {{ce * ca, ce * sa, -se}, {-sa, ca, 0}, {se * ca, se * sa, ce}};
    memset(sight, 0, 9 * sizeof(double));
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) add_scaled(sight[i], lvlh[i][j], axes[j], 3);
}

/* Take in one channel of a relative sensor, and test its innovations, which are along `axes`. */
static int take_channel(const hm_filter *filter, hm_estimate *estimate, hm_channel channel, hm_triple *measured,
                        double time, double axes[3][3])
{
    hm_trial trial = {.channel = channel, .time = time};
    for (int i = 0; i < 3; i++) measured->variances[i] *= 1 + estimate->innovations[channel].excess_noise;
    trial.taken =
        hm_kalman_update_gated(&estimate->relative, measured, GATE_CHI_SQUARE, trial.innovation, trial.whitened);
    hm_test_innovations(filter, estimate, &trial, axes);
    return trial.taken;
}

static void add_gravity(double acceleration[3], const double position[3], double sign)
{
    double r = norm3(position);
    add_scaled(acceleration, -sign * HM_MU / (r * r * r), position, 3);
}

/* A reading tagged between seconds is compared with the state carried back to its time. */
static int take_gnss(const hm_filter *filter, hm_estimate *estimate, int is_relative, const hm_reading *reading,
                     double age, double axes[3][3])
{
    const double *sigmas = is_relative ? filter->errors.relative : filter->errors.absolute;
    double values[6], acceleration[3] = {0, 0, 0}, chaser[3], carry_error = 0;
    memcpy(values, reading->values, sizeof values);
    if (age > 0) {
        for (int i = 0; i < 3; i++)
            chaser[i] = estimate->target.mean[i] + estimate->relative.mean[i] - estimate->target.mean[3 + i] * age / 2;
        add_gravity(acceleration, chaser, 1);
        add_scaled(chaser, -1, estimate->relative.mean, 3);
        if (is_relative) add_gravity(acceleration, chaser, -1);
        carry_error = 3e-3 * norm3(acceleration) * age;
        add_scaled(values, -age * age / 2, acceleration, 3);
        add_scaled(values + 3, age, acceleration, 3);
    }
    if (!is_relative) {
        add_scaled(values, -1, estimate->relative.mean, 6);
        add_scaled(values, age, estimate->relative.mean + 3, 3);
    }
    int agrees = 0;
    for (int part = 3; part >= 0; part -= 3) {
        hm_triple t = {{{0}}, {0}, {0}};
        double offset_variance = 0;
        for (int i = part; i < part + 3 && !is_relative && !has_camera(filter); i++)
            offset_variance += estimate->relative.covariance[i][i];
        for (int axis = 0; axis < 3; axis++) {
            add_scaled(t.rows[axis] + part, 1, axes[axis], 3);
            if (part == 0) add_scaled(t.rows[axis] + 3, -age, axes[axis], 3);
            if (part == 0 && is_relative) add_scaled(t.rows[axis] + BIAS, 1, axes[axis], 3);
            if (is_relative) t.rows[axis][(part == 0 ? CORRELATED : VELOCITY_BIAS) + axis] = 1;
            if (is_relative && part == 0) t.rows[axis][TURNING_BIAS + axis] = 1;
            t.values[axis] = dot(axes[axis], values + part, 3);
            t.variances[axis] = square(floored_sigma(sigmas, part + axis)) + offset_variance + square(carry_error);
            /* An absolute bias is not estimated. Counting it several times over keeps the gate open. */
            if (part == 0 && !is_relative) t.variances[axis] += square(norm3(filter->errors.absolute_bias));
        }
        double innovation[3], whitened[3];
        hm_channel channel = part ? HM_GNSS_VELOCITY : HM_GNSS_POSITION;
        if (is_relative ? take_channel(filter, estimate, channel, &t, reading->time, axes)
                        : hm_kalman_update_gated(&estimate->target, &t, GATE_CHI_SQUARE, innovation, whitened))
            agrees |= part ? VELOCITY_AGREES : POSITION_AGREES;
    }
    return agrees;
}

static int take_sighting(const hm_filter *filter, hm_estimate *estimate, const hm_reading *reading, double age)
{
    double then[6], axes[3][3], sight[3][3], range = reading->values[0];
    memcpy(then, estimate->target.mean, sizeof then);
    add_scaled(then, -age, estimate->target.mean + 3, 3);
    hm_lvlh_axes(then, axes);
    hm_sight_axes(axes, reading->values, sight);
    /* The sight axes are themselves measured, which foreshortens the range a little. */
    double across = range * norm2(filter->errors.bearing, 3e-6), short_by = range * square(filter->errors.bearing);
    /* The reading is in the target's axes, which are known only as well as its place along the orbit. */
    for (int i = 0; i < 3 && has_camera(filter); i++)
        across = norm2(across, range * sqrt(estimate->relative.covariance[i][i]) / norm3(then));
    hm_triple t = {{{0}}, {range - short_by, 0, 0}, {0}};
    for (int i = 0; i < 3; i++) {
        add_scaled(t.rows[i], 1, sight[i], 3);
        add_scaled(t.rows[i] + 3, -age, sight[i], 3);
        t.variances[i] = square(larger(i ? across : norm2(filter->errors.range, short_by), LEAST_POSITION_ERROR));
    }
    return take_channel(filter, estimate, HM_SIGHTING, &t, reading->time, sight) ? ALL_AGREES : 0;
}

int hm_estimate_update(const hm_filter *filter, hm_estimate *estimate, hm_sensor sensor, const hm_reading *reading,
                       double time)
{
    double axes[3][3], before[6], age = time - reading->time;
    if (sensor == HM_RELATIVE_GNSS || sensor == HM_ABSOLUTE_GNSS) {
        hm_lvlh_axes(estimate->target.mean, axes);
        return take_gnss(filter, estimate, sensor == HM_RELATIVE_GNSS, reading, age, axes);
    }
    memcpy(before, estimate->relative.mean, sizeof before);
    int agrees = sensor == HM_CAMERA ? ALL_AGREES * hm_take_bearing(filter, estimate, reading, age)
                                     : take_sighting(filter, estimate, reading, age);
    for (int i = 0; i < 6 && has_camera(filter); i++)
        estimate->target.mean[i] -= estimate->relative.mean[i] - before[i];
    return agrees;
}
