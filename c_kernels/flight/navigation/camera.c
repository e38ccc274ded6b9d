/* Angles-only navigation: the start from a believed relative orbit, and the update with one bearing.
 *
 * A bearing cannot see a scaling of the whole relative orbit (Woffinden and Geller 2009). A plain extended filter
 * moves its estimate but leaves the covariance's long axis where it was, so that the next bearing seems to measure
 * range. Here each correction is applied to the logarithm of range, which turns that axis with the estimate. */
#include "dynamics/elements.h"
#include "navigation/filter_private.h"

/* The states that scale with the relative orbit: its motion, and the forces that are known only through it. */
static int is_scaled(int state) { return state < 6 || (state >= EMPIRICAL && state <= REFLECTIVITY); }

/* The offset from a target that has these elements at t = 0, to a chaser at `time`. */
static void offset_of(const double chaser[6], const double at_zero[6], double j2, double time, double offset[6])
{
    double elements[6], target[6], r = norm3(chaser);
    memcpy(elements, at_zero, sizeof elements);
    elements[1] -= 1.5 * sqrt(HM_MU / r) / r * elements[0] * time;
    memset(offset, 0, 6 * sizeof(double));
    for (int pass = 0; pass < START_PASSES; pass++) {
        for (int i = 0; i < 6; i++) target[i] = chaser[i] - offset[i];
        hm_offset_from_elements(target, elements, j2, offset);
    }
}

int hm_camera_start(const hm_filter *filter, hm_gaussian *offset, const double chaser[6], double time)
{
    const hm_camera *camera = &filter->errors.camera;
    double r = norm3(chaser), period = 2 * HM_PI * r * sqrt(r / HM_MU);
    if (fabs(time) > period || filter->restarts) return 0; /* the belief is out of date */
    offset_of(chaser, camera->start, filter->nominal.j2, time, offset->mean);
    for (int k = 0; k < 6; k++) {
        double elements[6], error[6];
        memcpy(elements, camera->start, sizeof elements);
        elements[k] += 1;
        offset_of(chaser, elements, filter->nominal.j2, time, error);
        /* An error along the orbit follows its curve, which is an error in every other element too. */
        double sigma = norm2(camera->start_sigma[k], square(camera->start_sigma[1]) * 2 / r + LEAST_POSITION_ERROR);
        for (int i = 0; i < 6; i++) error[i] = (error[i] - offset->mean[i]) * sigma;
        hm_kalman_disturb(offset, error);
    }
    return all_finite(offset->mean, 6);
}

int hm_camera_should_see(const hm_filter *filter, const hm_estimate *estimate, double time)
{
    double sun[3], across[3];
    const double *target = estimate->target.mean, *offset = estimate->relative.mean;
    hm_locate_body(&filter->nominal.sun, time, sun);
    cross(target, sun, across);
    if (dot(target, sun, 3) < 0 && norm3(across) < (HM_EARTH_RADIUS + SHADOW_MARGIN) * norm3(sun)) return 0;
    double exclusion = filter->errors.camera.sun_exclusion;
    return exclusion == 0 || -dot(offset, sun, 3) < cos(exclusion + GLARE_MARGIN) * norm3(offset) * norm3(sun);
}

/* The covariance has had the usual update, and the mean has moved from `before`. Redo that move as a scaling by
 * e^a, where a is its share of the range, and a remainder. With s the scaled states and g = d(log range)/d(state):
 *
 *   x <- K (x - a s),   K = e^a on the scaled states;    P <- M P M',   M = K (I - s g') + s_new g' */
static void rescale(hm_gaussian *belief, const double before[HM_STATES])
{
    double gradient[3], share = 0, k[HM_STATES], u[HM_STATES], shared[HM_STATES] = {0};
    for (int i = 0; i < 3; i++) {
        gradient[i] = before[i] / dot(before, before, 3);
        share += gradient[i] * (belief->mean[i] - before[i]);
    }
    double growth = exp(share);
    for (int i = 0; i < belief->size; i++) { /* M = K + u g' */
        k[i] = is_scaled(i) ? growth : 1;
        if (is_scaled(i)) belief->mean[i] = growth * (belief->mean[i] - share * before[i]);
        u[i] = is_scaled(i) ? belief->mean[i] - growth * before[i] : 0;
        shared[i] = dot(belief->covariance[i], gradient, 3);
    }
    double variance = dot(shared, gradient, 3);
    for (int i = 0; i < belief->size; i++)
        for (int j = 0; j <= i; j++)
            belief->covariance[i][j] = belief->covariance[j][i] =
                k[i] * k[j] * belief->covariance[i][j] + k[i] * shared[i] * u[j] + u[i] * k[j] * shared[j] +
                variance * u[i] * u[j];
}

static void widen(hm_estimate *estimate, double ratio)
{
    hm_gaussian *offset = &estimate->relative;
    for (int i = 0; i < offset->size; i++)
        for (int j = 0; j < offset->size && is_scaled(i); j++)
            offset->covariance[i][j] *= is_scaled(j) ? square(BEARING_WIDENING) : 1;
    estimate->widenings++, estimate->widened_by = ratio;
    estimate->bearings = (hm_bearing_tests){0};
}

/* As innovations.c does for the other sensors, but a bearing that is far out is simply not the target. */
static void test_innovations(hm_estimate *estimate, const double whitened[2], int taken)
{
    hm_bearing_tests *seen = &estimate->bearings;
    double chi_square = dot(whitened, whitened, 2);
    seen->near_misses = taken ? 0 : seen->near_misses + (chi_square < NEAR_MISS);
    if (seen->near_misses >= NEAR_MISSES) widen(estimate, sqrt(chi_square / 2));
    if (!taken) return;
    for (int i = 0; i < 2; i++) seen->mean[i] += (whitened[i] - seen->mean[i]) / BEARING_MEMORY;
    chi_square = dot(seen->mean, seen->mean, 2) * (2 * BEARING_MEMORY - 1);
    if (chi_square > BEARING_ALARM) widen(estimate, sqrt(chi_square / 2));
}

int hm_take_bearing(const hm_filter *filter, hm_estimate *estimate, const hm_reading *reading, double age)
{
    const hm_camera *camera = &filter->errors.camera;
    hm_gaussian *offset = &estimate->relative;
    double sight[3], normal[3], axes[2][3], before[HM_STATES], innovation[3], whitened[3];
    memcpy(before, offset->mean, sizeof before);
    for (int i = 0; i < 3; i++) sight[i] = age * before[3 + i] - before[i];
    double range = norm3(sight), depth = dot(reading->values, sight, 3) / range;
    if (!(depth > 0.5 * norm3(reading->values))) return 0;
    /* The image's axes come from the predicted direction: measured ones would pull the range towards zero. */
    cross(estimate->target.mean, estimate->target.mean + 3, normal);
    cross(sight, normal, axes[1]);
    cross(axes[1], sight, axes[0]);
    hm_triple t = {.variances[2] = 1};
    for (int k = 0; k < 2; k++) {
        double length = norm3(axes[k]);
        add_scaled(t.rows[k], -1 / (length * range), axes[k], 3);
        add_scaled(t.rows[k] + 3, age / (length * range), axes[k], 3);
        t.rows[k][CAMERA_BIAS + k] = 1;
        t.values[k] = dot(reading->values, axes[k], 3) / (length * depth);
        t.variances[k] = square(camera->noise) + square((camera->target_size + LEAST_POSITION_ERROR) / range);
    }
    int taken = hm_kalman_update_gated(offset, &t, BEARING_GATE, innovation, whitened);
    if (taken) rescale(offset, before);
    test_innovations(estimate, whitened, taken);
    return taken;
}
