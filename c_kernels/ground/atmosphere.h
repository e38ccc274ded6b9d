/* The truth's static atmosphere. */
#pragma once

/* Returns the density in kg/m3 at a height in m above the ellipsoid (Vallado 2013, table 8-4, joined by a spline). */
double hm_air_density(double altitude_m);
