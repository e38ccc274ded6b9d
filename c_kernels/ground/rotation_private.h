/* Rotations. A quaternion is Hamilton's, scalar first, and takes a body's vectors to the outer frame. */
#pragma once

#include "forces_private.h"

typedef struct {
    double q[4];
} quaternion;

static inline quaternion quaternion_of(const double q[4])
{
    return (quaternion){{q[0], q[1], q[2], q[3]}};
}

static inline quaternion inverse(quaternion a)
{
    return (quaternion){{a.q[0], -a.q[1], -a.q[2], -a.q[3]}};
}

static inline quaternion product(quaternion a, quaternion b)
{
    quaternion result = {{a.q[0] * b.q[0] - dot(a.q + 1, b.q + 1)}};
    cross(a.q + 1, b.q + 1, result.q + 1);
    for (int i = 1; i < 4; i++) result.q[i] += a.q[0] * b.q[i] + b.q[0] * a.q[i];
    return result;
}

/* `turned` may be `vector` itself. */
static inline void rotate(quaternion a, const double vector[3], double turned[3])
{
    double once[3], twice[3];
    cross(a.q + 1, vector, once);
    cross(a.q + 1, once, twice);
    for (int i = 0; i < 3; i++) turned[i] = vector[i] + 2 * (a.q[0] * once[i] + twice[i]);
}

/* The turn about a vector by its length. */
static inline quaternion from_rotation_vector(const double vector[3])
{
    const double angle = sqrt(dot(vector, vector)), scale = angle > 0 ? sin(angle / 2) / angle : 0.5;
    return (quaternion){{cos(angle / 2), scale * vector[0], scale * vector[1], scale * vector[2]}};
}

/* The shorter way round. */
static inline void to_rotation_vector(quaternion a, double vector[3])
{
    const double sine = sqrt(dot(a.q + 1, a.q + 1));
    const double scale = sine > 0 ? copysign(2 * atan2(sine, fabs(a.q[0])) / sine, a.q[0]) : 0;
    for (int i = 0; i < 3; i++) vector[i] = scale * a.q[1 + i];
}

/* The attitude of a frame with these axes, by the largest of the four components (Shepperd, 1978). */
static inline quaternion from_axes(const double axes[3][3])
{
    const double *x = axes[0], *y = axes[1], *z = axes[2];
    /* Row k is 4 q[k] times q. */
    const double rows[4][4] = {
        {1 + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0]},
        {y[2] - z[1], 1 + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2]},
        {z[0] - x[2], x[1] + y[0], 1 - x[0] + y[1] - z[2], y[2] + z[1]},
        {x[1] - y[0], z[0] + x[2], y[2] + z[1], 1 - x[0] - y[1] + z[2]},
    };
    int best = 0;
    for (int k = 1; k < 4; k++)
        if (rows[k][k] > rows[best][best]) best = k;
    quaternion result;
    for (int i = 0; i < 4; i++) result.q[i] = rows[best][i] / (2 * sqrt(rows[best][best]));
    return result;
}
