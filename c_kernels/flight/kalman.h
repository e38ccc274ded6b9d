/* The algebra of a Kalman filter, for up to HM_STATES states. */
#pragma once

#define HM_STATES 13

typedef struct {
    int size;
    double mean[HM_STATES];
    double covariance[HM_STATES][HM_STATES];
} hm_gaussian;

/* Take in one scalar measurement of row . state. Returns its squared innovation over that's variance. */
double hm_kalman_update(hm_gaussian *belief, const double *row, double innovation, double variance);

/* Carry the covariance through a transition that changes only the first six states; these are its rows. */
void hm_kalman_transform(hm_gaussian *belief, double rows[6][HM_STATES]);

/* Add an independent error of standard deviation 1 along this vector of the first six states. */
void hm_kalman_disturb(hm_gaussian *belief, const double error[6]);
