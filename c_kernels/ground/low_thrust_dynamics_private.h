/* The Hamiltonian system of the transfer in equinoctial elements, and its linearisation.
 *
 *   H = cost(throttle) - throttle co_mass / exhaust_speed + co_L drift + reach primer . u
 *
 * Rates are derived in time and then divided by dL/dt: changing the variable first would put the normal
 * thrust in a denominator and make the control law a cubic. Single letters are the thesis's. */
#ifndef HM_LOW_THRUST_DYNAMICS_PRIVATE_H
#define HM_LOW_THRUST_DYNAMICS_PRIVATE_H

#include <math.h>
#include <stdbool.h>

#include "low_thrust.h"

enum { P, EX, EY, HX, HY, MASS, TIME, CO_P, CO_EX, CO_EY, CO_HX, CO_HY, CO_MASS, CO_L, COST, WIDTH = 16 };

/* Four directions of differentiation at once. */
enum { LANES = 4 };
typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));

typedef enum { OFF, PARTIAL, FULL } throttle_regime;

/* The regime is held through a step, so that the rates stay smooth even past a switching. */
typedef struct {
    double thrust, flow, linear, curved, exponent, cone_sin, cone_cos;
    bool has_cone, quadratic; /* quadratic: the exponent is 2 and no direction changes it */
    throttle_regime regime;
    int edge; /* 0 inside the cone; 1 or -1 on its forward or backward edge */
} model;

typedef struct {
    lanes thrust, linear, curved, exponent, cone;
} model_change;

/* Everything computed at one point, kept for the linearisation. */
typedef struct {
    double y[WIDTH], rate[WIDTH];
    double s, c, W, over_W, over_P, over_mass, Z, C, A, M, N, E, Q, reach, drift;
    double primer[3], sideways, aim[3], gain, benefit, throttle, cost;
    double v[3], work, H_W, per_L, in_time[WIDTH];
} point;

/* The best direction of thrust at x->y, and the benefit of a unit of throttle along it. */
static inline void steer(const model *m, point *x)
{
    const double *y = x->y, s = x->s, c = x->c;
    double *b = x->primer;
    x->W = 1 + y[EX] * c + y[EY] * s;
    x->over_W = 1 / x->W;
    x->over_mass = 1 / y[MASS];
    x->reach = sqrt(y[P]) * x->over_mass;
    x->Z = y[HX] * s - y[HY] * c;
    x->C = 1 + y[HX] * y[HX] + y[HY] * y[HY];
    x->A = 2 * y[P] * y[CO_P] + y[CO_EX] * (y[EX] + c) + y[CO_EY] * (y[EY] + s);
    x->M = m->thrust * y[CO_L] - y[CO_EX] * y[EY] + y[CO_EY] * y[EX];
    x->N = y[CO_HX] * c + y[CO_HY] * s;
    x->E = y[CO_EX] * c + y[CO_EY] * s;
    x->Q = x->Z * x->M + 0.5 * x->C * x->N;
    b[0] = y[CO_EX] * s - y[CO_EY] * c;
    b[1] = x->E + x->A * x->over_W;
    b[2] = x->Q * x->over_W;
    x->sideways = b[0] * b[0] + b[2] * b[2];
    if (m->edge == 0) {
        x->gain = sqrt(x->sideways + b[1] * b[1]);
        const double scale = -1 / x->gain;
        for (int i = 0; i < 3; i++) x->aim[i] = scale * b[i];
    } else {
        const double across = sqrt(x->sideways), scale = across > 0 ? -m->cone_sin / across : 0;
        x->aim[0] = scale * b[0];
        x->aim[1] = m->edge * m->cone_cos;
        x->aim[2] = scale * b[2];
        x->gain = m->cone_sin * across - x->aim[1] * b[1];
    }
    x->benefit = m->flow * y[CO_MASS] + x->reach * x->gain;
}

static inline void set_throttle(const model *m, point *x)
{
    if (m->regime != PARTIAL) {
        x->throttle = m->regime == FULL;
        x->cost = x->throttle * (m->linear + m->curved);
        return;
    }
    const double excess = (x->benefit - m->linear) * (1 / (m->exponent * m->curved));
    x->throttle = m->quadratic ? excess : excess > 0 ? pow(excess, 1 / (m->exponent - 1)) : 0;
    x->cost = x->throttle * (m->linear + m->curved * excess);
}

/* Rates with respect to longitude at x->y, whose longitude has sine x->s and cosine x->c. */
static inline void evaluate(const model *m, point *x)
{
    steer(m, x);
    set_throttle(m, x);
    const double *y = x->y, s = x->s, c = x->c, push = x->reach * x->throttle;
    const double v1 = x->v[0] = push * x->aim[0];
    const double v2 = x->v[1] = push * x->aim[1] * x->over_W;
    const double v3 = x->v[2] = push * x->aim[2] * x->over_W;
    x->over_P = 1 / y[P];
    x->drift = x->W * x->W * x->over_P * x->over_P * sqrt(y[P]);
    x->work = -push * x->gain;
    const double turn = y[CO_L] * x->drift, tilt = v3 * x->Z;
    const double H_W = x->H_W = (2 * turn - v2 * x->A - v3 * x->Q) * x->over_W;

    double *f = x->in_time;
    f[P] = 2 * y[P] * v2;
    f[EX] = s * v1 + (x->W * c + y[EX] + c) * v2 - tilt * y[EY];
    f[EY] = -c * v1 + (x->W * s + y[EY] + s) * v2 + tilt * y[EX];
    f[HX] = 0.5 * x->C * v3 * c;
    f[HY] = 0.5 * x->C * v3 * s;
    f[MASS] = -m->flow * x->throttle;
    f[TIME] = 1;
    f[CO_P] = (1.5 * turn - 0.5 * x->work) * x->over_P - 2 * v2 * y[CO_P];
    f[CO_EX] = -H_W * c - v2 * y[CO_EX] - tilt * y[CO_EY];
    f[CO_EY] = -H_W * s - v2 * y[CO_EY] + tilt * y[CO_EX];
    f[CO_HX] = -v3 * (x->M * s + y[HX] * x->N);
    f[CO_HY] = -v3 * (y[HY] * x->N - x->M * c);
    f[CO_MASS] = x->work * x->over_mass;
    f[CO_L] = (x->W + 1) * v2 * x->primer[0] - H_W * (y[EY] * c - y[EX] * s) - v1 * x->E
              - v3 * ((y[HX] * c + y[HY] * s) * x->M + 0.5 * x->C * (y[CO_HY] * c - y[CO_HX] * s));
    x->per_L = 1 / (x->drift + m->thrust * tilt);
    const double slow = m->thrust * x->per_L;
    for (int i = 0; i < CO_L; i++) x->rate[i] = slow * f[i];
    x->rate[CO_L] = x->per_L * f[CO_L];
    x->rate[COST] = slow * x->cost;
    x->rate[COST + 1] = 0;
}

/* The rates of `evaluate` with the engine off. It does not steer, so it leaves the guards unknown. */
static inline void evaluate_coast(const model *m, point *x)
{
    const double *y = x->y, s = x->s, c = x->c;
    x->W = 1 + y[EX] * c + y[EY] * s;
    x->over_W = 1 / x->W;
    x->over_P = 1 / y[P];
    x->drift = x->W * x->W * x->over_P * x->over_P * sqrt(y[P]);
    x->per_L = y[P] * sqrt(y[P]) * x->over_W * x->over_W;
    x->H_W = 2 * y[CO_L] * x->drift * x->over_W;

    double *f = x->in_time;
    for (int i = 0; i < WIDTH; i++) f[i] = x->rate[i] = 0;
    x->rate[TIME] = m->thrust * x->per_L * (f[TIME] = 1);
    x->rate[CO_P] = x->rate[TIME] * (f[CO_P] = 1.5 * y[CO_L] * x->drift * x->over_P);
    x->rate[CO_EX] = x->rate[TIME] * (f[CO_EX] = -x->H_W * c);
    x->rate[CO_EY] = x->rate[TIME] * (f[CO_EY] = -x->H_W * s);
    x->rate[CO_L] = x->per_L * (f[CO_L] = -x->H_W * (y[EY] * c - y[EX] * s));
}

static inline double hamiltonian(const point *x)
{
    return x->cost - x->throttle * x->benefit + x->y[CO_L] * x->drift;
}

typedef struct {
    lanes rate[HM_LT_STATES], benefit, transverse_primer, hamiltonian;
} point_change;

/* The change in `evaluate` for a change dy of the state and dm of the model; d_name is the change of name. */
static inline void linearise(const model *m, const point *x, const model_change *dm, const lanes *dy,
                             point_change *out)
{
    const double *y = x->y, *b = x->primer, *aim = x->aim, s = x->s, c = x->c;
    const lanes d_W = c * dy[EX] + s * dy[EY], log_W = x->over_W * d_W;
    const lanes log_P = x->over_P * dy[P], log_mass = x->over_mass * dy[MASS];
    const lanes d_reach = x->reach * (0.5 * log_P - log_mass);
    const lanes d_Z = s * dy[HX] - c * dy[HY], d_half_C = y[HX] * dy[HX] + y[HY] * dy[HY];
    const lanes d_E = c * dy[CO_EX] + s * dy[CO_EY], d_N = c * dy[CO_HX] + s * dy[CO_HY];
    const lanes d_A = 2 * y[P] * dy[CO_P] + 2 * y[CO_P] * dy[P] + d_E + y[EX] * dy[CO_EX] + y[CO_EX] * dy[EX]
                      + y[EY] * dy[CO_EY] + y[CO_EY] * dy[EY];
    const lanes d_M = m->thrust * dy[CO_L] + y[CO_L] * dm->thrust - y[CO_EX] * dy[EY] - y[EY] * dy[CO_EX]
                      + y[CO_EY] * dy[EX] + y[EX] * dy[CO_EY];
    const lanes d_Q = x->Z * d_M + x->M * d_Z + 0.5 * x->C * d_N + x->N * d_half_C;
    const lanes d_b[3] = {s * dy[CO_EX] - c * dy[CO_EY], d_E + x->over_W * (d_A - x->A * log_W),
                          x->over_W * d_Q - b[2] * log_W};

    lanes d_gain = -(aim[0] * d_b[0] + aim[1] * d_b[1] + aim[2] * d_b[2]), d_aim[3];
    if (m->edge == 0) {
        for (int i = 0; i < 3; i++) d_aim[i] = (-1 / x->gain) * (d_b[i] + aim[i] * d_gain);
    } else {
        const double across = sqrt(x->sideways), scale = across > 0 ? 1 / across : 0;
        const lanes log_across = scale * scale * (b[0] * d_b[0] + b[2] * d_b[2]);
        for (int i = 0; i < 3; i += 2)
            d_aim[i] = -scale * (m->cone_sin * (d_b[i] - b[i] * log_across) + m->cone_cos * b[i] * dm->cone);
        d_aim[1] = -m->edge * m->cone_sin * dm->cone;
        d_gain += (m->cone_cos * across + m->edge * m->cone_sin * b[1]) * dm->cone;
    }
    const lanes d_benefit = m->flow * dy[CO_MASS] + x->reach * d_gain + x->gain * d_reach;

    lanes d_throttle = {0}, d_cost = x->throttle * (dm->linear + dm->curved);
    if (m->regime == PARTIAL && m->quadratic) {
        d_throttle = (0.5 / m->curved) * (d_benefit - dm->linear - 2 * x->throttle * dm->curved);
        d_cost = x->throttle * (dm->linear + x->throttle * dm->curved);
    } else if (m->regime == PARTIAL && x->throttle > 0) {
        const double n = m->exponent, log_throttle = log(x->throttle), excess = x->benefit - m->linear;
        d_throttle = x->throttle / (n - 1) * ((1 / excess) * (d_benefit - dm->linear) - (1 / m->curved) * dm->curved
                                              - (1 / n + log_throttle) * dm->exponent);
        d_cost = x->throttle * (dm->linear + excess / n * ((1 / m->curved) * dm->curved + log_throttle * dm->exponent));
    }

    const double push = x->reach * x->throttle, v1 = x->v[0], v2 = x->v[1], v3 = x->v[2];
    const lanes d_push = x->reach * d_throttle + x->throttle * d_reach;
    const lanes d_v1 = aim[0] * d_push + push * d_aim[0];
    const lanes d_v2 = x->over_W * (aim[1] * d_push + push * d_aim[1]) - v2 * log_W;
    const lanes d_v3 = x->over_W * (aim[2] * d_push + push * d_aim[2]) - v3 * log_W;
    const lanes d_drift = x->drift * (2 * log_W - 1.5 * log_P), d_work = -x->gain * d_push - push * d_gain;
    const double turn = y[CO_L] * x->drift, tilt = v3 * x->Z;
    const lanes d_turn = y[CO_L] * d_drift + x->drift * dy[CO_L], d_tilt = v3 * d_Z + x->Z * d_v3;
    const lanes d_H_W = x->over_W * (2 * d_turn - v2 * d_A - x->A * d_v2 - v3 * d_Q - x->Q * d_v3) - x->H_W * log_W;
    const lanes d_normal = 0.5 * x->C * d_v3 + v3 * d_half_C;
    const double Z_L = y[HX] * c + y[HY] * s, N_L = y[CO_HY] * c - y[CO_HX] * s;

    lanes f[HM_LT_STATES];
    f[P] = 2 * y[P] * d_v2 + 2 * v2 * dy[P];
    f[EX] = s * d_v1 + (x->W * c + y[EX] + c) * d_v2 + v2 * (c * d_W + dy[EX]) - tilt * dy[EY] - y[EY] * d_tilt;
    f[EY] = -c * d_v1 + (x->W * s + y[EY] + s) * d_v2 + v2 * (s * d_W + dy[EY]) + tilt * dy[EX] + y[EX] * d_tilt;
    f[HX] = c * d_normal;
    f[HY] = s * d_normal;
    f[MASS] = -m->flow * d_throttle;
    f[TIME] = (lanes){0};
    f[CO_P] = x->over_P * (1.5 * d_turn - 0.5 * d_work - (1.5 * turn - 0.5 * x->work) * log_P)
              - 2 * v2 * dy[CO_P] - 2 * y[CO_P] * d_v2;
    f[CO_EX] = -c * d_H_W - v2 * dy[CO_EX] - y[CO_EX] * d_v2 - tilt * dy[CO_EY] - y[CO_EY] * d_tilt;
    f[CO_EY] = -s * d_H_W - v2 * dy[CO_EY] - y[CO_EY] * d_v2 + tilt * dy[CO_EX] + y[CO_EX] * d_tilt;
    f[CO_HX] = -(x->M * s + y[HX] * x->N) * d_v3 - v3 * (s * d_M + y[HX] * d_N + x->N * dy[HX]);
    f[CO_HY] = -(y[HY] * x->N - x->M * c) * d_v3 - v3 * (y[HY] * d_N + x->N * dy[HY] - c * d_M);
    f[CO_MASS] = x->over_mass * (d_work - x->work * log_mass);
    f[CO_L] = v2 * b[0] * d_W + (x->W + 1) * (b[0] * d_v2 + v2 * d_b[0]) - (y[EY] * c - y[EX] * s) * d_H_W
              - x->H_W * (c * dy[EY] - s * dy[EX]) - v1 * d_E - x->E * d_v1 - Z_L * x->M * d_v3 - N_L * d_normal
              - v3 * (Z_L * d_M + x->M * (c * dy[HX] + s * dy[HY]) + 0.5 * x->C * (c * dy[CO_HY] - s * dy[CO_HX]));

    const lanes d_per_L = -x->per_L * x->per_L * (d_drift + m->thrust * d_tilt + tilt * dm->thrust);
    const lanes d_slow = m->thrust * d_per_L + x->per_L * dm->thrust;
    for (int i = 0; i < CO_L; i++) out->rate[i] = m->thrust * x->per_L * f[i] + x->in_time[i] * d_slow;
    out->rate[CO_L] = x->per_L * f[CO_L] + x->in_time[CO_L] * d_per_L;
    out->benefit = d_benefit;
    out->transverse_primer = d_b[1];
    out->hamiltonian = d_cost - x->throttle * d_benefit + d_turn; /* the throttle is stationary in H */
}

/* The five rates of `linearise` that are not zero with the engine off. */
static inline void linearise_coast(const model *m, const point *x, const model_change *dm, const lanes *dy,
                                   lanes *rate)
{
    const double *y = x->y, s = x->s, c = x->c, slow = m->thrust * x->per_L, turn = y[CO_L] * x->drift;
    const lanes log_W = x->over_W * (c * dy[EX] + s * dy[EY]), log_P = x->over_P * dy[P];
    const lanes log_drift = 2 * log_W - 1.5 * log_P, d_turn = turn * log_drift + x->drift * dy[CO_L];
    const lanes d_H_W = 2 * x->over_W * d_turn - x->H_W * log_W, d_slow = x->per_L * dm->thrust - slow * log_drift;
    rate[TIME] = d_slow;
    rate[CO_P] = x->in_time[CO_P] * d_slow + slow * 1.5 * x->over_P * (d_turn - turn * log_P);
    rate[CO_EX] = x->in_time[CO_EX] * d_slow - slow * c * d_H_W;
    rate[CO_EY] = x->in_time[CO_EY] * d_slow - slow * s * d_H_W;
    rate[CO_L] = -x->per_L * ((y[EY] * c - y[EX] * s) * d_H_W + x->H_W * (c * dy[EY] - s * dy[EX])
                              + x->in_time[CO_L] * log_drift);
}

#endif
