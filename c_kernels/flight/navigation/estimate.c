/* Starting an estimate from its first readings, and publishing it as a navigation solution. */
#include "navigation/filter_private.h"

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
    for (int i = CAMERA_BIAS; i < CAMERA_BIAS + 2; i++) sigmas[i] = larger(sigmas[i], errors->camera.bias);
    sigmas[EMPIRICAL] = errors->camera.drag_sigma;
    for (int state = first; state < HM_STATES; state++)
        estimate->relative.covariance[state][state] = square(sigmas[state]);
    for (int channel = 0; channel < HM_CHANNELS; channel++) estimate->innovations[channel].last_taken = time;
    estimate->relative.size = first < USUAL_STATES ? USUAL_STATES : HM_STATES;
}

void hm_estimate_anchor(const hm_filter *filter, hm_estimate *estimate, const hm_kept_orbit *chaser)
{
    const hm_gaussian *offset = &estimate->relative;
    double axes[3][3], sigmas[6];
    hm_kept_orbit_sigmas(filter, chaser, sigmas);
    estimate->target = (hm_gaussian){.size = 6};
    for (int i = 0; i < 6; i++) {
        estimate->target.mean[i] = chaser->state[i] - offset->mean[i];
        if (!filter->regime.tracks_chaser) sigmas[i] = norm2(sigmas[i], sqrt(offset->covariance[i][i]));
    }
    hm_lvlh_axes(chaser->state, axes);
    start_from(&estimate->target, axes, sigmas, 0);
}

int hm_estimate_start(const hm_filter *filter, hm_estimate *estimate, hm_queue *queue, long long second)
{
    const hm_sensor_errors *errors = &filter->errors;
    const hm_reading *relative = readings_in(queue, HM_RELATIVE_GNSS, second).last;
    const hm_reading *sighting = readings_in(queue, HM_RANGE_BEARING, second).last;
    const hm_kept_orbit chaser = estimate->kept;
    double time = (double)second, axes[3][3], sigmas[6];
    if (!chaser.valid || time < filter->first_fix || !(relative || sighting || filter->regime.starts_from_belief))
        return 0;

    *estimate = (hm_estimate){.kept = chaser};
    hm_gaussian *offset = &estimate->relative;
    hm_lvlh_axes(chaser.state, axes);
    if (relative) {
        memcpy(offset->mean, relative->values, sizeof relative->values);
        start_from(offset, axes, errors->relative, time - relative->time);
    } else if (filter->regime.starts_from_belief && hm_camera_start(filter, offset, chaser.state, time)) {
        estimate->fixes = MATURE;
    } else if (!sighting) {
        return 0;
    } else {
        double sight[3][3], range = sighting->values[0];
        hm_sight_axes(axes, sighting->values, sight);
        add_scaled(offset->mean, range, sight[0], 3);
        for (int i = 0; i < 6; i++)
            sigmas[i] = i < 3 ? errors->range + range * (errors->bearing + range / HM_EARTH_RADIUS) : 10 + range / 300;
        start_from(offset, axes, sigmas, time - sighting->time);
    }
    hm_estimate_anchor(filter, estimate, &chaser);
    hm_estimate_priors(filter, estimate, SCALE, time);
    for (int i = 0; i < 3 && relative; i++) { /* the first fix holds these errors too */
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
    model->empirical_time_constant = filter->regime.empirical_radians * r * sqrt(r / HM_MU);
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

static void publish_relative(const hm_filter *filter, const hm_estimate *estimate, hm_navigation *solution)
{
    double frame[6][6], turning[6][6];
    hm_estimate_model(filter, estimate, solution->time, &solution->model);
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
    if (filter->regime.tracks_chaser) publish_rectilinear_sigmas(estimate, frame, turning, solution);
    solution->fixes = estimate->fixes;
    memcpy(solution->thrust_dv, estimate->thrust_dv, sizeof solution->thrust_dv);
    add_scaled(solution->thrust_dv, 1 - estimate->relative.mean[FALSE_SHARE], estimate->disputed_dv, 3);
    solution->disturbance = estimate->disturbance;
    solution->disturbance.velocity = filter->thrusters.expected.resolution;
    for (int i = 0; i < 6; i++)
        memcpy(solution->thruster_covariance[i], filter->thrusters.errors.covariance[i], sizeof solution->sigma);
}

void hm_estimate_publish(const hm_filter *filter, const hm_estimate *estimate, hm_navigation *solution)
{
    const hm_calibration *calibration = &estimate->accelerometer;
    solution->has_orbit = estimate->valid || estimate->kept.valid;
    if (solution->has_orbit)
        memcpy(solution->target_eci, estimate->valid ? estimate->target.mean : estimate->kept.state,
               sizeof solution->target_eci);
    solution->valid = estimate->valid && estimate->fixes >= 2;
    solution->last_fix = filter->last_fix;
    solution->is_angles_only = filter->regime.starts_from_belief;
    /* Without the relative sensors, nothing can speak against the accelerometer. */
    solution->accelerometer_is_trusted = !estimate->valid || calibration->trust == HM_TRUSTED;
    solution->accelerometer_agrees = estimate->valid && calibration->trust == HM_TRUSTED && !calibration->in_dispute;
    if (solution->valid) publish_relative(filter, estimate, solution);
}

int hm_filter_relative_at(const hm_filter *filter, long long second, double lvlh[6], double sigmas[6])
{
    const hm_estimate *estimate = &filter->estimates[slot_of(second)];
    if (second < filter->first_second || second > filter->cursor.second || !estimate->valid) return 0;
    const double(*p)[HM_STATES] = estimate->relative.covariance;
    hm_lvlh_from_eci(estimate->target.mean, estimate->relative.mean, lvlh);
    for (int i = 0; i < 6; i++) {
        int first = i - i % 3;
        sigmas[i] = sqrt(p[first][first] + p[first + 1][first + 1] + p[first + 2][first + 2]);
    }
    return 1;
}
