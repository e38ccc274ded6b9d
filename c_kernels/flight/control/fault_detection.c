/* Taking in one second of a vehicle: its attitude and rate, the delta-v that it felt, and its thrusters' health. */
#include "control/vehicle_private.h"

static const double LARGEST_VALUE = 1e10;
static const double PULSE_ERROR = 0.002;  /* s, of each pulse's length */
static const double INERTIA_ERROR = 0.07; /* of a turn, for the inertia and the centre of mass together */
static const double MASS_ERROR = 0.02;
static const double BIAS_WANDER = 1e-3; /* of the bias's standard deviation, for each root second */
/* A dead thruster's score is a log-likelihood ratio. No one second may add more than this ... */
static const double MOST_EVIDENCE = 10;
/* ... and it is named at odds of e^25 to 1, and e^15 over any other: partners in a couple look much alike. */
static const double DEAD_SCORE = 25, DEAD_LEAD = 15;
static const double LEAST_STUCK_SHARE = 0.3; /* of the second, for which a stuck thruster must seem to have been open */

void hm_vehicle_offer(hm_vehicle *v, hm_body_sensor sensor, double time, double a, double b, double c, double d,
                      double e, double f)
{
    hm_body_reading *reading = &v->readings[sensor];
    const double values[6] = {a, b, c, d, e, f};
    if (!(fabs(time) < LARGEST_VALUE) || time == reading->time) return;
    /* Real readings are noisy, so one that repeats to the last bit comes from a sensor that has hung. A perfect
     * accelerometer's zeros are the exception. */
    int is_frozen = !memcmp(values, reading->values, sizeof values) && (a != 0 || b != 0 || c != 0);
    int count = sensor == HM_STAR_TRACKER ? 4 : 3;
    double size = sqrt(dot(values, values, count));
    reading->is_sound = !is_frozen && size < LARGEST_VALUE && (sensor != HM_STAR_TRACKER || fabs(size - 1) < 0.01);
    reading->time = time;
    memcpy(reading->values, values, sizeof values);
}

/* The residuals of one second, each over its standard deviation, and the way to scale a response likewise. */
typedef struct {
    double values[6], per_dv, per_turn;
} residuals;

static void whiten(const residuals *r, const hm_response *response, double signature[6])
{
    for (int i = 0; i < 3; i++)
        signature[i] = r->per_dv * response->dv[i], signature[3 + i] = r->per_turn * response->turn[i];
}

/* The log of the likelihood of this second's residuals if a thruster is dead, over that if it is sound. */
static double evidence_of_death(const hm_vehicle *v, const hm_pulses *fired, const residuals *r, int thruster)
{
    double signature[6];
    if (fired->on[thruster] == 0) return 0;
    hm_response missing = hm_response_of(v, thruster, v->lag, v->lag + fired->on[thruster]);
    whiten(r, &missing, signature);
    return -dot(r->values, signature, 6) - dot(signature, signature, 6) / 2;
}

static void score_dead(hm_vehicle *v, const hm_pulses *fired, const residuals *r)
{
    double evidence[HM_MAX_THRUSTERS] = {0}, strongest = MOST_EVIDENCE, runner_up = 0;
    for (int j = 0; j < v->allocation.count; j++) {
        evidence[j] = evidence_of_death(v, fired, r, j);
        strongest = larger(strongest, evidence[j]);
    }
    int first = 0;
    for (int j = 0; j < v->allocation.count; j++) {
        double added = larger(evidence[j] * MOST_EVIDENCE / strongest, -MOST_EVIDENCE);
        v->dead_score[j] = clamp(v->dead_score[j] + added, 0, 4 * DEAD_SCORE);
        if (v->dead_score[j] > v->dead_score[first]) first = j;
    }
    for (int j = 0; j < v->allocation.count; j++)
        if (j != first) runner_up = larger(runner_up, v->dead_score[j]);
    v->dead = v->dead_score[first] > larger(DEAD_SCORE, runner_up + DEAD_LEAD) ? first : -1;
}

/* By how much the chi-square would fall if one of the thrusters that fired were dead. */
static double best_fit_of_a_dead_one(const hm_vehicle *v, const hm_pulses *fired, const residuals *r)
{
    double best = 0;
    for (int j = 0; j < v->allocation.count; j++) best = larger(best, 2 * evidence_of_death(v, fired, r, j));
    return best;
}

/* The thruster whose staying open would explain nearly all of the residuals, or -1. */
static int find_stuck(const hm_vehicle *v, const hm_pulses *fired, const residuals *r)
{
    double total = dot(r->values, r->values, 6), best = 0.9 * total, signature[6];
    int found = -1;
    /* A dead thruster looks much like the opposite one stuck, so that must fit decisively better. */
    best = larger(best, best_fit_of_a_dead_one(v, fired, r) + 2 * DECISIVE_LOG_ODDS);
    for (int j = 0; j < v->allocation.count && total > 4 * ALARM_CHI_SQUARE; j++) {
        hm_response extra = hm_response_of(v, j, fired->on[j], 1);
        whiten(r, &extra, signature);
        double overlap = dot(r->values, signature, 6), size = dot(signature, signature, 6);
        if (overlap > LEAST_STUCK_SHARE * size && overlap * overlap > best * size)
            best = overlap * overlap / size, found = j;
    }
    return found;
}

static void watch_thrusters(hm_vehicle *v, const hm_pulses *fired, const hm_response *response,
                            const double expected_turn[3], const double *felt)
{
    double pulse_dv = 0, pulse_turn = 0;
    for (int j = 0; j < v->allocation.count; j++) {
        if (fired->on[j] == 0) continue;
        hm_response one = hm_response_of(v, j, 0, PULSE_ERROR + UNDECLARED_LAG * fired->on[j]);
        pulse_dv = norm2(pulse_dv, one.gross_dv * PULSE_ERROR / (PULSE_ERROR + UNDECLARED_LAG * fired->on[j]));
        pulse_turn = norm2(pulse_turn, one.gross_turn);
    }
    v->dv_sigma = norm2(norm2(v->thrust_error, MASS_ERROR) * response->gross_dv, pulse_dv);
    double turn_sigma = norm2(norm2(v->thrust_error, INERTIA_ERROR) * response->gross_turn, pulse_turn);
    double dv_variance = square(v->dv_sigma) + square(v->accelerometer_noise) + v->bias_variance;
    residuals r = {.per_dv = felt ? 1 / sqrt(dv_variance) : 0};
    r.per_turn = 1 / sqrt(square(turn_sigma) + 2 * square(v->attitude.turn_sigma) + square(v->rate_sigma));
    for (int i = 0; i < 3; i++) {
        r.values[i] = felt ? r.per_dv * (felt[i] - response->dv[i]) : 0;
        r.values[3 + i] = r.per_turn * (v->attitude.turn[i] - expected_turn[i]);
    }
    /* The rate at the second's end rests on the pulses, so it is as wrong as they seem to have been. */
    v->rate_sigma =
        norm2(turn_sigma * response->middle, 0.5 * norm3(r.values + 3) / r.per_turn * (response->gross_dv > 0));
    if (v->seconds_sensed < 3) return; /* the rate is not known yet, nor after a restart the pulses */
    /* One thruster's torque is also its partner's, so naming a stuck one takes the accelerometer. */
    int stuck = felt ? find_stuck(v, fired, &r) : -1;
    v->stuck_seconds = stuck < 0 ? 0 : stuck == v->stuck ? v->stuck_seconds + 1 : 1;
    v->stuck = stuck;
    if (stuck < 0 && response->gross_dv > 0 && !v->turns) score_dead(v, fired, &r);
}

/* The bias is in the body's axes, so it is taken out here, before the delta-v is turned into LVLH. */
static void calibrate(hm_vehicle *v, const double felt[3])
{
    double variance = square(v->accelerometer_noise) + v->bias_variance, gain = v->bias_variance / variance;
    if (dot(felt, felt, 3) > GATE_CHI_SQUARE * variance) return;
    add_scaled(v->bias, gain, felt, 3);
    v->bias_variance *= 1 - gain;
}

static void book_delta_v(hm_vehicle *v, const hm_navigation *solution, const hm_pulses *ordered,
                         const hm_response *response, const double *felt)
{
    double rate, nominal[3], start = v->time - 1 + v->lag;
    quaternion frame = lvlh_to_eci(solution->target_eci, v->time - 1 + response->middle - solution->time, &rate);
    quaternion then = compose(quaternion_of(v->attitude.q), turn_by(v->attitude.turn, response->middle - 1));
    quaternion body_to_lvlh = compose(inverse(frame), then);
    rotate(body_to_lvlh, response->dv, nominal);
    rotate(body_to_lvlh, felt ? felt : response->dv, v->dv);
    v->has_dv = felt != 0;
    /* What was counted as paid when the pulses were ordered is put right by what they gave. */
    int is_measured = solution->accelerometer_agrees && response->gross_dv > 0;
    for (int i = 0; i < 3; i++) {
        double surplus = is_measured ? clamp(v->dv[i] - nominal[i], -response->gross_dv, response->gross_dv) : 0;
        v->owed[i] += ordered->dv[i] - nominal[i] - surplus;
    }
    if (response->gross_dv == 0) return;
    if (v->flown_count == HM_FLOWN_BURNS) memmove(v->flown, v->flown + 1, (size_t)--v->flown_count * sizeof(hm_burn));
    v->flown[v->flown_count++] =
        (hm_burn){start, 2 * (response->middle - v->lag), {nominal[0], nominal[1], nominal[2]}, start};
}

void hm_vehicle_sense(hm_vehicle *v, const hm_navigation *solution, double time)
{
    static const hm_pulses NO_PULSES = {.time = NAN};
    hm_pulses ordered = v->pending.time == time - 1 ? v->pending : NO_PULSES;
    int was_lost = v->echo_time == time && v->echo_id < ordered.id;
    const hm_pulses *fired = was_lost ? &NO_PULSES : &ordered;
    v->pending = v->next.time == time ? v->next : NO_PULSES;
    v->next = NO_PULSES;
    if (time != v->time + 1) v->attitude.valid = 0; /* it may have turned any way since */
    v->time = time;

    hm_body_reading *gyro = &v->readings[HM_GYRO], *star = &v->readings[HM_STAR_TRACKER];
    hm_body_reading *accelerometer = &v->readings[HM_BODY_ACCELEROMETER];
    hm_response response = hm_response_to(v, fired);
    double spin[3], expected_turn[3], felt[3];
    hm_gyroscopic(v, v->rate, spin);
    for (int i = 0; i < 3; i++) expected_turn[i] = v->rate[i] + spin[i] / 2 + response.turn[i];
    int has_gyro = is_reading_of(gyro, time), has_star = is_reading_of(star, time);
    if (has_gyro) gyro->last_good = time;
    if (hm_attitude_step(&v->attitude, has_gyro ? gyro->values : 0, expected_turn, has_star ? star->values : 0))
        star->last_good = time;
    int is_seen = v->attitude.valid && v->echo_time == time && (has_gyro || has_star) && !v->attitude.rejected;
    v->seconds_sensed = is_seen ? v->seconds_sensed + (v->seconds_sensed < 1000) : 0;

    int has_felt = is_reading_of(accelerometer, time);
    for (int i = 0; i < 3; i++) felt[i] = accelerometer->values[i] - v->bias[i];
    v->bias_variance += square(BIAS_WANDER * v->accelerometer_bias);
    watch_thrusters(v, fired, &response, expected_turn, has_felt && solution->accelerometer_is_trusted ? felt : 0);
    /* The gyro gives the second's mean rate. At its end, the pulses have had all of their effect. */
    for (int i = 0; i < 3; i++)
        v->rate[i] = v->attitude.turn[i] + spin[i] / 2 + response.rate_change[i] - response.turn[i];
    if (has_felt && response.gross_dv == 0) calibrate(v, felt);
    v->has_dv = 0;
    if (!v->attitude.valid || !solution->valid) return;
    for (int i = 0; i < 3; i++) felt[i] = accelerometer->values[i] - v->bias[i];
    book_delta_v(v, solution, &ordered, &response, has_felt ? felt : 0);
}
