#include "math/kalman.h"
#include "navigation/attitude_private.h"

/* One second's work. */
typedef struct {
    const hm_attitude_errors *errors;
    hm_queue *queue;
    const hm_pulse_log *log;
    long long second;
    hm_attitude_estimate *estimate;
    hm_gaussian belief;
    double pulse_sigma; /* of the change of rate in this second */
} step;

/* By how much the rate at `second` exceeds the mean rate of a window. Returns the standard deviation of that. */
static double gain_since(const hm_attitude_estimate *e, hm_queue *queue, const hm_pulse_log *log, double from,
                         double to, long long second, double gain[3])
{
    hm_firing_times times = hm_fired_since(log, queue, from, to, (double)second);
    hm_response response = hm_response_of_all(&log->body, times.open, times.wheel_impulse);
    for (int i = 0; i < 3; i++) gain[i] = response.rate_change[i] + e->spin[i] * ((double)second - (from + to) / 2);
    return rate_change_sigma(log, &response);
}

quaternion hm_attitude_before(const hm_attitude_estimate *e, hm_queue *queue, const hm_pulse_log *log,
                              long long second, double age)
{
    double mean_rate[3];
    if (age <= 0) return quaternion_of(e->q);
    gain_since(e, queue, log, (double)second - age, (double)second, second, mean_rate);
    for (int i = 0; i < 3; i++) mean_rate[i] = e->rate[i] - mean_rate[i];
    return compose(quaternion_of(e->q), turn_by(mean_rate, -age));
}

/* Returns whether this second's readings give a new window. The stars' are noisy, so a late gyro is waited for. */
static int measure_window(step *s, hm_rate_window *window)
{
    hm_attitude_estimate *e = s->estimate;
    hm_reading *gyro = readings_in(s->queue, HM_GYRO, s->second).last;
    const hm_reading *star = readings_in(s->queue, HM_STAR_TRACKER, s->second).last;
    if (gyro) {
        *window = (hm_rate_window){.from = gyro->time - 1, .to = gyro->time};
        for (int i = 0; i < 3; i++) window->mean_rate[i] = gyro->values[i] - e->bias[i];
        double bias_variance = larger(e->covariance[3][3], e->covariance[4][4]);
        window->sigma = sqrt(square(s->errors->walk + LEAST_ANGLE_ERROR) +
                             square(s->errors->scale * norm3(window->mean_rate)) + bias_variance);
        e->last_gyro = gyro->time;
    }
    if (!star || star->time < e->last_star_time + SHORTEST_WINDOW) return gyro != 0;
    double span = star->time - e->last_star_time;
    int by_stars = star->time > e->last_gyro + HM_LATEST && span <= HM_HISTORY - HM_LATEST - 2;
    if (by_stars) {
        *window = (hm_rate_window){.from = e->last_star_time, .to = star->time};
        rotation_vector(compose(inverse(quaternion_of(e->last_star)), quaternion_of(star->values)), window->mean_rate);
        for (int i = 0; i < 3; i++) window->mean_rate[i] /= span;
        window->sigma = (2 * norm3(s->errors->star) + LEAST_ANGLE_ERROR) / span;
    }
    memcpy(e->last_star, star->values, sizeof e->last_star);
    e->last_star_time = star->time;
    return gyro || by_stars;
}

/* Bring the rate to the second's end. Returns the standard deviation of the second's turn. */
static double update_rate(step *s, const hm_response *response)
{
    hm_attitude_estimate *e = s->estimate;
    hm_rate_window window;
    double time = (double)s->second, gain[3], innovation[3];
    for (int i = 0; i < 3; i++) e->rate[i] += e->spin[i] + response->rate_change[i];
    if (!measure_window(s, &window)) {
        e->rate_sigma = norm2(e->rate_sigma, s->pulse_sigma) + UNMODELLED_SPIN_UP + e->surprise;
        /* An error that is the same in each of n seconds has n^2 times the variance: the nth adds 2n - 1 of it. */
        double unmeasured = clamp(time - larger(e->window.to, e->last_star_taken), 1, LONGEST_GAP);
        return e->rate_sigma * sqrt(2 * unmeasured - 1);
    }
    double gain_sigma = gain_since(e, s->queue, s->log, window.from, window.to, s->second, gain);
    for (int i = 0; i < 3; i++) {
        innovation[i] = window.mean_rate[i] + gain[i] - e->rate[i];
        e->rate[i] += innovation[i];
    }
    /* The part of the turn that no window covers was predicted, and is as wrong as the rate has now proved to be. */
    double age = time - window.to, gap = clamp(window.from - e->window.to, 0, LONGEST_GAP);
    double uncovered = age + clamp(smaller(gap, time - 1 - e->last_star_taken), 0, gap);
    double by_prediction = norm2(uncovered * norm3(innovation), age * norm2(s->pulse_sigma, UNMODELLED_SPIN_UP));
    e->surprise = larger(norm3(innovation) - 3 * (e->rate_sigma + window.sigma + s->pulse_sigma), 0) / (1 + gap);
    e->rate_sigma = norm2(window.sigma, gain_sigma);
    e->window = window;
    double by_sensor = window.to == e->last_gyro
                           ? norm2(s->errors->walk + LEAST_ANGLE_ERROR, s->errors->scale * norm3(window.mean_rate))
                           : window.sigma + gain_sigma;
    return norm2(by_sensor, by_prediction);
}

static void propagate(step *s, const hm_response *response, double turn_sigma)
{
    hm_attitude_estimate *e = s->estimate;
    double mean_rate[3], rows[6][HM_STATES] = {{0}};
    for (int i = 0; i < 3; i++)
        mean_rate[i] = e->rate[i] - e->spin[i] / 2 - response->rate_change[i] + response->turn[i];
    quaternion turn = turn_by(mean_rate, 1);
    store_quaternion(compose(quaternion_of(e->q), turn), e->q);
    for (int i = 0; i < 3; i++) {
        rotate(turn, (double[3]){i == 0, i == 1, i == 2}, rows[i]); /* a row of the turn's transpose */
        rows[i][3 + i] = -(e->window.to == e->last_gyro), rows[3 + i][3 + i] = 1;
    }
    hm_kalman_transform(&s->belief, rows);
    for (int i = 0; i < 3; i++) {
        s->belief.covariance[i][i] += square(turn_sigma);
        s->belief.covariance[3 + i][3 + i] += square(s->errors->bias_walk);
    }
}

static void start_from(step *s, const hm_reading *star, const double variances[3], double bias_sigma)
{
    hm_attitude_estimate *e = s->estimate;
    store_quaternion(NO_TURN, e->q);
    quaternion back = hm_attitude_before(e, s->queue, s->log, s->second, (double)s->second - star->time);
    store_quaternion(compose(quaternion_of(star->values), inverse(back)), e->q);
    s->belief = (hm_gaussian){.size = 6};
    for (int i = 0; i < 3; i++)
        s->belief.covariance[i][i] = variances[i], s->belief.covariance[3 + i][3 + i] = square(bias_sigma);
    e->valid = 1, e->stars_refused = 0, e->last_star_taken = star->time;
}

static int take_star(step *s, const hm_reading *star)
{
    hm_attitude_estimate *e = s->estimate;
    hm_triple measured = {{{0}}, {0}, {0}};
    double age = (double)s->second - star->time, innovation[3], whitened[3], *error = s->belief.mean;
    double carry_sigma = age * (norm2(e->rate_sigma, s->pulse_sigma) + e->surprise);
    for (int i = 0; i < 3; i++) {
        measured.rows[i][i] = 1;
        measured.variances[i] = square(s->errors->star[i] + LEAST_ANGLE_ERROR) + square(carry_sigma);
    }
    if (!e->valid) {
        start_from(s, star, measured.variances, s->errors->bias);
        return 1;
    }
    quaternion then = hm_attitude_before(e, s->queue, s->log, s->second, age);
    rotation_vector(compose(inverse(then), quaternion_of(star->values)), measured.values);
    if (!hm_kalman_update_gated(&s->belief, &measured, GATE_CHI_SQUARE, innovation, whitened)) {
        double drift = smaller(norm3(innovation) / STAR_PATIENCE, LARGEST_GYRO_BIAS);
        if (++e->stars_refused >= STAR_PATIENCE && star->time >= e->last_star_taken + STAR_PATIENCE)
            start_from(s, star, measured.variances, s->errors->bias + drift);
        return 0;
    }
    store_quaternion(compose(quaternion_of(e->q), turn_by(error, 1)), e->q);
    add_scaled(e->bias, 1, error + 3, 3);
    memset(error, 0, 6 * sizeof(double));
    e->stars_refused = 0, e->last_star_taken = star->time;
    return 1;
}

static void run(step *s)
{
    hm_attitude_estimate *e = s->estimate;
    const hm_pulses *fired = hm_pulses_fired(s->log, s->queue, s->second);
    const hm_reading *echo = readings_in(s->queue, HM_ACTUATORS, s->second).last;
    hm_response response = hm_response_to(&s->log->body, fired);
    s->pulse_sigma = rate_change_sigma(s->log, &response);
    hm_gyroscopic(&s->log->body, e->rate, e->wheels, e->spin);
    add_scaled(e->wheels, -1, fired->wheel_torque, 3);
    if (echo && norm3(echo->values + 1) <= 2 * s->log->body.wheel_momentum) {
        memcpy(e->wheels, echo->values + 1, sizeof e->wheels);
        add_scaled(e->wheels, echo->time - (double)s->second, fired->wheel_torque, 3);
    }
    double turn_sigma = update_rate(s, &response);

    for (int i = 0; i < 6; i++) memcpy(s->belief.covariance[i], e->covariance[i], sizeof e->covariance[i]);
    if (e->valid) propagate(s, &response, turn_sigma);
    hm_readings stars = readings_in(s->queue, HM_STAR_TRACKER, s->second);
    for (int k = 0; k < stars.count; k++)
        hm_queue_judge(s->queue, HM_STAR_TRACKER, stars.first + k, take_star(s, stars.first + k));
    for (int i = 0; i < 6; i++) memcpy(e->covariance[i], s->belief.covariance[i], sizeof e->covariance[i]);
    if (!(attitude_sigma(e) < LOST_ATTITUDE_SIGMA)) e->valid = 0;
}

static hm_attitude_estimate knowing_nothing(void)
{
    return (hm_attitude_estimate){.q = {1}, .rate_sigma = UNKNOWN_RATE, .window = {.from = NEVER, .to = NEVER},
                                  .last_gyro = 2 * NEVER, .last_star_time = NEVER, .last_star_taken = NEVER};
}

void hm_attitude_advance(hm_attitude_filter *filter, hm_queue *queue, const hm_pulse_log *log)
{
    step s = {.errors = &filter->errors, .queue = queue, .log = log, .belief.size = 6};
    if (!can_catch_up(&filter->cursor, queue->now)) {
        start_cursor(&filter->cursor, queue->now);
        filter->estimates[slot_of(filter->cursor.second)] = knowing_nothing();
    }
    for (s.second = hm_first_to_run(&filter->cursor, queue, ATTITUDE_SENSORS); s.second <= queue->now; s.second++) {
        s.estimate = &filter->estimates[slot_of(s.second)];
        *s.estimate = filter->estimates[slot_of(s.second - 1)];
        run(&s);
        if (norm3(s.estimate->rate) < FASTEST_RATE && all_finite(s.estimate->q, 4)) continue;
        *s.estimate = knowing_nothing(); /* a wild reading must not outlive its second */
        s.belief = (hm_gaussian){.size = 6};
    }
    filter->cursor.second = queue->now;
}
