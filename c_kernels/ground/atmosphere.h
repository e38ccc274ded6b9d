/* The truth's static atmosphere. */
#pragma once

/* Density in kg/m3 at a height in m above the ellipsoid. */
double hm_air_density(double altitude_m);
