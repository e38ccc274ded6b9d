/* The truth's equations of motion, and the geometry that its files share. */
#pragma once

#include <math.h>

#include "truth.h"

#define EARTH_MU 3.986004418e14
#define EARTH_RADIUS 6378137.0

static inline double dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void cross(const double a[3], const double b[3], double product[3])
{
    product[0] = a[1] * b[2] - a[2] * b[1];
    product[1] = a[2] * b[0] - a[0] * b[2];
    product[2] = a[0] * b[1] - a[1] * b[0];
}

typedef struct {
    double axes_eci[3][3];
    double rate; /* rad/s about the orbit normal */
} lvlh_frame;

static inline lvlh_frame lvlh_of(const double target_eci[6])
{
    lvlh_frame frame;
    double momentum[3];
    cross(target_eci, target_eci + 3, momentum);
    const double r = sqrt(dot(target_eci, target_eci)), h = sqrt(dot(momentum, momentum));
    for (int i = 0; i < 3; i++) {
        frame.axes_eci[1][i] = -momentum[i] / h;
        frame.axes_eci[2][i] = -target_eci[i] / r;
    }
    cross(frame.axes_eci[1], frame.axes_eci[2], frame.axes_eci[0]);
    frame.rate = h / (r * r);
    return frame;
}

static inline void add_from_lvlh(const lvlh_frame *frame, const double vector_lvlh[3], double sum_eci[3])
{
    for (int axis = 0; axis < 3; axis++)
        for (int i = 0; i < 3; i++) sum_eci[i] += vector_lvlh[axis] * frame->axes_eci[axis][i];
}

/* The time derivative of each member of the state. */
void hm_truth_rates(const hm_truth *truth, double time_s, const hm_truth_state *state, hm_truth_state *rates);

/* How long solar pressure is sure to stay smooth on both bodies; infinite if there is none. */
double hm_truth_smooth_s(const hm_truth *truth);

/* Whether both bodies are still in orbit. */
hm_truth_status hm_truth_aloft(const hm_truth *truth);
