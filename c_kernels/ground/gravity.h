/* The Earth's gravity beyond a point mass, in spherical harmonics. */
#pragma once

/* One solid harmonic V + iW, of degree n and order m (Montenbruck and Gill 2000, section 3.2). */
typedef struct {
    double from_last, from_before_last; /* the recursion in n, equation 3.30, that leads to degree n + 1 */
    double weights[6];                  /* the acceleration for each unit of V (x, y, z), then of W; m/s2 */
} hm_gravity_term;

typedef struct {
    int degree, order;            /* degree 0: no field */
    const hm_gravity_term *terms; /* for m from 0 to order + 1, for n from m to degree + 1 */
} hm_gravity_field;

/* The field's acceleration, m/s2, at a position in m. Both are along Earth-fixed axes. */
void hm_gravity(const hm_gravity_field *field, const double position[3], double acceleration[3]);
