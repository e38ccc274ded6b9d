/* Where the Sun and Moon are, and how much of the Sun the Earth hides. Geocentric ECI, SI units. */
#pragma once

typedef struct {
    double sun[6], moon[6]; /* position and velocity */
} hm_sky_knot;

typedef struct {
    int count; /* 0 if no force needs the Sun or Moon; otherwise at least 2 */
    double first_s, spacing_s;
    const hm_sky_knot *knots;
} hm_sky;

/* The Sun's and Moon's positions (out, m), by the cubic through the knots on either side of time_s. */
void hm_sky_at(const hm_sky *sky, double time_s, double sun[3], double moon[3]);

/* The share of the Sun's disc that shows past a spherical Earth: 0 in the umbra, 1 in full light
 * (Montenbruck and Gill 2000, section 3.4.2). */
double hm_sunlit_share(const double position[3], const double sun[3]);

/* Returns a low estimate of the time, in s forward or back, in which a body could reach the penumbra; 0 within it. */
double hm_time_to_penumbra(const double body_eci[6], const double sun[3]);
