/* The filter's time update, and what it allows for the forces that the predictor gets wrong. */
#include "navigation/filter_private.h"

static void add_white_acceleration(hm_gaussian *belief, double spectral_density)
{
    for (int i = 0; i < 3; i++) {
        belief->covariance[i][i] += spectral_density / 3;
        belief->covariance[i][3 + i] += spectral_density / 2;
        belief->covariance[3 + i][i] += spectral_density / 2;
        belief->covariance[3 + i][3 + i] += spectral_density;
    }
}

/* The transition of a free drift over the second that ends in this state. */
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

/* The column of a state that scales an acceleration. */
static void set_force_column(double rows[6][HM_STATES], int state, const double acceleration[3])
{
    for (int i = 0; i < 3; i++) rows[i][state] = acceleration[i] / 2, rows[3 + i][state] = acceleration[i];
}

/* The standard deviation of the gravity that the model leaves out, at a radius: the Earth's, then all. */
static double unmodelled_gravity(double r) { return UNMODELLED_GRAVITY * HM_MU * square(HM_EARTH_RADIUS / (r * r)); }

static void propagate_target(hm_gaussian *target, const hm_model *model, double sunlight)
{
    double rows[6][HM_STATES], r = norm3(target->mean);
    double heights = (r - model->density_radius) / model->scale_height;
    double drag = model->density > 0 ? model->density * exp(-heights) * ORBITAL_SPEED_SQUARED / 2 : 0;
    /* Far from the Earth these forces change slowly, so that their errors last longer than minutes. */
    double radian_time = r * sqrt(r / HM_MU), lasting = larger(CORRELATION_TIME, radian_time / 3);
    double sigma = unmodelled_gravity(r) + (model->third_bodies ? 0.2 : 1) * LUNISOLAR_TIDE * r +
                   drag * model->ballistic[HM_TARGET] + sunlight * model->reflectivity[HM_TARGET] + LEAST_ACCELERATION;
    drift_rows(target->mean, model->j2, rows);
    hm_kalman_transform(target, rows);
    add_white_acceleration(target, sigma * sigma * lasting);
}

/* Once the innovations have shown a correlated error that nobody declared, its size follows the mean square of
 * its own estimate. That is a step of expectation-maximisation (Shumway and Stoffer 1982). */
static void learn_correlated(const hm_sensor_errors *errors, hm_estimate *estimate, double axes[3][3])
{
    hm_gaussian *offset = &estimate->relative;
    double seen = 0, variance = square(estimate->learnt_correlated);
    if (variance == 0) return;
    for (int i = CORRELATED; i < CORRELATED + 3; i++) seen += square(offset->mean[i]) + offset->covariance[i][i];
    seen = larger(seen - dot(errors->relative_correlated, errors->relative_correlated, 3), 0) / 3;
    /* It grows faster than it falls, since too small a figure is the dangerous one. */
    double memory = seen > variance ? CORRELATION_TIME / 10 : 10 * CORRELATION_TIME;
    double growth = (seen - variance) / memory;
    estimate->learnt_correlated = sqrt(variance + growth);
    for (int i = 0; i < 3 && growth > 0; i++) add_absorbed_error(offset, CORRELATED + i, axes[i], growth);
}

static void decay_markov_states(const hm_filter *filter, hm_estimate *estimate, const hm_model *model,
                                double empirical_sigma)
{
    hm_gaussian *offset = &estimate->relative;
    double correlated_kept = exp(-1 / filter->errors.correlation_time);
    double empirical_kept = 1 - 1 / model->empirical_time_constant;
    for (int i = 0; i < 3; i++) {
        double correlated_sigma = norm2(filter->errors.relative_correlated[i], estimate->learnt_correlated);
        hm_kalman_decay(offset, CORRELATED + i, correlated_kept, correlated_sigma);
        /* An acceleration that has been found once may as well be there later. */
        double sigma = norm2(empirical_sigma, offset->mean[EMPIRICAL + i]);
        hm_kalman_decay(offset, EMPIRICAL + i, empirical_kept, norm2(sigma, i ? 0 : filter->errors.camera.drag_sigma));
    }
    offset->covariance[DENSITY][DENSITY] += square(DENSITY_WANDER) * (model->density > 0);
}

/* The position noise's power at the low frequencies at which an acceleration shows. */
static double position_noise(const hm_filter *filter, const hm_estimate *estimate)
{
    const hm_sensor_errors *errors = &filter->errors;
    double correlated = square(errors->relative_correlated[0]) + square(estimate->learnt_correlated);
    double white =
        square(floored_sigma(errors->relative, 0)) * (1 + estimate->innovations[HM_GNSS_POSITION].excess_noise);
    return larger(white + 2 * correlated * smaller(errors->correlation_time, CORRELATION_TIME),
                  filter->regime.least_position_noise);
}

int hm_estimate_propagate(const hm_filter *filter, hm_estimate *estimate, const hm_thrust_input *input, double time,
                          hm_thrust *thrust)
{
    hm_gaussian *target = &estimate->target, *offset = &estimate->relative;
    hm_model model;
    hm_predictor predictor;
    hm_estimate_model(filter, estimate, time - 1, &model);
    hm_predictor_start(&predictor, &model, time - 1, target->mean, offset->mean, input->burns, input->count);
    if (hm_predictor_advance(&predictor, time, PREDICTOR_STEPS) != HM_OK) return 0;
    hm_predictor_eci(&predictor, target->mean, offset->mean);

    double rows[6][HM_STATES], chaser[6], drag[3], nominal_drag[3] = {0, 0, 0}, light[3], middle[6];
    double pressure = hm_sunlight(&predictor, light);
    propagate_target(target, &model, pressure);

    *thrust = (hm_thrust){.input = input};
    thrust->commanded = hm_commanded_until(&filter->thrusters.expected, input->burns, input->count, time);
    thrust->commanded.active |= input->pulse_sigma > 0; /* even a couple, which should give no delta-v */
    for (int i = 0; i < 3; i++) thrust->commanded.pulse_variance[i] += square(input->pulse_sigma);
    for (int i = 0; i < 3; i++) thrust->expected[i] = dot(model.gain[i], thrust->commanded.dv, 3);
    memcpy(middle, target->mean, sizeof middle);
    add_scaled(middle, -thrust->commanded.lever, target->mean + 3, 3);
    hm_lvlh_axes(middle, thrust->axes);

    for (int i = 0; i < 6; i++) chaser[i] = target->mean[i] + offset->mean[i];
    drift_rows(filter->regime.tracks_chaser ? target->mean : chaser, model.j2, rows);
    hm_differential_drag(&predictor, drag);
    if (model.density > 0) add_scaled(nominal_drag, filter->nominal.density / model.density, drag, 3);
    set_force_column(rows, DENSITY, nominal_drag);
    set_force_column(rows, REFLECTIVITY, light);
    for (int axis = 0; axis < 3; axis++) set_force_column(rows, EMPIRICAL + axis, thrust->axes[axis]);
    hm_take_thrust(filter, estimate, time, thrust, rows);
    hm_kalman_transform(offset, rows);

    double r = norm3(target->mean), range = norm3(offset->mean);
    double tide = (GRADIENT_FACTOR * unmodelled_gravity(r) / r + !model.third_bodies * LUNISOLAR_TIDE) * range;
    double sunlight = pressure * fabs(model.reflectivity[HM_CHASER] - model.reflectivity[HM_TARGET]);
    double unexplained = UNMODELLED_DRAG * larger(norm3(drag), norm3(nominal_drag)) + UNMODELLED_SUNLIGHT * sunlight;
    double swing = filter->regime.drag_swing * norm2(filter->errors.camera.drag_sigma, offset->mean[EMPIRICAL]);
    double acceleration_noise = square(tide + unexplained + CROSSWIND * swing + LEAST_ACCELERATION) * CORRELATION_TIME;
    add_white_acceleration(offset, acceleration_noise);
    if (swing > 0) disturb_along(offset, thrust->axes, 3, (double[3]){swing * sqrt(CORRELATION_TIME), 0, 0});
    acceleration_noise += square(swing) * CORRELATION_TIME;
    if (norm3(thrust->sigmas) > 0) {
        disturb_along(offset, thrust->axes, 0, thrust->sigmas);
        disturb_along(offset, thrust->axes, 3, thrust->sigmas);
    }
    learn_correlated(&filter->errors, estimate, thrust->axes);
    decay_markov_states(filter, estimate, &model, UNMODELLED_DRAG * norm3(drag) + LEAST_EMPIRICAL);

    double along_drag = dot(nominal_drag, thrust->axes[0], 3);
    estimate->disturbance = (hm_disturbance){
        .lasting = LASTING_TIDE * tide + UNMODELLED_DRAG * norm3(drag),
        .learnable = sqrt(larger(square(along_drag) * offset->covariance[DENSITY][DENSITY] +
                                     2 * along_drag * offset->covariance[DENSITY][EMPIRICAL] +
                                     offset->covariance[EMPIRICAL][EMPIRICAL],
                                 0)),
        .solar = pressure * sqrt(larger(offset->covariance[REFLECTIVITY][REFLECTIVITY], 0)),
        .position_noise = position_noise(filter, estimate),
        .acceleration_noise = acceleration_noise,
    };
    return 1;
}
