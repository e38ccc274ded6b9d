#include <limits.h>

#include "dynamics/frames_private.h"
#include "navigation/filter_private.h"
#include "navigation/isolation_private.h"
#include "navigation/navigator.h"
#include "navigation/pose_private.h"

void hm_navigator_start(hm_navigator *n)
{
    n->solution = (hm_navigation){.last_fix = -INFINITY, .accelerometer_is_trusted = 1};
    n->diagnostics = (hm_diagnostics){.weakest_gain = 1, .dead = -1, .stuck = -1};
    n->attitude_supported = n->pose_supported = n->orbit_lacking = -INFINITY;
    for (int sensor = 0; sensor < HM_SENSORS; sensor++) n->unexpected_until[sensor] = -INFINITY;
    for (int slot = 0; slot < HM_HISTORY; slot++) {
        n->pulses.ordered[slot].time = NAN;
        n->deliveries.seconds[slot].second = LLONG_MIN;
    }
    hm_queue_start(&n->queue);
    hm_filter_start(&n->orbits);
    hm_isolation_start(&n->isolation, NEVER);
    n->attitude.cursor = n->deliveries.cursor = n->pose.cursor = (hm_cursor){0};
}

static int can_see(const hm_navigator *n, hm_sensor sensor)
{
    const hm_navigation *solution = &n->solution;
    const hm_pose_solution *pose = &solution->pose;
    if (sensor == HM_DOCKING_SENSOR)
        return pose->is_in_view && pose->range > NEAREST_SIGHTING && pose->range < FURTHEST_NEEDED_SIGHTING;
    if (sensor != HM_RANGE_BEARING || isinf(n->range_reach)) return 1;
    double furthest = norm3(solution->lvlh) + 3 * norm3(solution->sigma) + HM_LATEST * norm3(solution->lvlh + 3);
    return solution->valid && furthest < n->range_reach;
}

static void publish_sensors(hm_navigator *n)
{
    double now = n->solution.time;
    for (int sensor = 0; sensor < HM_SENSORS; sensor++) {
        const hm_sensor_record *record = &n->queue.sensors[sensor];
        hm_sensor_health *health = &n->diagnostics.sensors[sensor];
        health->is_expected = n->is_watched[sensor] && (now <= record->heard || can_see(n, (hm_sensor)sensor));
        /* Coming back within reach gives a sensor its full time to be heard, but does not clear a failure. */
        if (!health->is_expected && health->silence < HM_LATEST) n->unexpected_until[sensor] = now;
        double silence = larger(now - larger(record->heard, n->unexpected_until[sensor]), 0);
        n->diagnostics.is_amiss |= record->rejected != health->rejected ||
                                   (health->is_expected && larger(silence, health->silence) > 1);
        health->silence = silence, health->latency = record->latency, health->rejected = record->rejected;
    }
}

static void publish_diagnostics(hm_navigator *n)
{
    const hm_filter *orbits = &n->orbits;
    const hm_thrusters *thrusters = &orbits->thrusters;
    const double *gain_error = thrusters->errors.mean;
    hm_diagnostics *d = &n->diagnostics;
    int unseen_images = hm_filter_unseen_images(orbits, &n->queue);
    d->is_amiss = !n->solution.valid || d->lacks_attitude || d->restarts != orbits->restarts ||
                  d->widenings != orbits->widenings || d->anomalies != thrusters->anomalies ||
                  d->uncommanded != thrusters->uncommanded || d->unseen_images != unseen_images ||
                  n->isolation.dead >= 0 || n->isolation.stuck >= 0;
    publish_sensors(n);
    d->restarts = orbits->restarts, d->widenings = orbits->widenings, d->widened_by = orbits->widened_by;
    d->unseen_images = unseen_images, d->running_for = (double)(n->queue.now - n->queue.started);
    if (!n->solution.has_orbit) n->orbit_lacking = n->solution.time;
    d->orbit_for = smaller(n->solution.time - n->orbit_lacking, d->running_for);
    d->anomalies = thrusters->anomalies, d->relearnt = thrusters->relearnt, d->uncommanded = thrusters->uncommanded;
    d->weakest_gain = 1 + smaller(gain_error[0], smaller(gain_error[1], gain_error[2]));
    d->dead = n->isolation.dead, d->stuck = n->isolation.stuck, d->stuck_trials = n->isolation.stuck_trials;
    d->dead_score = d->dead < 0 ? 0 : n->isolation.dead_score[d->dead];
}

typedef struct {
    hm_navigator *navigator;
    const hm_burn *burns;
    int count;
} commands;

static void read_burns(const hm_thrust_source *source, const hm_estimate *before, long long second,
                       hm_thrust_input *input)
{
    const commands *c = source->context;
    input->burns = c->burns, input->count = c->count;
    input->felt = hm_felt_thrust(&c->navigator->queue, second, c->burns, c->count,
                                 &c->navigator->orbits.thrusters.expected, before->accelerometer.bias);
}

void hm_navigate_point(hm_navigator *n, double time, const hm_burn *burns, int count)
{
    hm_queue_open(&n->queue, (long long)time);
    n->solution.time = time;
    hm_filter_advance(&n->orbits, &n->queue, &(hm_thrust_source){read_burns, &(commands){n, burns, count}},
                      &n->solution);
    hm_queue_close(&n->queue);
    publish_diagnostics(n);
}

/* A rigid body's camera looks along its x axis. */
static int looks_away(const hm_navigator *n, const hm_estimate *before, long long second)
{
    const hm_attitude_estimate *attitude = &n->attitude.estimates[slot_of(second)];
    const double *offset = before->relative.mean;
    double boresight[3], half_angle = SURE_FIELD * n->orbits.errors.camera.half_angle;
    rotate(quaternion_of(attitude->q), (double[3]){1, 0, 0}, boresight);
    return !attitude->valid || -dot(boresight, offset, 3) < cos(half_angle) * norm3(offset);
}

static void read_pulses(const hm_thrust_source *source, const hm_estimate *before, long long second,
                        hm_thrust_input *input)
{
    const hm_navigator *n = source->context;
    const hm_delivery *d = &n->deliveries.seconds[slot_of(second)];
    double rate, ahead = d->gross > 0 ? d->start + d->duration / 2 - (double)(second - 1) : 0.5;
    input->looks_away = d->second != second || looks_away(n, before, second);
    if (d->second != second) return; /* the board was down then */
    quaternion to_lvlh = inverse(lvlh_to_eci(before->valid ? before->target.mean : before->kept.state, ahead, &rate));
    input->pulses = (hm_burn){.start = d->start, .duration = d->duration, .node_time = d->start};
    rotate(to_lvlh, d->nominal, input->pulses.dv);
    input->burns = &input->pulses, input->count = d->gross > 0;
    /* One steady burn stands for pulses of several lengths. */
    input->pulse_sigma = d->sigma, input->profile_sigma = d->gross / 4;
    input->felt = (hm_felt){.is_measured = d->is_measured, .sigma = d->noise};
    rotate(to_lvlh, d->measured, input->felt.dv);
}

static void publish_attitude(hm_navigator *n)
{
    const hm_attitude_estimate *e = &n->attitude.estimates[slot_of(n->attitude.cursor.second)];
    const hm_sensor_record *sensors = n->queue.sensors;
    hm_attitude_solution *a = &n->solution.attitude;
    a->valid = e->valid && e->window.to > NEVER;
    if (a->valid) n->attitude_supported = larger(sensors[HM_GYRO].heard, sensors[HM_STAR_TRACKER].heard);
    a->age = larger(n->solution.time - larger(n->attitude_supported, (double)n->queue.started), 0);
    memcpy(a->q, e->q, sizeof a->q), memcpy(a->rate, e->rate, sizeof a->rate);
    memcpy(a->wheels, e->wheels, sizeof a->wheels);
    a->sigma = attitude_sigma(e), a->rate_noise = e->window.sigma;
    n->diagnostics.lacks_attitude = !a->valid;
}

static void publish_pose(hm_navigator *n)
{
    const hm_pose_estimate *e = &n->pose.estimates[slot_of(n->pose.cursor.second)];
    hm_pose_solution *p = &n->solution.pose;
    p->valid = e->valid != 0, p->has_tilt = e->has_tilt != 0;
    if (p->valid) n->pose_supported = n->queue.sensors[HM_DOCKING_SENSOR].heard;
    p->age = larger(n->solution.time - larger(n->pose_supported, (double)n->queue.started), 0);
    memcpy(p->state, e->state, sizeof p->state), memcpy(p->covariance, e->covariance, sizeof p->covariance);
    memcpy(p->tilt, e->tilt, sizeof p->tilt), memcpy(p->tilt_rate, e->tilt_rate, sizeof p->tilt_rate);
    p->tilt_sigma = sqrt(e->tilt_covariance[0][0]), p->tilt_rate_sigma = sqrt(e->tilt_covariance[1][1]);
    hm_pose_look(&n->pose.sensor, &n->solution);
}

void hm_navigate_body(hm_navigator *n, double time)
{
    hm_navigation *solution = &n->solution;
    hm_queue *queue = &n->queue;
    /* Pulses that were ordered before a restart are not in the log. */
    if (!queue->running || (long long)time < queue->now) hm_isolation_start(&n->isolation, time + 2);
    hm_queue_open(queue, (long long)time);
    solution->time = time;
    hm_attitude_advance(&n->attitude, queue, &n->pulses);
    hm_deliveries_advance(&n->deliveries, queue, &n->pulses, &n->attitude, solution->accelerometer_agrees);
    hm_isolation_advance(&n->isolation, queue, &n->pulses, &n->attitude, &n->deliveries,
                         solution->accelerometer_is_trusted);
    hm_filter_advance(&n->orbits, queue, &(hm_thrust_source){read_pulses, n}, solution);
    hm_pose_advance(&n->pose, &(hm_pose_inputs){queue, &n->pulses, &n->attitude, &n->deliveries, &n->orbits, solution});
    hm_queue_close(queue);
    memcpy(solution->surplus_dv_eci, n->deliveries.seconds[slot_of(queue->now)].surplus,
           sizeof solution->surplus_dv_eci);
    publish_attitude(n);
    publish_pose(n);
    publish_diagnostics(n);
}

int hm_navigator_doubt(hm_navigator *n, double first_fix)
{
    n->pose.cursor.running = n->solution.pose.valid = 0;
    if (n->orbits.regime.starts_from_belief) return 0;
    hm_filter_forget(&n->orbits, first_fix);
    n->solution.valid = 0;
    return 1;
}

/* The body's record. */
typedef struct {
    double time;
    hm_attitude_estimate attitude;
    double accelerometer_bias[3], accelerometer_bias_variance;
    hm_pose_estimate pose;
} body_record;
_Static_assert(sizeof(body_record) == HM_BODY_RECORD * sizeof(double), "a change here needs a new format");

void hm_navigator_save(const hm_navigator *n, double orbits[HM_FILTER_RECORD], double body[HM_BODY_RECORD])
{
    const hm_cursor *cursor = &n->attitude.cursor;
    int slot = slot_of(cursor->second);
    body_record record = {.time = NAN};
    hm_filter_save(&n->orbits, orbits);
    if (cursor->running) {
        const hm_delivery *d = &n->deliveries.seconds[slot];
        record = (body_record){(double)cursor->second, n->attitude.estimates[slot],
                               {d->bias[0], d->bias[1], d->bias[2]}, d->bias_variance, n->pose.estimates[slot]};
        if (!n->pose.cursor.running) record.pose = (hm_pose_estimate){0};
    }
    memcpy(body, &record, sizeof record);
}

void hm_navigator_restore(hm_navigator *n, const double *orbits, int size, const double *body)
{
    body_record record;
    hm_filter_restore(&n->orbits, orbits, size, &n->solution);
    if (!body || !(dot(body, body, HM_BODY_RECORD) < 1e24 && fabs(body[0]) < FURTHEST_TIME)) return;
    memcpy(&record, body, sizeof record);
    long long second = (long long)record.time;
    int slot = slot_of(second);
    n->attitude.cursor = n->deliveries.cursor = n->pose.cursor = (hm_cursor){1, second, second + 1};
    n->attitude.estimates[slot] = record.attitude, n->pose.estimates[slot] = record.pose;
    n->deliveries.seconds[slot] = (hm_delivery){.second = second, .bias_variance = record.accelerometer_bias_variance};
    memcpy(n->deliveries.seconds[slot].bias, record.accelerometer_bias, sizeof record.accelerometer_bias);
}
