/* Linear relative motion about an ellipse (Yamanaka and Ankersen, 2002). Valid for 0 <= e < 1.
 *
 * A free drift is x(t) = F(t) d. States are LVLH, in m and m/s. The six constants d are in m, and times in s:
 * along-track offset, two in-plane oscillations, drift, and two out-of-plane oscillations. */
#pragma once
#include "dynamics/orbit.h"

#define HM_DRIFT 3 /* the motion is periodic when this constant is zero */

/* Where the target is at one instant. */
typedef struct {
    double e, rate;      /* rate = sqrt(mu / p^3) */
    double sine, cosine; /* of the true anomaly */
    double elapsed;      /* rate times the time since the orbit's epoch */
} hm_phase;

/* Returns the target's phase at `time`. */
hm_phase hm_phase_at(const hm_orbit *target, double time);

/* The fundamental matrix F (out), and its inverse in closed form. */
void hm_ya_solution(const hm_phase *phase, double matrix[6][6]);
void hm_ya_inverse(const hm_phase *phase, double matrix[6][6]);

/* The first three rows of F. */
void hm_ya_position(const hm_phase *phase, double matrix[3][6]);

/* Both return sqrt(r^3 / mu) in s, at the target's present radius. It is the time scale of relative motion, so
 * steps and sample spacings are set as multiples of it. */
double hm_radian_time(const hm_phase *phase);
double hm_radian_time_at(const hm_orbit *target, double time);

/* The acceleration (out, m/s2) of a state in free drift, as seen in LVLH: the Tschauner-Hempel equations. */
void hm_ya_acceleration(const hm_phase *phase, const double lvlh[6], double acceleration[3]);

/* The state transition matrix (out), F(to_time) F(from_time)^-1. The times may be in either order. */
void hm_ya_transition(const hm_orbit *target, double from_time, double to_time, double matrix[6][6]);

/* Carry a state (in and out) along its free drift, forward or back. */
void hm_ya_propagate(const hm_orbit *target, double from_time, double to_time, double lvlh[6]);

/* Propagate an error: spread = sqrt(diag(T covariance T')), with T the transition matrix.
 *   covariance  of the state at from_time
 *   spread      out, standard deviations at to_time, m and m/s
 * Given an ellipsoid's shape matrix instead, the result is the half-widths of the box around its image. */
void hm_ya_sigmas(const hm_orbit *target, double from_time, double to_time, double covariance[6][6],
                  double spread[6]);

/* Returns the magnitude of hm_ya_acceleration, in m/s2. */
double hm_ya_pull(const hm_orbit *target, double time, const double lvlh[6]);

/* Change a state's along-track velocity to the one that makes its motion periodic. */
void hm_ya_close_orbit(const hm_orbit *target, double time, double lvlh[6]);
