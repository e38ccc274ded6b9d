/* Starting an estimate from its first readings, and publishing it as a navigation solution. */
#include "navigation/filter_private.h"

/* Standard deviations of the model's errors, as shares of its values. The air's density is often out by a
 * factor of three, and a reflectivity by half. */
static const double DENSITY_ERROR = 1, REFLECTIVITY_ERROR = 0.4;
static const double LEAST_DENSITY = 0.01;   /* of the model's */
static const double EMPIRICAL_RADIANS = 25; /* of orbit: the time constant of an unmodelled acceleration */
/* With a camera that acceleration is the drag of an unknown target, which changes by 30% in three orbits. */
static const double UNKNOWN_DRAG_RADIANS = 480;
enum { MATURE = 1000 }; /* fixes; an estimate that does not start from readings will not improve with its age */

static void start_from(hm_gaussian *belief, double axes[3][3], const double sigmas[6], double age)
{
    double floored[6];
    for (int i = 0; i < 6; i++) floored[i] = floored_sigma(sigmas, i) + age * (i < 3 ? 5 * age : 10);
    disturb_along(belief, axes, 0, floored);
    disturb_along(belief, axes, 3, floored + 3);
    add_scaled(belief->mean, age, belief->mean + 3, 3);
}

void hm_estimate_priors(const hm_filter *filter, hm_estimate *estimate, int first, double time)
{
    const hm_sensor_errors *errors = &filter->errors;
    const double *reflectivity = filter->nominal.reflectivity;
    double sigmas[HM_STATES] = {[DENSITY] = DENSITY_ERROR};
    sigmas[REFLECTIVITY] = REFLECTIVITY_ERROR * norm2(reflectivity[HM_TARGET], reflectivity[HM_CHASER]);
    for (int i = 0; i < 3; i++) {
        sigmas[SCALE + i] = errors->accelerometer_scale[i];
        sigmas[BIAS + i] = errors->relative_bias[i];
        sigmas[CORRELATED + i] = errors->relative_correlated[i];
        estimate->accelerometer.bias_variance[i] = square(errors->accelerometer_bias[i]);
    }
    if (has_camera(filter)) {
        sigmas[CAMERA_BIAS] = sigmas[CAMERA_BIAS + 1] = errors->camera.bias;
        sigmas[EMPIRICAL] = errors->camera.drag_sigma;
    }
    for (int state = first; state < HM_STATES; state++)
        estimate->relative.covariance[state][state] = square(sigmas[state]);
    for (int channel = 0; channel < HM_CHANNELS; channel++) estimate->innovations[channel].last_taken = time;
    estimate->relative.size = first < USUAL_STATES ? USUAL_STATES : HM_STATES;
}

void hm_estimate_anchor(const hm_filter *filter, hm_estimate *estimate, const hm_reading *absolute, double time)
{
    const hm_gaussian *offset = &estimate->relative;
    double axes[3][3], sigmas[6];
    estimate->target = (hm_gaussian){.size = 6};
    for (int i = 0; i < 6; i++) {
        estimate->target.mean[i] = absolute->values[i] - offset->mean[i];
        sigmas[i] = norm2(filter->errors.absolute[i], has_camera(filter) ? 0 : sqrt(offset->covariance[i][i]));
    }
    hm_lvlh_axes(absolute->values, axes);
    start_from(&estimate->target, axes, sigmas, time - absolute->time);
}

int hm_estimate_start(const hm_filter *filter, hm_estimate *estimate, const hm_reading *readings, double time)
{
    const hm_sensor_errors *errors = &filter->errors;
    const hm_reading *absolute = &readings[HM_ABSOLUTE_GNSS], *relative = &readings[HM_RELATIVE_GNSS];
    const hm_reading *sighting = &readings[HM_RANGE_BEARING];
    hm_orbit orbit;
    if (!absolute->present || !(relative->present || sighting->present || has_camera(filter))) return 0;
    if (hm_orbit_from_state(absolute->values, time, 0, &orbit) != HM_OK) return 0;

    *estimate = (hm_estimate){.valid = 1};
    hm_gaussian *offset = &estimate->relative;
    double axes[3][3], sigmas[6];
    hm_lvlh_axes(absolute->values, axes);
    if (relative->present) {
        memcpy(offset->mean, relative->values, sizeof relative->values);
        start_from(offset, axes, errors->relative, time - relative->time);
    } else if (has_camera(filter) && hm_camera_start(filter, offset, absolute->values, time)) {
        estimate->fixes = MATURE;
    } else if (!sighting->present) {
        return 0;
    } else {
        double sight[3][3], range = sighting->values[0];
        hm_sight_axes(axes, sighting->values, sight);
        add_scaled(offset->mean, range, sight[0], 3);
        for (int i = 0; i < 6; i++)
            sigmas[i] = i < 3 ? errors->range + range * (errors->bearing + range / HM_EARTH_RADIUS) : 10 + range / 300;
        start_from(offset, axes, sigmas, 0);
    }
    hm_estimate_anchor(filter, estimate, absolute, time);
    hm_estimate_priors(filter, estimate, SCALE, time);
    for (int i = 0; i < 3 && relative->present; i++) { /* the first fix holds these errors too */
        offset->covariance[BIAS + i][BIAS + i] = offset->covariance[CORRELATED + i][CORRELATED + i] = 0;
        add_absorbed_error(offset, BIAS + i, (double[3]){i == 0, i == 1, i == 2}, square(errors->relative_bias[i]));
        add_absorbed_error(offset, CORRELATED + i, axes[i], square(errors->relative_correlated[i]));
    }
    return 1;
}

void hm_estimate_model(const hm_filter *filter, const hm_estimate *estimate, double time, hm_model *model)
{
    const double *mean = estimate->relative.mean;
    double r = norm3(estimate->target.mean);
    *model = filter->nominal;
    model->density *= larger(1 + mean[DENSITY], LEAST_DENSITY);
    model->reflectivity[HM_CHASER] += mean[REFLECTIVITY];
    memcpy(model->empirical, mean + EMPIRICAL, sizeof model->empirical);
    model->empirical_epoch = time;
    model->empirical_time_constant =
        (has_camera(filter) ? UNKNOWN_DRAG_RADIANS : EMPIRICAL_RADIANS) * r * sqrt(r / HM_MU);
    hm_thrusters_gain(&filter->thrusters, model->gain);
}

static void add_through(double matrix[6][6], const hm_gaussian *belief, double covariance[6][6])
{
    for (int i = 0; i < 6; i++) {
        double row[6] = {0};
        for (int k = 0; k < 6; k++) add_scaled(row, matrix[i][k], belief->covariance[k], 6);
        for (int j = 0; j < 6; j++) covariance[i][j] += dot(row, matrix[j], 6);
    }
}

/* With a camera the offset's error is the target's own, so in its frame that covariance follows the orbit's curve,
 * as margins need. But `lvlh` is rectilinear, and its error includes the turn of the frame with the target. */
static void publish_rectilinear_sigmas(const hm_estimate *estimate, double frame[6][6], double turning[6][6],
                                       hm_navigation *solution)
{
    double both[6][6], covariance[6][6] = {{0}};
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++) both[i][j] = frame[i][j] - turning[i][j];
    add_through(both, &estimate->relative, covariance);
    add_through(turning, &estimate->target, covariance);
    for (int i = 0; i < 6; i++) solution->sigma[i] = sqrt(clamp(covariance[i][i], 0, 1e40));
}

void hm_estimate_publish(hm_filter *filter, const hm_estimate *estimate)
{
    double frame[6][6], turning[6][6];
    hm_navigation *solution = &filter->solution;
    hm_estimate_model(filter, estimate, solution->time, &solution->model);
    memcpy(solution->target_eci, estimate->target.mean, sizeof solution->target_eci);
    memcpy(solution->offset_eci, estimate->relative.mean, sizeof solution->offset_eci);
    hm_lvlh_matrix(solution->target_eci, frame);
    apply6(frame, solution->offset_eci, solution->lvlh);

    /* An error in the target's state turns the frame; at 30 km that outweighs the relative error. */
    for (int j = 0; j < 6; j++) {
        double nudged[6], lvlh[6], nudge = j < 3 ? 1 : 1e-3;
        memcpy(nudged, solution->target_eci, sizeof nudged);
        nudged[j] += nudge;
        hm_lvlh_from_eci(nudged, solution->offset_eci, lvlh);
        for (int i = 0; i < 6; i++) turning[i][j] = (lvlh[i] - solution->lvlh[i]) / nudge;
    }
    memset(solution->covariance, 0, sizeof solution->covariance);
    add_through(frame, &estimate->relative, solution->covariance);
    add_through(turning, &estimate->target, solution->covariance);
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < 6; i++)
            for (int j = 0; j < 6; j++)
                solution->covariance[i][j] += turning[i][k] * turning[j][k] * square(filter->errors.absolute_bias[k]);
    for (int i = 0; i < 6; i++) solution->sigma[i] = sqrt(clamp(solution->covariance[i][i], 0, 1e40));
    if (has_camera(filter)) publish_rectilinear_sigmas(estimate, frame, turning, solution);
    solution->fixes = estimate->fixes;
    memcpy(solution->thrust_dv, estimate->thrust_dv, sizeof solution->thrust_dv);
    add_scaled(solution->thrust_dv, 1 - estimate->relative.mean[FALSE_SHARE], estimate->disputed_dv, 3);
    solution->disturbance = estimate->disturbance;
    solution->disturbance.velocity = filter->thrusters.expected.resolution;
    solution->accelerometer_is_trusted = estimate->accelerometer.trust == HM_TRUSTED;
    solution->accelerometer_agrees = solution->accelerometer_is_trusted && !estimate->accelerometer.in_dispute;
    for (int i = 0; i < 6; i++)
        memcpy(solution->thruster_covariance[i], filter->thrusters.errors.covariance[i], sizeof solution->sigma);
}
