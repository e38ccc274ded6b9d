#include "navigation/attitude.h"

#include "math/rotation_private.h"
#include "math/statistics_private.h"

enum { PATIENCE = 3 };                       /* star readings refused in a row, after which the gyro is blamed */
static const double LEAST_ERROR = 1e-6;      /* rad */
static const double UNMEASURED_TURN = 1e-3;  /* rad; how wrong the dynamics alone may be in a second */

static void start(hm_attitude *a, const double star[4], double bias_sigma)
{
    store_quaternion(quaternion_of(star), a->q);
    a->belief = (hm_gaussian){.size = 6};
    for (int i = 0; i < 3; i++) {
        a->belief.covariance[i][i] = square(a->errors.star[i] + LEAST_ERROR);
        a->belief.covariance[3 + i][3 + i] = square(bias_sigma);
    }
    a->valid = 1, a->rejected = 0;
}

static void measure_turn(hm_attitude *a, const double *gyro, const double expected[3], const double *star)
{
    if (gyro) {
        for (int i = 0; i < 3; i++) a->turn[i] = gyro[i] - a->bias[i];
        double bias_variance = larger(a->belief.covariance[3][3], a->belief.covariance[4][4]);
        a->turn_sigma =
            sqrt(square(a->errors.walk + LEAST_ERROR) + square(a->errors.scale * norm3(a->turn)) + bias_variance);
    } else if (star && dot(a->last_star, a->last_star, 4) > 0) {
        rotation_vector(compose(inverse(quaternion_of(a->last_star)), quaternion_of(star)), a->turn);
        a->turn_sigma = 2 * norm3(a->errors.star) + LEAST_ERROR;
    } else {
        memcpy(a->turn, expected, sizeof a->turn);
        a->turn_sigma = UNMEASURED_TURN;
    }
}

static void propagate(hm_attitude *a, int by_gyro)
{
    quaternion turn = turn_by(a->turn, 1);
    double rows[6][HM_STATES] = {{0}};
    store_quaternion(compose(quaternion_of(a->q), turn), a->q);
    for (int i = 0; i < 3; i++) {
        rotate(turn, (double[3]){i == 0, i == 1, i == 2}, rows[i]); /* a row of the turn's transpose */
        rows[i][3 + i] = -by_gyro, rows[3 + i][3 + i] = 1;
    }
    hm_kalman_transform(&a->belief, rows);
    double white = by_gyro ? norm2(a->errors.walk + LEAST_ERROR, a->errors.scale * norm3(a->turn)) : a->turn_sigma;
    for (int i = 0; i < 3; i++) {
        a->belief.covariance[i][i] += square(white);
        a->belief.covariance[3 + i][3 + i] += square(a->errors.bias_walk);
    }
}

static int take_star(hm_attitude *a, const double star[4])
{
    hm_triple measured = {{{0}}, {0}, {0}};
    double innovation[3], whitened[3], *error = a->belief.mean;
    rotation_vector(compose(inverse(quaternion_of(a->q)), quaternion_of(star)), measured.values);
    for (int i = 0; i < 3; i++)
        measured.rows[i][i] = 1, measured.variances[i] = square(a->errors.star[i] + LEAST_ERROR);
    if (!hm_kalman_update_gated(&a->belief, &measured, GATE_CHI_SQUARE, innovation, whitened)) {
        if (++a->rejected >= PATIENCE) start(a, star, a->errors.bias + smaller(norm3(innovation) / PATIENCE, 0.1));
        return 0;
    }
    store_quaternion(compose(quaternion_of(a->q), turn_by(error, 1)), a->q);
    add_scaled(a->bias, 1, error + 3, 3);
    memset(error, 0, 6 * sizeof(double));
    a->rejected = 0;
    return 1;
}

int hm_attitude_step(hm_attitude *a, const double *gyro, const double expected[3], const double *star)
{
    int taken = star != 0;
    measure_turn(a, gyro, expected, star);
    if (a->valid) propagate(a, gyro != 0);
    if (star && a->valid) taken = take_star(a, star);
    else if (star) start(a, star, a->errors.bias);
    for (int i = 0; i < 4; i++) a->last_star[i] = star ? star[i] : 0;
    return taken;
}
