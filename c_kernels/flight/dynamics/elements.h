/* Mean relative orbital elements, for near-circular, inclined orbits (D'Amico and Montenbruck 2006).
 *
 * They are chaser minus target, times the target's semi-major axis a, and so in metres. With u the mean argument
 * of latitude, in order:
 *
 *   da,  dlambda = a (du + dOmega cos i),  a d(e cos w),  a d(e sin w),  a di,  a dOmega sin i
 *
 * "Mean" is without the short-period terms of J2, to first order in it and to none in the eccentricity. */
#pragma once

/* The elements of a chaser.
 *   target_eci, offset_eci  m and m/s; the offset is chaser minus target
 *   j2                      0 gives osculating elements
 *   elements                out, m; NaN for an orbit that is no ellipse */
void hm_relative_elements(const double target_eci[6], const double offset_eci[6], double j2, double elements[6]);

/* The inverse, by Newton's method. offset_eci is the output. */
void hm_offset_from_elements(const double target_eci[6], const double elements[6], double j2, double offset_eci[6]);

/* The derivative of the elements in the LVLH state, for a circular orbit through the target's position. */
void hm_elements_matrix(const double target_eci[6], double matrix[6][6]);

/* The inverse of that matrix. */
void hm_elements_inverse(const double target_eci[6], double matrix[6][6]);
