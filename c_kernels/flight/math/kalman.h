/* The algebra of a Kalman filter, for up to HM_STATES states (Bierman 1977, chapter 2).
 * Units are the caller's. Entries beyond `size` must be zero. */
#pragma once

#define HM_STATES 28

typedef struct {
    int size;
    double mean[HM_STATES];
    double covariance[HM_STATES][HM_STATES];
} hm_gaussian;

/* As an assignment does, but faster where few of the states are in use. */
void hm_kalman_copy(const hm_gaussian *from, hm_gaussian *to);

/* Take in one scalar measurement of row . state.
 *   innovation  the measurement minus its prediction
 *   variance    of the measurement's noise; above 0
 * Returns the squared innovation over its own variance. */
double hm_kalman_update(hm_gaussian *belief, const double *row, double innovation, double variance);

/* Three measurements of rows . state, with independent noise. */
typedef struct {
    double rows[3][HM_STATES], values[3], variances[3];
} hm_triple;

/* Take in three measurements together, unless their chi-square is above `gate`.
 *   innovation  out, each measurement minus its prediction
 *   whitened    out, the innovations made independent and of unit variance
 * Returns whether they were taken. */
int hm_kalman_update_gated(hm_gaussian *belief, const hm_triple *measured, double gate, double innovation[3],
                           double whitened[3]);

/* Carry the covariance through a transition that changes only the first six states; these are its rows. */
void hm_kalman_transform(hm_gaussian *belief, double rows[6][HM_STATES]);

/* Add an independent error of standard deviation 1 along this vector of the first six states. */
void hm_kalman_disturb(hm_gaussian *belief, const double error[6]);

/* One step of a first-order Gauss-Markov state: x <- kept x + noise.
 *   kept   exp(-step / time constant), from 0 to 1; with 0, the state starts afresh
 *   sigma  the standard deviation that the state settles at */
void hm_kalman_decay(hm_gaussian *belief, int state, double kept, double sigma);
