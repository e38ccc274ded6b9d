/* Rotations. A quaternion is Hamilton's, scalar first; "a to b" takes a vector's parts in frame a to those in b. */
#pragma once
#include "math/algebra_private.h"

typedef struct {
    double w, v[3];
} quaternion;

static const quaternion NO_TURN = {1, {0, 0, 0}};

static inline quaternion quaternion_of(const double q[4]) { return (quaternion){q[0], {q[1], q[2], q[3]}}; }

static inline void store_quaternion(quaternion q, double to[4])
{
    double size = sqrt(q.w * q.w + dot(q.v, q.v, 3));
    to[0] = q.w / size;
    for (int i = 0; i < 3; i++) to[1 + i] = q.v[i] / size;
}

static inline quaternion inverse(quaternion q) { return (quaternion){q.w, {-q.v[0], -q.v[1], -q.v[2]}}; }

/* b first, then a. */
static inline quaternion compose(quaternion a, quaternion b)
{
    quaternion q = {a.w * b.w - dot(a.v, b.v, 3), {0}};
    cross(a.v, b.v, q.v);
    for (int i = 0; i < 3; i++) q.v[i] += a.w * b.v[i] + b.w * a.v[i];
    return q;
}

/* `out` may be `vector`. */
static inline void rotate(quaternion q, const double vector[3], double out[3])
{
    double once[3], twice[3];
    cross(q.v, vector, once);
    cross(q.v, once, twice);
    for (int i = 0; i < 3; i++) out[i] = vector[i] + 2 * (q.w * once[i] + twice[i]);
}

/* The turn about a rotation vector, by `share` of its length. */
static inline quaternion turn_by(const double vector[3], double share)
{
    double angle = share * norm3(vector), scale = share * (fabs(angle) > 1e-8 ? sin(angle / 2) / angle : 0.5);
    return (quaternion){cos(angle / 2), {scale * vector[0], scale * vector[1], scale * vector[2]}};
}

/* The shorter way round, so that q and -q give the same. */
static inline void rotation_vector(quaternion q, double vector[3])
{
    double sine = norm3(q.v), scale = sine > 1e-12 ? 2 * atan2(sine, fabs(q.w)) / sine : 2;
    for (int i = 0; i < 3; i++) vector[i] = copysign(scale, q.w) * q.v[i];
}

/* The least turn that takes one unit vector to another. */
static inline quaternion turn_between(const double from[3], const double to[3])
{
    quaternion q = {1 + dot(from, to, 3), {0}};
    cross(from, to, q.v);
    if (q.w < 1e-9) cross(from, fabs(from[1]) < 0.9 ? (double[3]){0, 1, 0} : (double[3]){1, 0, 0}, q.v);
    double parts[4];
    store_quaternion(q, parts);
    return quaternion_of(parts);
}

static inline void apply3(const double matrix[3][3], const double x[3], double out[restrict 3])
{
    for (int i = 0; i < 3; i++) out[i] = dot(matrix[i], x, 3);
}
