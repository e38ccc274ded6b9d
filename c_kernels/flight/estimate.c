#include "filter_private.h"

/* The harmonics above J2 pull with about this fraction of g (Re / r)^3, and their gradient is about
 * this many times that over r. Such errors last for minutes, and are treated as white over that time. */
static const double UNMODELLED_GRAVITY = 1e-5, GRADIENT_FACTOR = 5, CORRELATION_TIME = 300;
static const double UNMODELLED_DRAG = 0.1, DENSITY_ERROR = 0.4, LEAST_ACCELERATION = 2e-9;
static const double LASTING_TIDE = 0.05; /* the part of that gradient's pull that an orbit does not average out */
static const double LEAST_POSITION_ERROR = 1e-4, LEAST_VELOCITY_ERROR = 1e-6;
static const double GATE = 35; /* chi-square of three axes: one good reading in ten million is lost */

static double sigma_of(const double sigmas[6], int i)
{
    return larger(sigmas[i], i < 3 ? LEAST_POSITION_ERROR : LEAST_VELOCITY_ERROR);
}

/* Add independent errors along the LVLH axes, to position (offset 0) or velocity (offset 3). */
static void disturb_along(hm_gaussian *belief, double axes[3][3], int offset, const double sigmas[3])
{
    for (int axis = 0; axis < 3; axis++) {
        double error[6] = {0};
        add_scaled(error + offset, sigmas[axis], axes[axis], 3);
        hm_kalman_disturb(belief, error);
    }
}

static void start_from(hm_gaussian *belief, double axes[3][3], const double sigmas[6], double age)
{
    double floored[6];
    for (int i = 0; i < 6; i++) floored[i] = sigma_of(sigmas, i) + age * (i < 3 ? 5 * age : 10);
    disturb_along(belief, axes, 0, floored);
    disturb_along(belief, axes, 3, floored + 3);
    add_scaled(belief->mean, age, belief->mean + 3, 3);
}

/* Rows: along the line of sight and across it, in ECI. Azimuth turns from x to y, elevation towards -z. */
static void sight_axes(double axes[3][3], const double reading[3], double sight[3][3])
{
    double ca = cos(reading[1]), sa = sin(reading[1]), ce = cos(reading[2]), se = sin(reading[2]);
    const double lvlh[3][3] = {{ce * ca, ce * sa, -se}, {-sa, ca, 0}, {se * ca, se * sa, ce}};
    memset(sight, 0, 9 * sizeof(double));
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) add_scaled(sight[i], lvlh[i][j], axes[j], 3);
}

int hm_estimate_start(const hm_filter *filter, hm_estimate *estimate, const hm_reading *readings, double time)
{
    const hm_sensor_errors *errors = &filter->errors;
    const hm_reading *absolute = &readings[HM_ABSOLUTE_GNSS], *relative = &readings[HM_RELATIVE_GNSS];
    const hm_reading *sighting = &readings[HM_RANGE_BEARING];
    hm_orbit orbit;
    if (!absolute->present || !(relative->present || sighting->present)) return 0;
    if (hm_orbit_from_state(absolute->values, time, 0, &orbit) != HM_OK) return 0;

    *estimate = (hm_estimate){.valid = 1, .target.size = 6, .relative.size = HM_STATES};
    hm_gaussian *target = &estimate->target, *offset = &estimate->relative;
    double axes[3][3], sigmas[6];
    hm_lvlh_axes(absolute->values, axes);
    if (relative->present) {
        memcpy(offset->mean, relative->values, sizeof relative->values);
        start_from(offset, axes, errors->relative, time - relative->time);
    } else {
        double sight[3][3], range = sighting->values[0];
        sight_axes(axes, sighting->values, sight);
        add_scaled(offset->mean, range, sight[0], 3);
        for (int i = 0; i < 6; i++)
            sigmas[i] = i < 3 ? errors->range + range * (errors->bearing + range / HM_EARTH_RADIUS) : 10 + range / 300;
        start_from(offset, axes, sigmas, 0);
    }
    for (int i = 0; i < 6; i++) {
        target->mean[i] = absolute->values[i] - offset->mean[i];
        sigmas[i] = norm2(errors->absolute[i], sqrt(offset->covariance[i][i]));
    }
    start_from(target, axes, sigmas, time - absolute->time);

    for (int i = 0; i < 3; i++) {
        double bias = relative->present ? square(errors->relative_bias[i]) : 0; /* the first fix holds it too */
        offset->covariance[SCALE + i][SCALE + i] = square(errors->accelerometer_scale[i]);
        offset->covariance[BIAS + i][BIAS + i] = square(errors->relative_bias[i]);
        offset->covariance[i][i] += bias;
        offset->covariance[i][BIAS + i] = offset->covariance[BIAS + i][i] = -bias;
    }
    offset->covariance[DENSITY][DENSITY] = square(DENSITY_ERROR);
    return 1;
}

static void add_white_acceleration(hm_gaussian *belief, double sigma)
{
    double density = sigma * sigma * CORRELATION_TIME;
    for (int i = 0; i < 3; i++) {
        belief->covariance[i][i] += density / 3;
        belief->covariance[i][3 + i] += density / 2;
        belief->covariance[3 + i][i] += density / 2;
        belief->covariance[3 + i][3 + i] += density;
    }
}

static void drift_rows(const double state[6], double j2, double rows[6][HM_STATES])
{
    double middle[3], gradient[3][3];
    for (int i = 0; i < 3; i++) middle[i] = state[i] - state[3 + i] / 2;
    hm_gravity_gradient(middle, j2, gradient);
    memset(rows, 0, 6 * HM_STATES * sizeof(double));
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            rows[i][j] = rows[3 + i][3 + j] = (i == j) + gradient[i][j] / 2;
            rows[i][3 + j] = (i == j) + gradient[i][j] / 6;
            rows[3 + i][j] = gradient[i][j];
        }
}

static void believed_model(const hm_filter *filter, const hm_estimate *estimate, hm_model *model)
{
    *model = filter->nominal;
    model->density *= larger(1 + estimate->relative.mean[DENSITY], 0.01);
    hm_thrusters_gain(&filter->thrusters, model->gain);
}

/* The predictor has flown the commands. Put right what the accelerometer saw otherwise, and return the
 * doubt that remains in each axis's delta-v. */
static void take_thrust(const hm_filter *filter, hm_gaussian *offset, const hm_reading *accelerometer,
                        const hm_model *model, hm_thrust *thrust, double rows[6][HM_STATES], double uncertainty[3])
{
    double size = norm3(thrust->commanded.dv), lever = thrust->commanded.lever,
           expected = square(filter->thrusters.sensor_error);
    for (int i = 0; i < 6; i++) expected += filter->thrusters.errors.covariance[i][i];
    double gross = smaller(0.2, 5 * sqrt(expected)) * size + LEAST_VELOCITY_ERROR;
    for (int axis = 0; axis < 3; axis++) {
        thrust->expected[axis] = dot(model->gain[axis], thrust->commanded.dv, 3);
        if (!accelerometer->present) continue;
        thrust->measured[axis] = accelerometer->values[axis] / (1 + offset->mean[SCALE + axis]);
        thrust->surplus[axis] = thrust->measured[axis] - thrust->expected[axis];
        thrust->gross |= fabs(thrust->surplus[axis]) > gross;
    }
    thrust->taken = accelerometer->present && accelerometer->time > filter->distrusted_until;
    for (int axis = 0; axis < 3; axis++) {
        double surplus = thrust->surplus[axis], *along = thrust->axes[axis];
        uncertainty[axis] = size; /* unseen, a burn may not have happened at all */
        if (!thrust->taken) continue;
        add_scaled(offset->mean, surplus * lever, along, 3);
        add_scaled(offset->mean + 3, surplus, along, 3);
        for (int i = 0; i < 3; i++) {
            rows[i][SCALE + axis] = -thrust->measured[axis] * lever * along[i];
            rows[3 + i][SCALE + axis] = -thrust->measured[axis] * along[i];
        }
        /* A gross surplus may as well be the accelerometer's fault, so GNSS gets the last word. */
        uncertainty[axis] = 1e-5 * size + fabs(surplus) * (fabs(surplus) > gross ? 1 : 1e-3);
    }
}

void hm_witnessed_surplus(const hm_thrust *thrust, const hm_estimate *estimate, double surplus[3])
{
    double corrected[3];
    for (int i = 0; i < 3; i++) corrected[i] = estimate->relative.mean[3 + i] - thrust->predicted_velocity[i];
    for (int axis = 0; axis < 3; axis++)
        surplus[axis] = dot(thrust->axes[axis], corrected, 3) + thrust->taken * thrust->surplus[axis];
}

int hm_estimate_propagate(const hm_filter *filter, hm_estimate *estimate, const hm_reading *accelerometer,
                          double time, const hm_burn *burns, int burn_count, hm_thrust *thrust)
{
    hm_gaussian *target = &estimate->target, *offset = &estimate->relative;
    hm_model model;
    hm_predictor predictor;
    believed_model(filter, estimate, &model);
    hm_predictor_start(&predictor, &model, time - 1, target->mean, offset->mean, burns, burn_count);
    if (hm_predictor_advance(&predictor, time, 1000) != HM_OK) return 0;
    hm_predictor_eci(&predictor, target->mean, offset->mean);

    double rows[6][HM_STATES], chaser[6], drag[3], r = norm3(target->mean);
    double gravity = UNMODELLED_GRAVITY * HM_MU / (r * r) * square(HM_EARTH_RADIUS / r) * HM_EARTH_RADIUS / r;
    double heights = (r - model.density_radius) / model.scale_height;
    double target_drag = model.density > 0 ? model.density * exp(-heights) * model.ballistic[HM_TARGET] * 3e7 : 0;
    drift_rows(target->mean, model.j2, rows);
    hm_kalman_transform(target, rows);
    add_white_acceleration(target, gravity + DENSITY_ERROR * target_drag + LEAST_ACCELERATION);

    for (int i = 0; i < 6; i++) chaser[i] = target->mean[i] + offset->mean[i];
    drift_rows(chaser, model.j2, rows);
    hm_differential_drag(&predictor, drag);
    for (int i = 0; i < 3; i++) {
        rows[3 + i][DENSITY] = drag[i] / larger(1 + offset->mean[DENSITY], 0.01);
        rows[i][DENSITY] = rows[3 + i][DENSITY] / 2;
    }
    *thrust = (hm_thrust){.commanded = hm_commanded_until(burns, burn_count, time)};
    int thrusting = norm3(thrust->commanded.dv) > 0 || (accelerometer->present && norm3(accelerometer->values) > 0);
    double uncertainty[3], middle[6];
    if (thrusting) {
        memcpy(middle, target->mean, sizeof middle);
        add_scaled(middle, -thrust->commanded.lever, target->mean + 3, 3);
        hm_lvlh_axes(middle, thrust->axes);
        take_thrust(filter, offset, accelerometer, &model, thrust, rows, uncertainty);
        memcpy(thrust->predicted_velocity, offset->mean + 3, sizeof thrust->predicted_velocity);
    }
    hm_kalman_transform(offset, rows);
    double tide = GRADIENT_FACTOR * gravity * norm3(offset->mean) / r;
    add_white_acceleration(offset, tide + UNMODELLED_DRAG * norm3(drag) + LEAST_ACCELERATION);
    double density_doubt = sqrt(offset->covariance[DENSITY][DENSITY]) / larger(1 + offset->mean[DENSITY], 0.01);
    estimate->lasting_acceleration = LASTING_TIDE * tide + norm2(density_doubt, UNMODELLED_DRAG) * norm3(drag);
    if (thrusting) {
        disturb_along(offset, thrust->axes, 0, uncertainty);
        disturb_along(offset, thrust->axes, 3, uncertainty);
    }
    return 1;
}

/* Three scalar measurements, kept only if together they pass the gate. */
typedef struct {
    double rows[3][HM_STATES], values[3], variances[3];
} triple;

static int take_gated(hm_gaussian *belief, const triple *t)
{
    hm_gaussian before = *belief;
    double chi_square = 0;
    for (int i = 0; i < 3; i++) {
        double innovation = t->values[i] - dot(t->rows[i], belief->mean, belief->size);
        chi_square += hm_kalman_update(belief, t->rows[i], innovation, t->variances[i]);
    }
    if (!(chi_square < GATE)) *belief = before;
    return chi_square < GATE;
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
    hm_gaussian *belief = is_relative ? &estimate->relative : &estimate->target;
    const double *sigmas = is_relative ? filter->errors.relative : filter->errors.absolute;
    double values[6], acceleration[3] = {0, 0, 0}, chaser[3], uncertainty = 0;
    memcpy(values, reading->values, sizeof values);
    if (age > 0) {
        for (int i = 0; i < 3; i++)
            chaser[i] = estimate->target.mean[i] + estimate->relative.mean[i] - estimate->target.mean[3 + i] * age / 2;
        add_gravity(acceleration, chaser, 1);
        add_scaled(chaser, -1, estimate->relative.mean, 3);
        if (is_relative) add_gravity(acceleration, chaser, -1);
        uncertainty = 3e-3 * norm3(acceleration) * age;
        add_scaled(values, -age * age / 2, acceleration, 3);
        add_scaled(values + 3, age, acceleration, 3);
    }
    if (!is_relative) {
        add_scaled(values, -1, estimate->relative.mean, 6);
        add_scaled(values, age, estimate->relative.mean + 3, 3);
    }
    int agrees = 0;
    for (int part = 3; part >= 0; part -= 3) {
        triple t = {{{0}}, {0}, {0}};
        double offset_variance = 0;
        for (int i = part; i < part + 3 && !is_relative; i++) offset_variance += estimate->relative.covariance[i][i];
        for (int axis = 0; axis < 3; axis++) {
            add_scaled(t.rows[axis] + part, 1, axes[axis], 3);
            if (part == 0) add_scaled(t.rows[axis] + 3, -age, axes[axis], 3);
            if (part == 0 && is_relative) add_scaled(t.rows[axis] + BIAS, 1, axes[axis], 3);
            t.values[axis] = dot(axes[axis], values + part, 3);
            t.variances[axis] = square(sigma_of(sigmas, part + axis)) + offset_variance + square(uncertainty);
            /* An absolute bias is not estimated. Counting it several times over keeps the gate open. */
            if (part == 0 && !is_relative) t.variances[axis] += square(norm3(filter->errors.absolute_bias));
        }
        if (take_gated(belief, &t)) agrees |= part ? VELOCITY_AGREES : POSITION_AGREES;
    }
    return agrees;
}

static int take_sighting(const hm_filter *filter, hm_estimate *estimate, const hm_reading *reading, double age)
{
    double then[6], axes[3][3], sight[3][3], range = reading->values[0];
    memcpy(then, estimate->target.mean, sizeof then);
    add_scaled(then, -age, estimate->target.mean + 3, 3);
    hm_lvlh_axes(then, axes);
    sight_axes(axes, reading->values, sight);
    /* The sight axes are themselves measured, which foreshortens the range a little. */
    double across = range * norm2(filter->errors.bearing, 3e-6), short_by = range * square(filter->errors.bearing);
    triple t = {{{0}}, {range - short_by, 0, 0}, {0}};
    for (int i = 0; i < 3; i++) {
        add_scaled(t.rows[i], 1, sight[i], 3);
        add_scaled(t.rows[i] + 3, -age, sight[i], 3);
        t.variances[i] = square(larger(i ? across : norm2(filter->errors.range, short_by), LEAST_POSITION_ERROR));
    }
    return take_gated(&estimate->relative, &t) ? ALL_AGREES : 0;
}

int hm_estimate_update(const hm_filter *filter, hm_estimate *estimate, hm_sensor sensor, const hm_reading *reading,
                       double time)
{
    if (sensor == HM_RANGE_BEARING) return take_sighting(filter, estimate, reading, time - reading->time);
    double axes[3][3];
    hm_lvlh_axes(estimate->target.mean, axes);
    return take_gnss(filter, estimate, sensor == HM_RELATIVE_GNSS, reading, time - reading->time, axes);
}

static void add_through(double matrix[6][6], const hm_gaussian *belief, double covariance[6][6])
{
    for (int i = 0; i < 6; i++) {
        double row[6] = {0};
        for (int k = 0; k < 6; k++) add_scaled(row, matrix[i][k], belief->covariance[k], 6);
        for (int j = 0; j < 6; j++) covariance[i][j] += dot(row, matrix[j], 6);
    }
}

void hm_estimate_publish(hm_filter *filter, const hm_estimate *estimate)
{
    double frame[6][6], turning[6][6];
    believed_model(filter, estimate, &filter->model);
    memcpy(filter->target_eci, estimate->target.mean, sizeof filter->target_eci);
    memcpy(filter->offset_eci, estimate->relative.mean, sizeof filter->offset_eci);
    hm_lvlh_matrix(filter->target_eci, frame);
    apply6(frame, filter->offset_eci, filter->lvlh);

    /* An error in the target's state turns the frame; at 30 km that outweighs the relative error. */
    for (int j = 0; j < 6; j++) {
        double nudged[6], lvlh[6], nudge = j < 3 ? 1 : 1e-3;
        memcpy(nudged, filter->target_eci, sizeof nudged);
        nudged[j] += nudge;
        hm_lvlh_from_eci(nudged, filter->offset_eci, lvlh);
        for (int i = 0; i < 6; i++) turning[i][j] = (lvlh[i] - filter->lvlh[i]) / nudge;
    }
    hm_gaussian target = estimate->target;
    for (int i = 0; i < 3; i++) target.covariance[i][i] += square(filter->errors.absolute_bias[i]);
    memset(filter->covariance, 0, sizeof filter->covariance);
    add_through(frame, &estimate->relative, filter->covariance);
    add_through(turning, &target, filter->covariance);
    for (int i = 0; i < 6; i++) filter->sigma[i] = sqrt(clamp(filter->covariance[i][i], 0, 1e40));
    filter->fixes = estimate->fixes;
    filter->acceleration_sigma = estimate->lasting_acceleration;
}
