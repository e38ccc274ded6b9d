#include "dynamics/predictor.h"

#include "dynamics/tuning_private.h"
#include "math/algebra_private.h"

static const double EARTH_SPIN = 7.292115e-5;
static const double SUN_MU = 1.32712440018e20, MOON_MU = 4.9028e12;
static const double SOLAR_PRESSURE = 4.56e-6, ASTRONOMICAL_UNIT = 1.495978707e11; /* N/m2 at that distance */
enum { MOST_STAGES = 7 };

typedef double pair_state[6][2];

static void add_drag(const hm_model *model, const pair_state state, const double radius[2], double out[3][2])
{
    for (int v = 0; v < 2; v++) {
        double heights = (radius[v] - model->density_radius) / model->scale_height;
        if (model->ballistic[v] == 0 || heights > 20) continue;
        double wind[3] = {state[3][v] + EARTH_SPIN * state[1][v], state[4][v] - EARTH_SPIN * state[0][v],
                          state[5][v]};
        double factor = -0.5 * model->density * exp(-heights) * model->ballistic[v] * norm3(wind);
        for (int i = 0; i < 3; i++) out[i][v] += factor * wind[i];
    }
}

/* Add a vector given along the target's axes to the chaser's three rows. */
static void add_lvlh(const pair_state state, const double lvlh[3], double rows[3][2])
{
    double target[6], axes[3][3];
    for (int i = 0; i < 6; i++) target[i] = state[i][HM_TARGET];
    hm_lvlh_axes(target, axes);
    for (int i = 0; i < 3; i++)
        rows[i][HM_CHASER] += axes[0][i] * lvlh[0] + axes[1][i] * lvlh[1] + axes[2][i] * lvlh[2];
}

static inline void derivative(const hm_model *model, const pair_state state, const double *thrust, pair_state rate)
{
    double radius[2];
    for (int v = 0; v < 2; v++) {
        double x = state[0][v], y = state[1][v], z = state[2][v], r2 = x * x + y * y + z * z, over_r2 = 1 / r2;
        radius[v] = sqrt(r2);
        double central = -HM_MU * over_r2 * over_r2 * radius[v];
        double oblate = 1.5 * model->j2 * HM_EARTH_RADIUS * HM_EARTH_RADIUS * over_r2;
        double factor = central * (1 + oblate * (1 - 5 * z * z * over_r2));
        for (int i = 0; i < 3; i++) rate[i][v] = state[3 + i][v];
        rate[3][v] = factor * x;
        rate[4][v] = factor * y;
        rate[5][v] = (factor + 2 * central * oblate) * z;
    }
    if (model->density > 0) add_drag(model, state, radius, rate + 3);
    if (thrust) add_lvlh(state, thrust, rate + 3);
}

void hm_gravity_gradient(const double position[3], double j2, double gradient[3][3])
{
    double r = norm3(position), k = HM_MU / (r * r * r), oblate = 1.5 * j2 * square(HM_EARTH_RADIUS / r);
    double up[3] = {position[0] / r, position[1] / r, position[2] / r}, s = up[2];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            double polar = 10 * s * (up[i] * (j == 2) + (i == 2) * up[j]) - 2 * (i == 2 && j == 2);
            double flattening = (5 * s * s - 1) * (i == j) + (5 - 35 * s * s) * up[i] * up[j] + polar;
            gradient[i][j] = k * (3 * up[i] * up[j] - (i == j) + oblate * flattening);
        }
}

void hm_locate_body(const hm_body *body, double time, double position[3])
{
    double cosine = cos(body->rate * time), sine = sin(body->rate * time);
    for (int i = 0; i < 3; i++) position[i] = body->position[i] * cosine + body->quarter_on[i] * sine;
}

/* A body's pull on each vehicle, less its pull on the Earth (Montenbruck and Gill 2000, equation 3.37). */
static void add_third_body(const pair_state state, const double body[3], double mu, double span, double rows[3][2])
{
    double distance = norm3(body), on_earth = mu / (distance * distance * distance);
    for (int v = 0; v < 2; v++) {
        double toward[3] = {body[0] - state[0][v], body[1] - state[1][v], body[2] - state[2][v]};
        double range = norm3(toward), on_vehicle = mu / (range * range * range);
        for (int i = 0; i < 3; i++) rows[i][v] += span * (on_vehicle * toward[i] - on_earth * body[i]);
    }
}

/* The Earth's shadow is a cylinder. Its edge is spread over `span` seconds of the target's motion, so that
 * samples that far apart add up to the right impulse wherever the edge falls between them. */
static double sunlight(const pair_state state, const double sun[3], double span, double acceleration[3])
{
    double distance = norm3(sun), position[3], velocity[3], lit = 1;
    for (int i = 0; i < 3; i++) position[i] = state[i][HM_TARGET], velocity[i] = state[3 + i][HM_TARGET];
    double sunward = dot(position, sun, 3) / distance;
    if (sunward < 0) {
        add_scaled(position, -sunward / distance, sun, 3);
        double off_axis = larger(norm3(position), 1), crossed = span * fabs(dot(position, velocity, 3)) / off_axis;
        lit = clamp(0.5 + (off_axis - HM_EARTH_RADIUS) / larger(crossed, 1), 0, 1);
    }
    double pressure = SOLAR_PRESSURE * square(ASTRONOMICAL_UNIT / distance);
    for (int i = 0; i < 3; i++) acceleration[i] = -lit * pressure * sun[i] / distance;
    return pressure;
}

static int feels_sunlight(const hm_model *model) { return model->reflectivity[0] != 0 || model->reflectivity[1] != 0; }

/* The weak forces are a millionth of gravity or less, so they need not enter every stage of a step. Each acts
 * as half its impulse before the step and half after, which is of the second order (Strang 1968). */
static void add_half_of_weak_forces(hm_predictor *p, double time, double span)
{
    const hm_model *model = &p->model;
    double sun[3], moon[3], push[3];
    if (model->third_bodies || feels_sunlight(model)) hm_locate_body(&model->sun, time, sun);
    if (model->third_bodies) {
        hm_locate_body(&model->moon, time, moon);
        add_third_body(p->state, sun, SUN_MU, span / 2, p->state + 3);
        add_third_body(p->state, moon, MOON_MU, span / 2, p->state + 3);
    }
    if (feels_sunlight(model)) {
        sunlight(p->state, sun, span, push);
        for (int i = 0; i < 3; i++)
            for (int v = 0; v < 2; v++) p->state[3 + i][v] += span / 2 * model->reflectivity[v] * push[i];
    }
    if (model->empirical_time_constant > 0) {
        double left = span / 2 * exp((model->empirical_epoch - time) / model->empirical_time_constant);
        for (int i = 0; i < 3; i++) push[i] = left * model->empirical[i];
        add_lvlh(p->state, push, p->state + 3);
    }
}

double hm_sunlight(const hm_predictor *p, double acceleration[3])
{
    double sun[3];
    memset(acceleration, 0, 3 * sizeof(double));
    if (!feels_sunlight(&p->model)) return 0;
    hm_locate_body(&p->model.sun, p->time, sun);
    return sunlight(p->state, sun, 1, acceleration);
}

/* A Runge-Kutta method: each row weighs the stages before it, and the last row gives the step. */
typedef struct {
    int stages;
    double weight[MOST_STAGES + 1][MOST_STAGES];
} tableau;

static const tableau FOURTH_ORDER = {4, {{0}, {0.5}, {0, 0.5}, {0, 0, 1}, {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}}};

/* Butcher (1964). */
static const tableau SIXTH_ORDER = {7, {
    {0},
    {1.0 / 3},
    {0, 2.0 / 3},
    {1.0 / 12, 1.0 / 3, -1.0 / 12},
    {-1.0 / 16, 9.0 / 8, -3.0 / 16, -3.0 / 8},
    {0, 9.0 / 8, -3.0 / 8, -3.0 / 4, 1.0 / 2},
    {9.0 / 44, -9.0 / 11, 63.0 / 44, 18.0 / 11, 0, -16.0 / 11},
    {11.0 / 120, 0, 27.0 / 40, 27.0 / 40, -4.0 / 15, -4.0 / 15, 11.0 / 120},
}};

/* to = from + span times the weighted rates so far, each of `size` numbers. */
static inline void combine(const tableau *method, int stage, double span, const double *from, const double *rates,
                           int size, double *to)
{
    for (int i = 0; i < size; i++) {
        double sum = 0;
#pragma GCC unroll 7
        for (int k = 0; k < stage; k++)
            if (method->weight[stage][k] != 0) sum += method->weight[stage][k] * rates[k * size + i];
        to[i] = from[i] + span * sum;
    }
}

static void step_transition(hm_predictor *p, const tableau *method, double positions[][3], double span)
{
    double trial[36], rates[MOST_STAGES * 36], start[36], gradient[3][3];
    memcpy(start, p->transition, sizeof start);
    for (int stage = 0; stage < method->stages; stage++) {
        double *rate = rates + 36 * stage;
        combine(method, stage, span, start, rates, 36, trial);
        hm_gravity_gradient(positions[stage], p->model.j2, gradient);
        memcpy(rate, trial + 18, 18 * sizeof(double));
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 6; j++)
                rate[18 + 6 * i + j] =
                    gradient[i][0] * trial[j] + gradient[i][1] * trial[6 + j] + gradient[i][2] * trial[12 + j];
    }
    combine(method, method->stages, span, start, rates, 36, trial);
    memcpy(p->transition, trial, sizeof trial);
}

static inline void step(hm_predictor *p, const tableau *method, const double *thrust, double span)
{
    union {
        pair_state pair;
        double flat[12];
    } start, trial;
    union {
        pair_state pair[MOST_STAGES];
        double flat[MOST_STAGES * 12];
    } rates;
    double positions[MOST_STAGES][3];
    memcpy(start.pair, p->state, sizeof start);
#pragma GCC unroll 7
    for (int stage = 0; stage < method->stages; stage++) {
        combine(method, stage, span, start.flat, rates.flat, 12, trial.flat);
        for (int i = 0; i < 3; i++) positions[stage][i] = trial.pair[i][HM_CHASER];
        derivative(&p->model, trial.pair, thrust, rates.pair[stage]);
    }
    combine(method, method->stages, span, start.flat, rates.flat, 12, trial.flat);
    memcpy(p->state, trial.pair, sizeof trial);
    if (p->with_transition) step_transition(p, method, positions, span);
    int is_full = method->stages / MOST_STAGES, has_air = p->model.density > 0;
    p->steps += (p->with_transition ? TRANSITION_COST : 1) * (1 + is_full) + is_full * has_air;
}

void hm_predictor_start(hm_predictor *p, const hm_model *model, double time, const double target_eci[6],
                        const double offset_eci[6], const hm_burn *burns, int burn_count)
{
    *p = (hm_predictor){.model = *model, .time = time, .burns = burns, .burn_count = burn_count};
    for (int i = 0; i < 6; i++) {
        p->state[i][HM_TARGET] = target_eci[i];
        p->state[i][HM_CHASER] = target_eci[i] + offset_eci[i];
        p->transition[i][i] = 1;
    }
}

void hm_predictor_apply_impulses(hm_predictor *p)
{
    for (int k = p->first_unfinished; k < p->burn_count && p->burns[k].start <= p->time; k++)
        if (p->burns[k].duration == 0 && p->burns[k].start == p->time) {
            double delivered[3];
            for (int i = 0; i < 3; i++) delivered[i] = dot(p->model.gain[i], p->burns[k].dv, 3);
            add_lvlh(p->state, delivered, p->state + 3);
        }
}

/* The thrust from now on, whether there is any, and when it next changes. */
static int present_thrust(hm_predictor *p, double thrust[3], double *until)
{
    const hm_burn *burns = p->burns;
    while (p->first_unfinished < p->burn_count &&
           burns[p->first_unfinished].start + burns[p->first_unfinished].duration < p->time)
        p->first_unfinished++;
    int thrusting = 0;
    for (int k = p->first_unfinished; k < p->burn_count; k++) {
        double end = burns[k].start + burns[k].duration;
        if (burns[k].start > p->time) {
            *until = smaller(*until, burns[k].start);
            break;
        }
        if (end <= p->time) continue;
        for (int i = 0; i < 3; i++) thrust[i] += dot(p->model.gain[i], burns[k].dv, 3) / (end - burns[k].start);
        *until = smaller(*until, end);
        thrusting = 1;
    }
    return thrusting;
}

/* Steps shorten on an eccentric orbit, most of all near perigee, where an error of speed changes the period most. */
static double step_angle(const hm_predictor *p, double radius)
{
    double target[6], momentum[3];
    for (int i = 0; i < 6; i++) target[i] = p->state[i][HM_TARGET];
    cross(target, target + 3, momentum);
    double over_a = 2 / radius - dot(target + 3, target + 3, 3) / HM_MU;
    double roundness = dot(momentum, momentum, 3) * over_a / HM_MU; /* 1 - e^2 */
    return STEP_ANGLE * clamp(smaller(radius * over_a / 0.96, 1) * (0.25 + 0.76 * roundness), 0.005, 1);
}

__attribute__((flatten)) hm_status hm_predictor_advance(hm_predictor *p, double time, int step_limit)
{
    while (p->time < time) {
        if (p->steps >= step_limit) return HM_BUSY;
        double r2[2] = {0, 0};
        for (int i = 0; i < 3; i++)
            for (int v = 0; v < 2; v++) r2[v] += square(p->state[i][v]);
        double lowest = sqrt(smaller(r2[0], r2[1]));
        if (!(lowest > 0.99 * HM_EARTH_RADIUS && isfinite(r2[0] + r2[1]))) return HM_SINGULAR;

        double thrust[3] = {0, 0, 0};
        double longest = step_angle(p, lowest) * lowest * sqrt(lowest / HM_MU),
               until = smaller(time, p->time + longest);
        int thrusting = present_thrust(p, thrust, &until);
        hm_predictor_apply_impulses(p);
        double span = until - p->time;
        add_half_of_weak_forces(p, p->time, span);
        if (span < SHORT_STEP * longest) step(p, &FOURTH_ORDER, thrusting ? thrust : 0, span);
        else step(p, &SIXTH_ORDER, thrusting ? thrust : 0, span);
        add_half_of_weak_forces(p, until, span);
        p->steps += (p->model.third_bodies || feels_sunlight(&p->model)) + (p->model.empirical_time_constant > 0);
        p->time = until;
    }
    return HM_OK;
}

void hm_predictor_eci(const hm_predictor *p, double target_eci[6], double offset_eci[6])
{
    for (int i = 0; i < 6; i++) {
        target_eci[i] = p->state[i][HM_TARGET];
        offset_eci[i] = p->state[i][HM_CHASER] - p->state[i][HM_TARGET];
    }
}

void hm_predictor_lvlh(const hm_predictor *p, double lvlh[6])
{
    double target[6], offset[6];
    hm_predictor_eci(p, target, offset);
    hm_lvlh_from_eci(target, offset, lvlh);
}

void hm_differential_drag(const hm_predictor *p, double acceleration[3])
{
    double drag[3][2] = {{0}}, radius[2];
    for (int v = 0; v < 2; v++)
        radius[v] = sqrt(square(p->state[0][v]) + square(p->state[1][v]) + square(p->state[2][v]));
    if (p->model.density > 0) add_drag(&p->model, p->state, radius, drag);
    for (int i = 0; i < 3; i++) acceleration[i] = drag[i][HM_CHASER] - drag[i][HM_TARGET];
}
