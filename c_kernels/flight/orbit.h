/* Kepler's equation and the target's local frame, for every ellipse. SI units and radians.
 *
 * A state is a position and a velocity. LVLH is the CCSDS frame: x along-track, y against the orbit
 * normal, z toward the Earth; its velocities are seen turning at h/r^2 about the normal. */
#pragma once
#include "status.h"

/* All that relative motion needs of an orbit. It has no node or perigee, which can be undefined. */
typedef struct {
    double mean_motion, e;
    double epoch, mean_anomaly; /* the anomaly is that at the epoch */
} hm_orbit;

typedef struct {
    double angle, sine, cosine;
} hm_angle;

/* Both anomalies are continuous across turns. Valid for 0 <= e < 1. */
hm_angle hm_eccentric_anomaly(double e, double mean_anomaly);
double hm_true_anomaly(double e, double mean_anomaly);

/* The orbit through an inertial state. With j2 > 0 the mean motion comes from the energy in that
 * field, so that it keeps the real orbit's phase for many turns. */
hm_status hm_orbit_from_state(const double eci[6], double time, double j2, hm_orbit *orbit);

/* Rows: the LVLH axes in ECI. Returns the frame's rate. */
double hm_lvlh_axes(const double target_eci[6], double axes[3][3]);

/* `offset_eci` is chaser minus target. */
void hm_lvlh_from_eci(const double target_eci[6], const double offset_eci[6], double lvlh[6]);
void hm_eci_from_lvlh(const double target_eci[6], const double lvlh[6], double offset_eci[6]);

/* The matrix of hm_lvlh_from_eci. */
void hm_lvlh_matrix(const double target_eci[6], double matrix[6][6]);
