/* The local frame as a rotation. */
#pragma once
#include "dynamics/orbit.h"
#include "math/rotation_private.h"

/* LVLH to ECI, `ahead` seconds after the target's state, and the frame's rate in rad/s about its -y. */
static inline quaternion lvlh_to_eci(const double target_eci[6], double ahead, double *rate)
{
    double axes[3][3], y_now[3];
    *rate = hm_lvlh_axes(target_eci, axes);
    quaternion to_x = turn_between((double[3]){1, 0, 0}, axes[0]);
    rotate(inverse(to_x), axes[1], y_now);
    quaternion now = compose(to_x, turn_by((double[3]){1, 0, 0}, atan2(y_now[2], y_now[1])));
    return compose(now, turn_by((double[3]){0, -*rate, 0}, ahead));
}
