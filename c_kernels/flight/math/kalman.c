#include "math/kalman.h"

#include <stddef.h>

#include "math/algebra_private.h"
#include "math/vector_private.h"

/* The entries of a row that are in use, rounded up to whole vector lanes. */
static int width_of(const hm_gaussian *belief) { return (belief->size + 3) & ~3; }

void hm_kalman_copy(const hm_gaussian *from, hm_gaussian *to)
{
    int rows = from->size > to->size ? from->size : to->size;
    memcpy(to, from, offsetof(hm_gaussian, covariance) + (size_t)rows * sizeof from->covariance[0]);
}

/* shared = P row', the covariance of the state with a measurement. */
static void cross_covariance(const hm_gaussian *belief, const double *row, double shared[HM_STATES])
{
    memset(shared, 0, HM_STATES * sizeof(double));
    for (int i = 0; i < belief->size; i++)
        if (is_set(row + i)) lane_add_scaled(shared, row[i], belief->covariance[i], width_of(belief));
}

/* With `shared` divided by the innovation's standard deviation, the covariance stays exactly symmetric. */
static void correct(hm_gaussian *belief, const double shared[HM_STATES], double whitened)
{
    int width = width_of(belief);
    lane_add_scaled(belief->mean, whitened, shared, width);
    for (int i = 0; i < belief->size; i++)
        if (is_set(shared + i)) lane_add_scaled(belief->covariance[i], -shared[i], shared, width);
}

HM_VECTORISED double hm_kalman_update(hm_gaussian *belief, const double *row, double innovation, double variance)
{
    double shared[HM_STATES];
    cross_covariance(belief, row, shared);
    double sigma = sqrt(dot(row, shared, belief->size) + variance);
    for (int i = 0; i < HM_STATES; i++) shared[i] /= sigma;
    correct(belief, shared, innovation / sigma);
    return square(innovation / sigma);
}

HM_VECTORISED int hm_kalman_update_gated(hm_gaussian *belief, const hm_triple *measured, double gate,
                                         double innovation[3], double whitened[3])
{
    /* Three scalar updates, worked out before any is applied: each leaves out what the earlier ones explain. */
    double shared[3][HM_STATES];
    int width = width_of(belief);
    for (int k = 0; k < 3; k++) {
        const double *row = measured->rows[k];
        double unexplained = innovation[k] = measured->values[k] - lane_dot(row, belief->mean, width);
        cross_covariance(belief, row, shared[k]);
        for (int earlier = 0; earlier < k; earlier++) {
            double overlap = lane_dot(row, shared[earlier], width);
            lane_add_scaled(shared[k], -overlap, shared[earlier], width);
            unexplained -= overlap * whitened[earlier];
        }
        double per_sigma = 1 / sqrt(lane_dot(row, shared[k], width) + measured->variances[k]);
        for (int i = 0; i < HM_STATES; i++) shared[k][i] *= per_sigma;
        whitened[k] = unexplained * per_sigma;
    }
    if (!(dot(whitened, whitened, 3) < gate)) return 0;
    for (int k = 0; k < 3; k++) correct(belief, shared[k], whitened[k]);
    return 1;
}

HM_VECTORISED void hm_kalman_transform(hm_gaussian *belief, double rows[6][HM_STATES])
{
    double half[6][HM_STATES];
    for (int i = 0; i < 6; i++) cross_covariance(belief, rows[i], half[i]);
    for (int i = 0; i < 6; i++)
        for (int j = i; j < belief->size; j++)
            belief->covariance[i][j] = belief->covariance[j][i] =
                j < 6 ? lane_dot(half[i], rows[j], width_of(belief)) : half[i][j];
}

void hm_kalman_disturb(hm_gaussian *belief, const double error[6])
{
    for (int i = 0; i < 6; i++) add_scaled(belief->covariance[i], error[i], error, 6);
}

void hm_kalman_decay(hm_gaussian *belief, int state, double kept, double sigma)
{
    double variance = belief->covariance[state][state];
    belief->mean[state] *= kept;
    for (int i = 0; i < belief->size && variance != 0; i++)
        belief->covariance[i][state] = belief->covariance[state][i] *= kept;
    belief->covariance[state][state] = kept * kept * variance + (1 - kept * kept) * sigma * sigma;
}
