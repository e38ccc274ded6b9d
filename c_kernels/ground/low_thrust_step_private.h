/* One Runge-Kutta step along an extremal, in a fixed regime: its error, derivatives and interpolant. */
#ifndef HM_LOW_THRUST_STEP_PRIVATE_H
#define HM_LOW_THRUST_STEP_PRIVATE_H

#include <string.h>

#include "low_thrust_dynamics_private.h"
#include "low_thrust_tableau_private.h"

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST_VECTORS __attribute__((flatten, target_clones("avx2", "default")))
#else
#define WIDEST_VECTORS
#endif

enum { GROUPS = HM_LT_MAX_DIRECTIONS / LANES };

typedef struct {
    model model;
    double longitude, step;
    point stage[ALL_STAGES];
    bool interpolated;
    double interpolant[7][WIDTH];
    int groups;
    model_change model_change[GROUPS];
    lanes change[GROUPS][HM_LT_STATES];
} integrator;

/* Sine and cosine a little past a point whose own are known: Taylor's series, exact to rounding below 0.7. */
static inline void place(point *x, const point *from, double angle)
{
    const double a = angle * angle, a2 = a * a, a4 = a2 * a2;
    const double s = angle * ((1 - a * (1. / 6)) + a2 * (1. / 120 - a * (1. / 5040))
                              + a4 * ((1. / 362880 - a * (1. / 39916800))
                                      + a2 * (1. / 6227020800 - a * (1. / 1307674368000))));
    const double c = (1 - a * 0.5) + a2 * (1. / 24 - a * (1. / 720))
                     + a4 * ((1. / 40320 - a * (1. / 3628800)) + a2 * (1. / 479001600 - a * (1. / 87178291200))
                             + a4 * (1. / 20922789888000));
    x->s = from->s * c + from->c * s;
    x->c = from->c * c - from->s * s;
}

static inline void combine(const integrator *it, const double *weights, int count, double *restrict sum)
{
    double total[WIDTH] = {0};
    for (int j = 0; j < count; j++) {
        if (weights[j] == 0) continue;
        for (int i = 0; i < WIDTH; i++) total[i] += weights[j] * it->stage[j].rate[i];
    }
    for (int i = 0; i < WIDTH; i++) sum[i] = it->step * total[i];
}

WIDEST_VECTORS static void run_stages(integrator *it, int first, int last)
{
    for (int k = first; k <= last; k++) {
        point *x = &it->stage[k];
        combine(it, stage_weights(k), k, x->y);
        for (int i = 0; i < WIDTH; i++) x->y[i] += it->stage[0].y[i];
        place(x, &it->stage[0], STAGE_AT[k] * it->step);
        if (it->model.regime == OFF && k != END_STAGE) evaluate_coast(&it->model, x);
        else evaluate(&it->model, x);
    }
}

/* A step that adds to the longitude with no rounding, which would otherwise build up. */
static double representable(const integrator *it, double step)
{
    return (it->longitude + step) - it->longitude;
}

static void take_step(integrator *it, double step)
{
    it->step = step;
    it->interpolated = false;
    run_stages(it, 1, END_STAGE);
}

/* The step's error as a multiple of the error allowed. */
WIDEST_VECTORS static double step_error(const integrator *it, const double *over_allowed)
{
    double squares[2] = {0, 0}, error[WIDTH];
    for (int order = 0; order < 2; order++) {
        combine(it, order ? ERROR3_WEIGHTS : ERROR5_WEIGHTS, END_STAGE, error);
        for (int i = 0; i < WIDTH; i++) squares[order] += error[i] * over_allowed[i] * error[i] * over_allowed[i];
    }
    return squares[0] == 0 ? 0 : squares[0] / sqrt(squares[0] + 0.01 * squares[1]);
}

WIDEST_VECTORS static void differentiate_step(integrator *it)
{
    for (int group = 0; group < it->groups; group++) {
        point_change at[END_STAGE];
        for (int k = 0; k <= END_STAGE; k++) {
            lanes dy[HM_LT_STATES];
            for (int i = 0; i < HM_LT_STATES; i++) dy[i] = it->change[group][i];
            for (int j = 0; j < k; j++) {
                const double weight = it->step * stage_weights(k)[j];
                if (weight == 0) continue;
                for (int i = 0; i < HM_LT_STATES; i++) dy[i] += weight * at[j].rate[i];
            }
            const model_change *dm = &it->model_change[group];
            if (k == END_STAGE) memcpy(it->change[group], dy, sizeof dy);
            else if (it->model.regime == OFF) linearise_coast(&it->model, &it->stage[k], dm, dy, at[k].rate);
            else linearise(&it->model, &it->stage[k], dm, dy, &at[k]);
        }
    }
}

/* The state and the steering at a fraction of the step just taken. */
WIDEST_VECTORS static void interpolate(integrator *it, double fraction, point *x)
{
    const point *start = &it->stage[0], *end = &it->stage[END_STAGE];
    double(*f)[WIDTH] = it->interpolant;
    if (!it->interpolated) {
        run_stages(it, END_STAGE + 1, ALL_STAGES - 1);
        for (int i = 0; i < WIDTH; i++) {
            f[0][i] = end->y[i] - start->y[i];
            f[1][i] = it->step * start->rate[i] - f[0][i];
            f[2][i] = 2 * f[0][i] - it->step * (start->rate[i] + end->rate[i]);
        }
        for (int k = 0; k < 4; k++) combine(it, INTERPOLANT_WEIGHTS[k], ALL_STAGES, f[3 + k]);
        it->interpolated = true;
    }
    const double a = fraction, b = 1 - fraction;
    for (int i = 0; i < WIDTH; i++) {
        const double tail = f[3][i] + a * (f[4][i] + b * (f[5][i] + a * f[6][i]));
        x->y[i] = start->y[i] + a * (f[0][i] + b * (f[1][i] + a * (f[2][i] + b * tail)));
    }
    place(x, start, fraction * it->step);
    steer(&it->model, x);
}

#endif
