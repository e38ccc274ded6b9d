/* Open-loop replay of a thrust programme. It shares nothing with the shooting: Cartesian coordinates, time
 * as the variable, and Gragg's midpoint rule with extrapolation in place of Runge-Kutta. */
#include <math.h>
#include <string.h>

#include "low_thrust.h"

enum { SIZE = 7, MAX_COLUMNS = 8 };

typedef struct {
    double mu, thrust, flow;
    int terms;
    double node[HM_LT_NODES], newton[HM_LT_NODES][3]; /* divided differences, in time since the segment began */
} flight;

static double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void cross(const double *a, const double *b, double *out)
{
    for (int i = 0; i < 3; i++) out[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

static void fit_thrust(flight *f, const hm_lt_segment *segment)
{
    const double start = segment->time[0], end = segment->time[HM_LT_NODES - 1];
    const double *middle = segment->thrust[HM_LT_NODES / 2];
    /* Nodes that rounding can barely tell apart would give a wild polynomial. */
    f->terms = dot(middle, middle) == 0 ? 0 : end - start < 1e-11 * end ? 1 : HM_LT_NODES;
    memcpy(f->newton, segment->thrust, sizeof f->newton);
    for (int k = 0; k < f->terms; k++) f->node[k] = segment->time[k] - start;
    for (int order = 1; order < f->terms; order++)
        for (int k = f->terms - 1; k >= order; k--)
            for (int i = 0; i < 3; i++)
                f->newton[k][i] = (f->newton[k][i] - f->newton[k - 1][i]) / (f->node[k] - f->node[k - order]);
}

static void rates(const flight *f, double time, const double *state, double *rate)
{
    const double *r = state, *v = state + 3, over_r = 1 / sqrt(dot(r, r));
    for (int i = 0; i < 3; i++) {
        rate[i] = v[i];
        rate[3 + i] = -f->mu * over_r * over_r * over_r * r[i];
    }
    rate[6] = 0;
    if (f->terms == 0) return;
    double u[3] = {0, 0, 0}, normal[3], along[3];
    for (int k = f->terms - 1; k >= 0; k--)
        for (int i = 0; i < 3; i++) u[i] = u[i] * (time - f->node[k]) + f->newton[k][i];
    cross(r, v, normal);
    cross(normal, r, along);
    const double over_h = 1 / sqrt(dot(normal, normal)), push = f->thrust / state[6];
    for (int i = 0; i < 3; i++)
        rate[3 + i] += push * (over_r * (u[0] * r[i] + u[1] * over_h * along[i]) + u[2] * over_h * normal[i]);
    rate[6] = -f->flow * sqrt(dot(u, u));
}

/* Increments, not states, are extrapolated, so that rounding stays far below the orbit's size. */
static void advance(const flight *f, double duration, const double *from, double *to)
{
    double table[MAX_COLUMNS][SIZE], first_rate[SIZE], rate[SIZE];
    const double allowed = 1e-28 * dot(from + 3, from + 3);
    rates(f, 0, from, first_rate);
    for (int column = 0; column < MAX_COLUMNS; column++) {
        const int steps = 2 * (column + 1);
        const double h = duration / steps;
        double behind[SIZE] = {0}, *now = table[column], state[SIZE], gain[3] = {1, 1, 1};
        for (int i = 0; i < SIZE; i++) now[i] = h * first_rate[i];
        for (int step = 1; step < steps; step++) {
            for (int i = 0; i < SIZE; i++) state[i] = from[i] + now[i];
            rates(f, step * h, state, rate);
            for (int i = 0; i < SIZE; i++) {
                const double ahead = behind[i] + 2 * h * rate[i];
                behind[i] = now[i];
                now[i] = ahead;
            }
        }
        for (int k = column - 1; k >= 0; k--) {
            const double ratio = (column + 1.0) / (k + 1.0), weight = 1 / (ratio * ratio - 1);
            for (int i = 0; i < SIZE; i++) table[k][i] = table[k + 1][i] + weight * (table[k + 1][i] - table[k][i]);
        }
        for (int i = 0; i < 3 && column > 0; i++) gain[i] = table[0][3 + i] - table[1][3 + i];
        if (column > 1 && dot(gain, gain) < allowed) break;
    }
    for (int i = 0; i < SIZE; i++) to[i] = from[i] + table[0][i];
}

static double perigee_radius(double mu, const double *state)
{
    double h[3];
    cross(state, state + 3, h);
    const double p = dot(h, h) / mu, over_a = 2 / sqrt(dot(state, state)) - dot(state + 3, state + 3) / mu;
    return p / (1 + sqrt(fmax(0, 1 - p * over_a)));
}

double hm_lt_replay(double mu, double thrust, double exhaust_speed, int count, const hm_lt_segment *segments,
                    double *states)
{
    flight f = {.mu = mu, .thrust = thrust, .flow = thrust / exhaust_speed};
    double least = sqrt(dot(states, states));
    for (int k = 0; k < count; k++) {
        double *from = states + k * SIZE, *to = from + SIZE;
        fit_thrust(&f, &segments[k]);
        advance(&f, segments[k].time[HM_LT_NODES - 1] - segments[k].time[0], from, to);
        least = fmin(least, sqrt(dot(to, to)));
        if (dot(from, from + 3) < 0 && dot(to, to + 3) >= 0)
            least = fmin(least, fmax(perigee_radius(mu, from), perigee_radius(mu, to)));
    }
    return least;
}

void hm_lt_replay_at(double mu, double thrust, double exhaust_speed, const hm_lt_segment *segments,
                     const double *states, int count, const int *rows, const double *times, double *out)
{
    flight f = {.mu = mu, .thrust = thrust, .flow = thrust / exhaust_speed};
    for (int k = 0; k < count; k++) {
        const hm_lt_segment *segment = &segments[rows[k]];
        fit_thrust(&f, segment);
        advance(&f, times[k] - segment->time[0], states + (size_t)rows[k] * SIZE, out + (size_t)k * SIZE);
    }
}
