#include "body.h"

#include <string.h>

#include "rotation_private.h"

/* The classical Runge-Kutta method errs by about (turn / 2)^5 / 120 in a step that turns the body this far. */
static const double LONGEST_TURN = 0.02;
static const double FASTEST_RATE = 200; /* rad/s */
/* A step in a thruster's rise or tail-off, in time constants. It errs by 1e-6 of that transient's impulse. */
static const double TRANSIENT_STEP = 0.25;
/* A level this near to its valve's has arrived. */
static const double SETTLED = 1e-9;

typedef struct {
    hm_rotation rotation;
    double dv_eci[3], displacement_eci[3], dv_body[3], spent_m_s, moment_m, mass_kg;
} motion;

enum { SIZE = sizeof(motion) / sizeof(double) };

typedef union {
    motion named;
    double flat[SIZE];
} motion_vector;

typedef struct {
    double force[3], torque[3], thrust;
} push;

/* What acts between two edges. The thrusters give steady + fading exp(-(t - start_s) / rise_s). */
typedef struct {
    double start_s, end_s;
    push steady, fading;
    double largest_fading; /* of any thruster's level */
    double valves[HM_BODY_THRUSTERS];
    double wheel_torque[3];
} span;

static void add_push(const hm_body_thruster *thruster, double share, push *sum)
{
    for (int i = 0; i < 3; i++) {
        sum->force[i] += share * thruster->force[i];
        sum->torque[i] += share * thruster->torque[i];
    }
    sum->thrust += share * thruster->thrust;
}

static void end_by(span *now, double edge_s)
{
    if (edge_s > now->start_s && edge_s < now->end_s) now->end_s = edge_s;
}

static void set_valves(const hm_body *body, span *now)
{
    for (int j = 0; j < body->thruster_count; j++) {
        const hm_body_thruster *thruster = &body->thrusters[j];
        int is_open = thruster->is_stuck;
        for (int k = 0; k < body->order_count; k++) {
            const hm_body_order *order = &body->orders[k];
            if (!(order->on_s[j] > 0)) continue;
            const double opens_s = order->start_s + body->delay_s;
            const double closes_s = order->start_s + order->on_s[j] + body->delay_s;
            is_open |= opens_s <= now->start_s && now->start_s < closes_s;
            end_by(now, opens_s);
            end_by(now, closes_s);
        }
        const double valve = now->valves[j] = is_open ? thruster->health : 0, fading = thruster->level - valve;
        if (valve > 0) add_push(thruster, valve, &now->steady);
        if (body->rise_s > 0 && fabs(fading) > SETTLED) {
            add_push(thruster, fading, &now->fading);
            now->largest_fading = fmax(now->largest_fading, fabs(fading));
        }
    }
}

/* The latest order that has begun drives the wheels. A full wheel gives no torque that would fill it more. */
static void set_wheels(const hm_body *body, span *now)
{
    const double *asked = NULL, limit = body->wheel_torque_limit;
    for (int k = 0; k < body->order_count && limit > 0; k++) {
        const hm_body_order *order = &body->orders[k];
        if (order->start_s <= now->start_s && now->start_s < order->start_s + 1) asked = order->wheel_torque;
        end_by(now, order->start_s);
        end_by(now, order->start_s + 1);
    }
    for (int i = 0; i < 3 && asked; i++) {
        const double torque = fmax(-limit, fmin(asked[i], limit));
        const double room = body->wheel_momentum_limit + copysign(1, torque) * body->wheel_momentum[i];
        const double full_s = now->start_s + room / fabs(torque);
        if (torque != 0 && full_s > now->start_s) {
            now->wheel_torque[i] = torque;
            end_by(now, full_s);
        }
    }
}

static void times_matrix(const double matrix[3][3], const double vector[3], double result[3])
{
    for (int i = 0; i < 3; i++) result[i] = dot(matrix[i], vector);
}

/* The time derivative of the motion, `age_s` into the span. */
static motion rates_of(const hm_body *body, const hm_truth *truth, const span *now, double age_s, const motion *at)
{
    motion rates = {0};
    const quaternion attitude = quaternion_of(at->rotation.attitude);
    const double *rate = at->rotation.rate, fade = now->largest_fading > 0 ? exp(-age_s / body->rise_s) : 0;
    const double *target = truth->state.target_eci, *offset = truth->state.offset_eci;
    const double ahead_s = now->start_s - truth->time_s + age_s;

    /* The gravity gradient is 3 mu / r^5 (r x J r). Within a second, r moves along a straight line. */
    double r[3], j_r[3], gradient[3], momentum[3], gyroscopic[3], torque[3];
    for (int i = 0; i < 3; i++) r[i] = target[i] + offset[i] + ahead_s * (target[3 + i] + offset[3 + i]);
    rotate(inverse(attitude), r, r);
    times_matrix(body->inertia, r, j_r);
    cross(r, j_r, gradient);
    const double r2 = dot(r, r), strength = 3 * EARTH_MU / (r2 * r2 * sqrt(r2));

    times_matrix(body->inertia, rate, momentum);
    for (int i = 0; i < 3; i++) momentum[i] += body->wheel_momentum[i] - age_s * now->wheel_torque[i];
    cross(rate, momentum, gyroscopic);
    for (int i = 0; i < 3; i++) {
        torque[i] = now->steady.torque[i] + fade * now->fading.torque[i] + now->wheel_torque[i] +
                    body->disturbance[i] + strength * gradient[i] - gyroscopic[i];
        rates.dv_body[i] = (now->steady.force[i] + fade * now->fading.force[i]) / at->mass_kg;
        rates.displacement_eci[i] = at->dv_eci[i];
    }
    times_matrix(body->inverse_inertia, torque, rates.rotation.rate);
    const quaternion turning = product(attitude, (quaternion){{0, rate[0] / 2, rate[1] / 2, rate[2] / 2}});
    memcpy(rates.rotation.attitude, turning.q, sizeof turning.q);
    rotate(attitude, rates.dv_body, rates.dv_eci);

    const double thrust = now->steady.thrust + fade * now->fading.thrust;
    rates.spent_m_s = thrust / at->mass_kg;
    rates.moment_m = (now->start_s - body->given.since_s + age_s) * rates.spent_m_s;
    rates.mass_kg = -thrust / truth->exhaust_m_s;
    return rates;
}

static double longest_step_s(const hm_body *body, const span *now, double age_s, const motion *at, const motion *rates)
{
    const double *rate = at->rotation.rate, *acceleration = rates->rotation.rate;
    /* Spinning wheels make the body nutate, at up to their momentum over its least inertia. */
    double nutation = 0;
    for (int i = 0; i < 3; i++)
        nutation += body->inverse_inertia[i][i] * sqrt(dot(body->wheel_momentum, body->wheel_momentum));
    const double pace =
        sqrt(dot(rate, rate)) + nutation / 4 + sqrt(LONGEST_TURN * sqrt(dot(acceleration, acceleration)));
    const double step_s = LONGEST_TURN / fmin(pace, FASTEST_RATE);
    const double left = now->largest_fading > 0 ? now->largest_fading * exp(-age_s / body->rise_s) : 0;
    /* The error goes as what is left of the transient, times the fifth power of the step. */
    return left > SETTLED * SETTLED ? fmin(step_s, TRANSIENT_STEP * body->rise_s * pow(left, -0.125)) : step_s;
}

static int integrate_span(const hm_body *body, const hm_truth *truth, const span *now, motion_vector *state)
{
    static const double TIMES[4] = {0, 0.5, 0.5, 1}, WEIGHTS[4] = {1. / 6, 1. / 3, 1. / 3, 1. / 6};
    const double length_s = now->end_s - now->start_s;
    for (double age_s = 0; age_s < length_s;) {
        const motion_vector start = *state;
        motion_vector rates = {.named = rates_of(body, truth, now, age_s, &start.named)};
        const double end_s = fmin(length_s, age_s + longest_step_s(body, now, age_s, &start.named, &rates.named));
        const double step_s = end_s - age_s;
        for (int stage = 0; stage < 4; stage++) {
            if (stage) {
                motion_vector point;
                for (int i = 0; i < SIZE; i++) point.flat[i] = start.flat[i] + TIMES[stage] * step_s * rates.flat[i];
                rates.named = rates_of(body, truth, now, age_s + TIMES[stage] * step_s, &point.named);
            }
            for (int i = 0; i < SIZE; i++) state->flat[i] += WEIGHTS[stage] * step_s * rates.flat[i];
        }
        double *q = state->named.rotation.attitude;
        const double *rate = state->named.rotation.rate, size = sqrt(q[0] * q[0] + dot(q + 1, q + 1));
        for (int i = 0; i < 4; i++) q[i] /= size;
        if (!(step_s > 0 && state->named.mass_kg > 0 && dot(rate, rate) < FASTEST_RATE * FASTEST_RATE)) return 0;
        age_s = end_s;
    }
    return 1;
}

/* Bring the thrusters' levels and the wheels, which have closed forms, to the span's end. */
static void end_span(hm_body *body, const span *now)
{
    const double length_s = now->end_s - now->start_s, limit = body->wheel_momentum_limit;
    const double fade = now->largest_fading > 0 ? exp(-length_s / body->rise_s) : 0;
    for (int j = 0; j < body->thruster_count; j++)
        body->thrusters[j].level = now->valves[j] + fade * (body->thrusters[j].level - now->valves[j]);
    for (int i = 0; i < 3; i++) {
        body->wheel_momentum[i] = fmax(-limit, fmin(body->wheel_momentum[i] - length_s * now->wheel_torque[i], limit));
        body->peak_wheel_momentum = fmax(body->peak_wheel_momentum, fabs(body->wheel_momentum[i]));
    }
}

static void drop_past_orders(hm_body *body, double time_s)
{
    int kept = 0;
    for (int k = 0; k < body->order_count; k++) {
        const hm_body_order *order = &body->orders[k];
        double lasts_s = 1;
        for (int j = 0; j < body->thruster_count; j++)
            if (order->on_s[j] > 0 && order->on_s[j] + body->delay_s > lasts_s)
                lasts_s = order->on_s[j] + body->delay_s;
        if (order->start_s + lasts_s > time_s) body->orders[kept++] = *order;
    }
    body->order_count = kept;
}

hm_truth_status hm_body_advance(hm_body *body, hm_truth *truth, double time_s)
{
    motion_vector state = {.named = {.rotation = body->rotation, .mass_kg = truth->state.mass_kg}};
    for (double now_s = truth->time_s; now_s < time_s;) {
        span now = {.start_s = now_s, .end_s = time_s};
        set_valves(body, &now);
        set_wheels(body, &now);
        if (!integrate_span(body, truth, &now, &state)) return HM_TRUTH_BROKE_DOWN;
        end_span(body, &now);
        now_s = now.end_s;
    }
    const hm_truth_status status = hm_truth_advance(truth, time_s);
    if (status != HM_TRUTH_OK) return status;

    const motion *moved = &state.named;
    double *offset = truth->state.offset_eci;
    for (int i = 0; i < 3; i++) {
        offset[i] += moved->displacement_eci[i];
        offset[3 + i] += moved->dv_eci[i];
        body->given.dv_eci[i] += moved->dv_eci[i];
        truth->state.sensed_dv[i] += moved->dv_body[i];
    }
    body->given.spent_m_s += moved->spent_m_s;
    body->given.moment_m += moved->moment_m;
    body->rotation = moved->rotation;
    truth->state.mass_kg = moved->mass_kg;
    truth->least_range_m = fmin(truth->least_range_m, sqrt(dot(offset, offset)));
    drop_past_orders(body, time_s);
    return HM_TRUTH_OK;
}
