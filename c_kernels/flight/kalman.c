#include "kalman.h"

#include "algebra_private.h"
#include "vector_private.h"

HM_VECTORISED double hm_kalman_update(hm_gaussian *belief, const double *row, double innovation, double variance)
{
    double shared[HM_STATES] = {0};
    for (int i = 0; i < belief->size; i++)
        if (row[i] != 0) add_scaled(shared, row[i], belief->covariance[i], HM_STATES);
    double spread = sqrt(dot(row, shared, belief->size) + variance), residual = innovation / spread;
    /* In this form the covariance stays exactly symmetric. */
    for (int i = 0; i < HM_STATES; i++) shared[i] /= spread;
    add_scaled(belief->mean, residual, shared, HM_STATES);
    for (int i = 0; i < belief->size; i++) add_scaled(belief->covariance[i], -shared[i], shared, HM_STATES);
    return residual * residual;
}

HM_VECTORISED void hm_kalman_transform(hm_gaussian *belief, double rows[6][HM_STATES])
{
    int size = belief->size;
    double half[6][HM_STATES] = {{0}};
    for (int i = 0; i < 6; i++)
        for (int k = 0; k < size; k++)
            if (rows[i][k] != 0) add_scaled(half[i], rows[i][k], belief->covariance[k], HM_STATES);
    for (int i = 0; i < 6; i++)
        for (int j = i; j < size; j++)
            belief->covariance[i][j] = belief->covariance[j][i] = j < 6 ? dot(half[i], rows[j], size) : half[i][j];
}

void hm_kalman_disturb(hm_gaussian *belief, const double error[6])
{
    for (int i = 0; i < 6; i++) add_scaled(belief->covariance[i], error[i], error, 6);
}
