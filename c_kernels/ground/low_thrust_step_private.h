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

/* Unrolled, a loop over the tableau skips its zeros for nothing. With a sanitizer that is slow to compile. */
#ifdef __SANITIZE_ADDRESS__
#define UNROLLED
#else
#define UNROLLED _Pragma("GCC unroll 16")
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

/* The step times a weighted sum of the stages' rates. */
static inline void combine(const integrator *it, const double *weights, int count, double *restrict sum)
{
    typedef double loose __attribute__((vector_size(sizeof(lanes)), aligned(sizeof(double)), may_alias));
    for (int i = 0; i < WIDTH; i += LANES) {
        lanes total = {0};
        UNROLLED
        for (int j = 0; j < count; j++)
            if (weights[j] != 0) total += weights[j] * *(const loose *)&it->stage[j].rate[i];
        *(loose *)&sum[i] = it->step * total;
    }
}

WIDEST_VECTORS __attribute__((noinline)) static void evaluate_stage(const model *restrict m, point *restrict x)
{
    evaluate(m, x);
}

static inline void run_stages(integrator *it, int first, int last)
{
    UNROLLED
    for (int k = first; k <= last; k++) {
        point *x = &it->stage[k];
        combine(it, stage_weights(k), k, x->y);
        for (int i = 0; i < WIDTH; i++) x->y[i] += it->stage[0].y[i];
        place(x, &it->stage[0], STAGE_AT[k] * it->step);
        if (it->model.regime == OFF && k != END_STAGE) evaluate_coast(&it->model, x);
        else evaluate_stage(&it->model, x);
    }
}

/* A step that adds to the longitude with no rounding, which would otherwise build up. */
static double representable(const integrator *it, double step)
{
    return (it->longitude + step) - it->longitude;
}

WIDEST_VECTORS static void take_step(integrator *it, double step)
{
    it->step = step;
    it->interpolated = false;
    run_stages(it, 1, END_STAGE);
}

/* The step's error as a multiple of the error allowed. */
WIDEST_VECTORS static double step_error(const integrator *it, const double *over_allowed)
{
    double squares[2] = {0, 0}, error[WIDTH];
    UNROLLED
    for (int order = 0; order < 2; order++) {
        combine(it, order ? ERROR3_WEIGHTS : ERROR5_WEIGHTS, END_STAGE, error);
        for (int i = 0; i < WIDTH; i++) squares[order] += error[i] * over_allowed[i] * error[i] * over_allowed[i];
    }
    return squares[0] == 0 ? 0 : squares[0] / sqrt(squares[0] + 0.01 * squares[1]);
}

/* The change of one variable at a stage. */
static inline void advance_change(const integrator *it, const lanes *start, const point_change *at, int stage, int i,
                                  lanes *dy)
{
    lanes sum = {0};
    UNROLLED
    for (int j = 0; j < stage; j++)
        if (stage_weights(stage)[j] != 0) sum += stage_weights(stage)[j] * at[j].rate[i];
    dy[i] = start[i] + it->step * sum;
}

/* Out of line, since twelve copies would not fit the instruction cache. */
WIDEST_VECTORS __attribute__((noinline)) static void linearise_stage(
    const model *restrict m, const point *restrict x, const model_change *restrict dm, const lanes *restrict dy,
    point_change *restrict out)
{
    linearise(m, x, dm, dy, out);
}

static inline void differentiate_burn(const integrator *it, const model_change *dm, lanes *change)
{
    point_change at[END_STAGE];
    lanes dy[HM_LT_STATES];
    UNROLLED
    for (int k = 0; k < END_STAGE; k++) {
        for (int i = 0; i < HM_LT_STATES; i++)
            if (i != TIME) advance_change(it, change, at, k, i, dy);
        linearise_stage(&it->model, &it->stage[k], dm, dy, &at[k]);
    }
    for (int i = 0; i < HM_LT_STATES; i++) advance_change(it, change, at, END_STAGE, i, change);
}

/* On a coast five variables move, and only the costate of longitude feeds back into the rates. */
static inline void differentiate_coast(const integrator *it, const model_change *dm, lanes *change)
{
    static const int MOVING[] = {TIME, CO_P, CO_EX, CO_EY, CO_L};
    point_change at[END_STAGE];
    lanes dy[HM_LT_STATES];
    memcpy(dy, change, sizeof dy);
    UNROLLED
    for (int k = 0; k < END_STAGE; k++) {
        advance_change(it, change, at, k, CO_L, dy);
        linearise_coast(&it->model, &it->stage[k], dm, dy, at[k].rate);
    }
    for (int i = 0; i < 5; i++) advance_change(it, change, at, END_STAGE, MOVING[i], change);
}

WIDEST_VECTORS static void differentiate_step(integrator *it)
{
    for (int group = 0; group < it->groups; group++) {
        if (it->model.regime == OFF) differentiate_coast(it, &it->model_change[group], it->change[group]);
        else differentiate_burn(it, &it->model_change[group], it->change[group]);
    }
}

/* The state at a fraction of the step just taken. */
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
        UNROLLED
        for (int k = 0; k < 4; k++) combine(it, INTERPOLANT_WEIGHTS[k], ALL_STAGES, f[3 + k]);
        it->interpolated = true;
    }
    const double a = fraction, b = 1 - fraction;
    for (int i = 0; i < WIDTH; i++) {
        const double tail = f[3][i] + a * (f[4][i] + b * (f[5][i] + a * f[6][i]));
        x->y[i] = start->y[i] + a * (f[0][i] + b * (f[1][i] + a * (f[2][i] + b * tail)));
    }
    place(x, start, fraction * it->step);
}

#endif
