/* Linear relative motion about an ellipse (Yamanaka and Ankersen, 2002). Valid for 0 <= e < 1.
 *
 * A free drift is x(t) = F(t) d. States are LVLH, in m and m/s. The six constants d are in m:
 * along-track offset, two in-plane oscillations, drift, and two out-of-plane oscillations. */
#pragma once
#include "orbit.h"

#define HM_DRIFT 3 /* the motion is periodic when this constant is zero */

/* Where the target is at one instant. */
typedef struct {
    double e, rate;      /* rate = sqrt(mu / p^3) */
    double sine, cosine; /* of the true anomaly */
    double elapsed;      /* rate times the time since the orbit's epoch */
} hm_phase;

hm_phase hm_phase_at(const hm_orbit *target, double time);

/* F, and its inverse in closed form. */
void hm_ya_solution(const hm_phase *phase, double matrix[6][6]);
void hm_ya_inverse(const hm_phase *phase, double matrix[6][6]);

/* The first three rows of F. */
void hm_ya_position(const hm_phase *phase, double matrix[3][6]);

/* The time that a circular orbit at the present radius takes for a radian: the scale of all change. */
double hm_radian_time(const hm_phase *phase);
double hm_radian_time_at(const hm_orbit *target, double time);

/* The acceleration in free drift. */
void hm_ya_acceleration(const hm_phase *phase, const double lvlh[6], double acceleration[3]);

/* The transition matrix between two times, in either order. */
void hm_ya_transition(const hm_orbit *target, double from_time, double to_time, double matrix[6][6]);

void hm_ya_propagate(const hm_orbit *target, double from_time, double to_time, double lvlh[6]);

/* The standard deviations at `to_time` of an error with this covariance at `from_time`. Given an
 * ellipsoid's shape matrix, these are the half-widths of the box around its image. */
void hm_ya_spread(const hm_orbit *target, double from_time, double to_time, double covariance[6][6],
                  double spread[6]);

/* The size of the acceleration in free drift, in m/s^2. */
double hm_ya_pull(const hm_orbit *target, double time, const double lvlh[6]);

/* Change a state's along-track velocity to the one that makes its motion periodic. */
void hm_ya_close_orbit(const hm_orbit *target, double time, double lvlh[6]);
