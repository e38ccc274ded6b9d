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

/* A reading, and how the state is carried back from the whole second to its tag. */
typedef struct {
    const hm_reading *reading;
    int is_tested;
    double age;
    double by_thrust[6], thrust_sigma; /* see hm_thrust_since; ECI, and of the velocity */
} carried;

static carried carry_back(const hm_reading *reading, double time, const hm_thrust *thrust, int is_tested)
{
    carried c = {.reading = reading, .is_tested = is_tested, .age = time - reading->time};
    double back[6], beyond[3], commanded = norm3(thrust->commanded.dv);
    if (c.age <= 0 || !(thrust->commanded.active || thrust->disagrees)) return c;
    hm_thrust_since(thrust->input->burns, thrust->input->count, reading->time, time, back);
    /* What was delivered beyond the command is taken to be spread as the command is, or evenly if there is none. */
    double share = commanded > 0 ? smaller(norm3(back + 3) / commanded, 1) : c.age;
    for (int i = 0; i < 3; i++) beyond[i] = thrust->applied[i] - thrust->commanded.dv[i];
    add_scaled(back, share * c.age / 2, beyond, 3);
    add_scaled(back + 3, -share, beyond, 3);
    for (int i = 0; i < 6; i++) add_scaled(c.by_thrust + i - i % 3, back[i], thrust->axes[i % 3], 3);
    c.thrust_sigma = norm2(norm2(2 * norm3(thrust->commanded.edge_sigma), thrust->input->profile_sigma),
                           norm2(share * norm3(thrust->sigmas), thrust->disagrees * norm3(beyond) / 2));
    return c;
}

/* Take in one channel of a relative sensor, and test its innovations, which are along `axes`. */
static int take_channel(const hm_filter *filter, hm_estimate *estimate, hm_channel channel, hm_triple *measured,
                        const carried *c, double axes[3][3])
{
    hm_trial trial = {.channel = channel, .time = c->reading->time};
    for (int i = 0; i < 3; i++) measured->variances[i] *= 1 + estimate->innovations[channel].excess_noise;
    trial.taken =
        hm_kalman_update_gated(&estimate->relative, measured, GATE_CHI_SQUARE, trial.innovation, trial.whitened);
    if (c->is_tested) hm_test_innovations(filter, estimate, &trial, axes);
    return trial.taken;
}

static void add_gravity(double acceleration[3], const double position[3], double sign)
{
    double r = norm3(position);
    add_scaled(acceleration, -sign * HM_MU / (r * r * r), position, 3);
}

/* A reading tagged between seconds is compared with the state carried back to its time. */
static int take_gnss(const hm_filter *filter, hm_estimate *estimate, int is_relative, const carried *c,
                     double axes[3][3])
{
    const double *sigmas = is_relative ? filter->errors.relative : filter->errors.absolute;
    double values[6], acceleration[3] = {0, 0, 0}, chaser[3], carry_error = 0, age = c->age;
    for (int i = 0; i < 6; i++) values[i] = c->reading->values[i] - c->by_thrust[i];
    if (age > 0) {
        for (int i = 0; i < 3; i++)
            chaser[i] = estimate->target.mean[i] + estimate->relative.mean[i] - estimate->target.mean[3 + i] * age / 2;
        add_gravity(acceleration, chaser, 1);
        add_scaled(chaser, -1, estimate->relative.mean, 3);
        if (is_relative) add_gravity(acceleration, chaser, -1);
        carry_error = norm2(NOT_POINT_MASS * norm3(acceleration) * age, c->thrust_sigma);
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
        for (int i = part; i < part + 3 && !is_relative && !filter->regime.tracks_chaser; i++)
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
        if (is_relative ? take_channel(filter, estimate, channel, &t, c, axes)
                        : hm_kalman_update_gated(&estimate->target, &t, GATE_CHI_SQUARE, innovation, whitened))
            agrees |= part ? VELOCITY_AGREES : POSITION_AGREES;
    }
    return agrees;
}

static int take_sighting(const hm_filter *filter, hm_estimate *estimate, const carried *c)
{
    const hm_reading *reading = c->reading;
    double then[6], axes[3][3], sight[3][3], range = reading->values[0], age = c->age;
    memcpy(then, estimate->target.mean, sizeof then);
    add_scaled(then, -age, estimate->target.mean + 3, 3);
    hm_lvlh_axes(then, axes);
    hm_sight_axes(axes, reading->values, sight);
    /* The sight axes are themselves measured, which foreshortens the range a little. */
    double across = range * norm2(filter->errors.bearing, 3e-6), short_by = range * square(filter->errors.bearing);
    /* The reading is in the target's axes, which are known only as well as its place along the orbit. */
    for (int i = 0; i < 3 && filter->regime.tracks_chaser; i++)
        across = norm2(across, range * sqrt(estimate->relative.covariance[i][i]) / norm3(then));
    hm_triple t = {{{0}}, {range - short_by, 0, 0}, {0}};
    for (int i = 0; i < 3; i++) {
        add_scaled(t.rows[i], 1, sight[i], 3);
        add_scaled(t.rows[i] + 3, -age, sight[i], 3);
        t.values[i] -= dot(sight[i], c->by_thrust, 3);
        t.variances[i] = square(larger(i ? across : norm2(filter->errors.range, short_by), LEAST_POSITION_ERROR)) +
                         square(c->thrust_sigma);
    }
    return take_channel(filter, estimate, HM_SIGHTING, &t, c, sight) ? ALL_AGREES : 0;
}

int hm_estimate_update(const hm_filter *filter, hm_estimate *estimate, hm_sensor sensor, const hm_reading *reading,
                       double time, const hm_thrust *thrust, int is_tested)
{
    double axes[3][3], before[6];
    carried c = carry_back(reading, time, thrust, is_tested);
    if (sensor == HM_RELATIVE_GNSS || sensor == HM_ABSOLUTE_GNSS) {
        hm_lvlh_axes(estimate->target.mean, axes);
        return take_gnss(filter, estimate, sensor == HM_RELATIVE_GNSS, &c, axes);
    }
    memcpy(before, estimate->relative.mean, sizeof before);
    int agrees = sensor == HM_CAMERA ? ALL_AGREES * hm_take_bearing(filter, estimate, reading, c.age)
                                     : take_sighting(filter, estimate, &c);
    for (int i = 0; i < 6 && filter->regime.tracks_chaser; i++)
        estimate->target.mean[i] -= estimate->relative.mean[i] - before[i];
    return agrees;
}
