/* Kepler's equation and the target's local frame, for every ellipse. SI units and radians.
 *
 * A state is a position and a velocity. LVLH is the CCSDS frame: x along-track, y against the orbit
 * normal, z toward the Earth; its velocities are seen turning at h/r^2 about the normal. */
#pragma once
#include "math/status.h"

/* All that relative motion needs of an orbit. It has no node or perigee, which can be undefined. */
typedef struct {
    double mean_motion, e;
    double epoch, mean_anomaly; /* s, and the anomaly at that time */
} hm_orbit;

typedef struct {
    double angle, sine, cosine;
} hm_angle;

/* Solve Kepler's equation, M = E - e sin E, for 0 <= e < 1. These return E and the true anomaly. Neither is
 * wrapped: each keeps the mean anomaly's whole turns. */
hm_angle hm_eccentric_anomaly(double e, double mean_anomaly);
double hm_true_anomaly(double e, double mean_anomaly);

/* The orbit through an inertial state.
 *   eci    m and m/s, at `time` (s), which becomes the epoch
 *   j2     if above 0, the mean motion comes from the energy in that field, and so keeps phase for many turns
 *   orbit  out
 * Returns HM_OK, or HM_BAD_INPUT if the orbit is not an ellipse. */
hm_status hm_orbit_from_state(const double eci[6], double time, double j2, hm_orbit *orbit);

/* The LVLH unit vectors in ECI, as the rows of `axes` (out). Returns the frame's rate h/r^2, in rad/s. */
double hm_lvlh_axes(const double target_eci[6], double axes[3][3]);

/* Convert a relative state, in m and m/s, either way. `offset_eci` is chaser minus target; the last argument is out. */
void hm_lvlh_from_eci(const double target_eci[6], const double offset_eci[6], double lvlh[6]);
void hm_eci_from_lvlh(const double target_eci[6], const double lvlh[6], double offset_eci[6]);

/* The matrix (out) for which lvlh = matrix * offset_eci. */
void hm_lvlh_matrix(const double target_eci[6], double matrix[6][6]);
