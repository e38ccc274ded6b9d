#include "navigation/isolation_private.h"

/* One trial. Part 0 is the delta-v and part 1 the change of rate. */
typedef struct {
    const hm_rigid_body *body;
    double residual[2][3];               /* measured less ordered, over its standard deviation */
    double per_sigma[2];                 /* 0 for a part that was not measured */
    double ordered[2][HM_MAX_THRUSTERS]; /* the seconds of each thruster's thrust that should show in it */
    double whole[2];                     /* the same for a thruster that never closes */
} trial;

void hm_isolation_start(hm_isolation *isolation, double time)
{
    *isolation = (hm_isolation){
        .last = {.from = NEVER, .to = NEVER}, .last_felt = NEVER, .known_from = time, .dead = -1, .stuck = -1};
}

/* The residual's overlap with what so many seconds of a thruster would add to one part, and the square of that. */
static double overlap_with(const trial *t, int part, int thruster, double seconds, double *size)
{
    hm_response response = hm_response_of(t->body, thruster, seconds * t->per_sigma[part]);
    const double *signature = part ? response.rate_change : response.dv;
    *size = dot(signature, signature, 3);
    return dot(t->residual[part], signature, 3);
}

/* The log of the likelihood of the residuals if a thruster is dead, over that if it is sound. */
static double evidence_of_death(const trial *t, int thruster)
{
    double evidence = 0, size;
    for (int part = 0; part < 2; part++) {
        if (t->ordered[part][thruster] == 0) continue;
        evidence -= overlap_with(t, part, thruster, t->ordered[part][thruster], &size);
        evidence -= size / 2;
    }
    return evidence;
}

static void score_dead(hm_isolation *isolation, const trial *t)
{
    double evidence[HM_MAX_THRUSTERS] = {0}, *score = isolation->dead_score, strongest = MOST_EVIDENCE, runner_up = 0;
    int first = 0, count = t->body->thrusters;
    for (int j = 0; j < count; j++) strongest = larger(strongest, evidence[j] = evidence_of_death(t, j));
    for (int j = 0; j < count; j++) {
        double added = larger(evidence[j] * MOST_EVIDENCE / strongest, -MOST_EVIDENCE);
        score[j] = clamp(score[j] + added, 0, HIGHEST_DEAD_SCORE);
        if (score[j] > score[first]) first = j;
    }
    for (int j = 0; j < count; j++)
        if (j != first) runner_up = larger(runner_up, score[j]);
    isolation->dead = score[first] > runner_up + DEAD_LEAD ? first : -1;
}

/* The thruster whose staying open would explain nearly all of the residuals, or -1. The two parts are fitted apart,
 * since it may have stuck at any moment, and their windows differ. */
static int find_stuck(const trial *t)
{
    double total = dot(t->residual[0], t->residual[0], 3) + dot(t->residual[1], t->residual[1], 3);
    double best = STUCK_FIT * total;
    int found = -1;
    if (total < 4 * ALARM_CHI_SQUARE) return -1;
    /* A dead thruster looks much like the opposite one stuck, so that must fit decisively better. */
    for (int j = 0; j < t->body->thrusters; j++) best = larger(best, 2 * (evidence_of_death(t, j) + DECISIVE_LOG_ODDS));
    for (int j = 0; j < t->body->thrusters; j++) {
        double fit = 0;
        for (int part = 0; part < 2; part++) {
            double size, overlap = overlap_with(t, part, j, t->whole[part] - t->ordered[part][j], &size);
            if (overlap > LEAST_STUCK_SHARE[part] * size) fit += overlap * overlap / size;
            else if (part == 0 || size > ALARM_CHI_SQUARE) fit = -INFINITY;
        }
        if (fit > best) best = fit, found = j;
    }
    return found;
}

static void set_rate_part(trial *t, hm_queue *queue, const hm_pulse_log *log, const hm_rate_window *before,
                          const hm_attitude_estimate *estimate)
{
    const hm_rate_window *window = &estimate->window;
    hm_firing_times since = hm_fired_since(log, queue, before->from, before->to, window->to);
    hm_firing_times later = hm_fired_since(log, queue, window->from, window->to, window->to);
    hm_firing_times all = hm_fired_since(log, queue, before->from, before->from, window->to);
    double mistimed[HM_MAX_THRUSTERS];
    add_scaled(since.wheel_impulse, -1, later.wheel_impulse, 3);
    for (int j = 0; j < log->body.thrusters; j++) {
        t->ordered[1][j] = since.open[j] - later.open[j];
        mistimed[j] = all.open[j] > 0 ? PULSE_ERROR + UNDECLARED_LAG * all.open[j] : 0;
    }
    hm_response response = hm_response_of_all(&log->body, t->ordered[1], since.wheel_impulse);
    double by_timing = hm_response_of_all(&log->body, mistimed, (double[3]){0}).gross_rate_change;
    t->whole[1] = (window->from + window->to - before->from - before->to) / 2;
    t->per_sigma[1] =
        1 / norm2(norm2(rate_change_sigma(log, &response), by_timing), norm2(window->sigma, before->sigma));
    for (int i = 0; i < 3; i++) {
        double change = window->mean_rate[i] - before->mean_rate[i] - estimate->spin[i] * t->whole[1];
        t->residual[1][i] = t->per_sigma[1] * (change - response.rate_change[i]);
    }
}

static void set_dv_part(trial *t, hm_queue *queue, const hm_pulse_log *log, const hm_reading *felt,
                        const hm_deliveries *deliveries)
{
    const hm_delivery *calibration = &deliveries->seconds[slot_of(queue->now)];
    double from = felt->time - 1, earlier = from - UNDECLARED_LAG, mistimed[HM_MAX_THRUSTERS];
    hm_firing_times times = hm_fired_since(log, queue, from, from, felt->time);
    hm_firing_times if_late = hm_fired_since(log, queue, earlier, earlier, felt->time - UNDECLARED_LAG);
    for (int j = 0; j < log->body.thrusters; j++)
        t->ordered[0][j] = times.open[j], mistimed[j] = if_late.open[j] - times.open[j];
    hm_response response = hm_response_of_all(&log->body, times.open, times.wheel_impulse);
    double by_timing = hm_response_of_all(&log->body, mistimed, times.wheel_impulse).gross_dv;
    t->whole[0] = 1;
    t->per_sigma[0] = 1 / sqrt(square(hm_dv_sigma(log, times.open)) + square(by_timing) +
                               square(deliveries->accelerometer_noise) + calibration->bias_variance);
    for (int i = 0; i < 3; i++)
        t->residual[0][i] = t->per_sigma[0] * (felt->values[i] - calibration->bias[i] - response.dv[i]);
}

/* The newest accelerometer reading that goes with a window and has not been used, or NULL. */
static const hm_reading *felt_with(const hm_isolation *isolation, hm_queue *queue, const hm_rate_window *window)
{
    double latest = window->to + SHORTEST_WINDOW, earliest = larger(isolation->last_felt, isolation->last.to - 1);
    for (long long second = second_of(latest); second >= second_of(earliest); second--) {
        hm_readings readings = readings_in(queue, HM_ACCELEROMETER, second);
        for (int k = readings.count - 1; k >= 0; k--)
            if (readings.first[k].time <= latest && readings.first[k].time > earliest + SHORTEST_WINDOW)
                return readings.first + k;
    }
    return 0;
}

/* Without the echo, a lost order would look like dead thrusters. */
static int is_echoed(hm_queue *queue, const hm_pulse_log *log, double from, double to)
{
    for (long long second = second_of(from + 2 * TAG_RESOLUTION); second <= second_of(to); second++)
        if (!isnan(hm_pulses_ordered(log, second)->time) && !reading_at(queue, HM_ACTUATORS, second)) return 0;
    return 1;
}

static void hold_trial(hm_isolation *isolation, hm_queue *queue, const hm_pulse_log *log,
                       const hm_attitude_estimate *estimate, const hm_deliveries *deliveries, int trusted)
{
    const hm_rate_window *before = &isolation->last, *window = &estimate->window;
    if (before->from < isolation->known_from || window->to > before->from + LONGEST_TRIAL) return;
    if (!estimate->valid || estimate->stars_refused > 0 || !is_echoed(queue, log, before->from, window->to)) return;
    const hm_reading *felt = trusted ? felt_with(isolation, queue, window) : 0;
    trial t = {.body = &log->body};
    int was_stuck = isolation->stuck >= 0;
    set_rate_part(&t, queue, log, before, estimate);
    if (felt) { /* one thruster's torque is also its partner's, so naming a stuck one takes the accelerometer */
        set_dv_part(&t, queue, log, felt, deliveries);
        int stuck = find_stuck(&t);
        isolation->stuck_trials = stuck < 0 ? 0 : stuck == isolation->stuck ? isolation->stuck_trials + 1 : 1;
        isolation->stuck = stuck, isolation->last_felt = felt->time;
    }
    if (!was_stuck && isolation->stuck < 0) score_dead(isolation, &t);
}

void hm_isolation_advance(hm_isolation *isolation, hm_queue *queue, const hm_pulse_log *log,
                          const hm_attitude_filter *attitude, const hm_deliveries *deliveries, int trusted)
{
    long long first = queue->now - HM_LATEST - 1;
    if (!trusted || (double)first > isolation->last_felt + LONGEST_TRIAL)
        isolation->stuck = -1, isolation->stuck_trials = 0;
    for (long long k = first > attitude->cursor.oldest ? first : attitude->cursor.oldest; k <= queue->now; k++) {
        const hm_attitude_estimate *estimate = &attitude->estimates[slot_of(k)];
        const hm_rate_window *window = &estimate->window;
        if (window->to < isolation->last.to + SHORTEST_WINDOW) continue;
        if (may_yet_come(queue, HM_ACTUATORS, (double)k) ||
            may_yet_come(queue, HM_ACCELEROMETER, window->to - SHORTEST_WINDOW))
            return;
        hold_trial(isolation, queue, log, estimate, deliveries, trusted);
        isolation->last = *window;
    }
}
