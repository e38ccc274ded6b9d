#include "dynamics/frames_private.h"
#include "dynamics/ya.h"
#include "navigation/filter_private.h"
#include "navigation/pose_private.h"

/* One second's work. */
typedef struct {
    const hm_docking_sensor *sensor;
    const hm_pose_inputs *in;
    long long second;
    hm_pose_estimate *estimate;
    hm_gaussian belief;
    hm_burn burn; /* the second's thrust, in LVLH */
} step;

static quaternion eci_to_lvlh(const step *s, double time)
{
    double rate;
    return inverse(lvlh_to_eci(s->in->solution->target_eci, time - s->in->solution->time, &rate));
}

/* Fill in the burn. Returns the standard deviation of its delta-v. */
static double take_thrust(step *s)
{
    const hm_delivery *d = &s->in->deliveries->seconds[slot_of(s->second)];
    double noise = norm2(s->in->deliveries->accelerometer_noise, d->noise), beyond[3];
    for (int i = 0; i < 3; i++) beyond[i] = d->measured[i] - d->nominal[i];
    int is_measured = d->is_measured && s->in->solution->accelerometer_is_trusted;
    double expected_variance = square(noise) + d->bias_variance + square(d->sigma);
    int is_unasked = is_measured && dot(beyond, beyond, 3) > GATE_CHI_SQUARE * expected_variance;
    int by_accelerometer = is_unasked || (is_measured && noise < d->sigma);
    s->burn = d->gross > 0 ? (hm_burn){.start = d->start, .duration = d->duration}
                           : (hm_burn){.start = (double)s->second - 1, .duration = 1};
    rotate(eci_to_lvlh(s, s->burn.start + s->burn.duration / 2), by_accelerometer ? d->measured : d->nominal,
           s->burn.dv);
    /* Thrust that nobody ordered may as well be the accelerometer's fault, so the sightings are left to decide. */
    if (is_unasked) return norm3(beyond);
    return by_accelerometer ? noise + FELT_DV_ERROR * norm3(s->burn.dv) : d->sigma;
}

static void propagate(step *s, const hm_orbit *orbit, double dv_sigma)
{
    hm_pose_estimate *e = s->estimate;
    double time = (double)s->second, transition[6][6], rows[6][HM_STATES] = {{0}};
    hm_ya_transition(orbit, time - 1, time, transition);
    apply6(transition, e->state, s->belief.mean);
    add_scaled(s->belief.mean, time - s->burn.start - s->burn.duration / 2, s->burn.dv, 3);
    add_scaled(s->belief.mean + 3, 1, s->burn.dv, 3);
    for (int i = 0; i < 6; i++) {
        memcpy(rows[i], transition[i], sizeof transition[i]);
        memcpy(s->belief.covariance[i], e->covariance[i], sizeof e->covariance[i]);
    }
    hm_kalman_transform(&s->belief, rows);
    for (int i = 3; i < 6; i++) s->belief.covariance[i][i] += square(PORT_SWING) + square(dv_sigma);

    double(*p)[2] = e->tilt_covariance, walk = square(TILT_RATE_WALK);
    add_scaled(e->tilt, 1, e->tilt_rate, 3);
    p[0][0] += 2 * p[0][1] + p[1][1] + walk / 3;
    p[0][1] = p[1][0] += p[1][1] + walk / 2;
    p[1][1] += walk;
}

/* Each axis is a filter of an angle and its rate, and the three share one covariance. */
static void take_tilt(step *s, quaternion body, const hm_reading *sighting, double age, double body_sigma)
{
    hm_pose_estimate *e = s->estimate;
    double seen[3], (*p)[2] = e->tilt_covariance;
    double noise = s->sensor->attitude_noise + s->sensor->attitude_noise_per_m * sighting->values[0];
    double variance = square(noise + LEAST_ANGLE_ERROR) + square(body_sigma);
    quaternion target = compose(body, turn_by(sighting->values + 3, 1));
    rotation_vector(compose(inverse(quaternion_of(s->sensor->frame)), target), seen);
    if (!e->has_tilt) {
        for (int i = 0; i < 3; i++) e->tilt[i] = seen[i], e->tilt_rate[i] = 0;
        p[0][0] = variance, p[0][1] = p[1][0] = 0, p[1][1] = square(UNKNOWN_TILT_RATE);
        e->has_tilt = 1;
        return;
    }
    double shared[2] = {p[0][0] - age * p[0][1], p[1][0] - age * p[1][1]};
    variance += shared[0] - age * shared[1];
    for (int i = 0; i < 3; i++) {
        double weighted = (seen[i] - e->tilt[i] + age * e->tilt_rate[i]) / variance;
        e->tilt[i] += shared[0] * weighted, e->tilt_rate[i] += shared[1] * weighted;
    }
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++) p[i][j] -= shared[i] * shared[j] / variance;
}

/* Start from the relative state, so that the first sighting is checked against it; or else from that sighting. */
static void start(step *s, const double centre[3])
{
    double sigmas[6] = {0};
    s->belief = (hm_gaussian){.size = 6};
    if (!hm_filter_relative_at(s->in->orbits, s->second, s->belief.mean, sigmas)) {
        memcpy(s->belief.mean, centre, 3 * sizeof(double));
        for (int i = 0; i < 6; i++) sigmas[i] = i < 3 ? norm3(centre) : UNKNOWN_SPEED;
    }
    for (int i = 0; i < 6; i++)
        s->belief.covariance[i][i] = square(sigmas[i]) + square(i < 3 ? PORT_UNKNOWN : PORT_SPEED_UNKNOWN);
}

/* An error that the sensor's biases could explain is the estimate's own. A larger one is a fault. */
static void widen_if_plausible(step *s, const hm_reading *sighting, const double innovation[3])
{
    const hm_docking_sensor *sensor = s->sensor;
    double range = sighting->values[0], refused_for = sighting->time - s->estimate->last_seen;
    double plausible =
        5 * (PORT_UNKNOWN / 10 + sensor->range_bias + range * (sensor->bearing_bias + sensor->range_noise_share));
    if (s->estimate->refused++ < SIGHTING_PATIENCE || refused_for < SIGHTING_PATIENCE ||
        !(norm3(innovation) < plausible))
        return;
    for (int i = 0; i < 3; i++) {
        s->belief.covariance[i][i] += dot(innovation, innovation, 3);
        s->belief.covariance[3 + i][3 + i] += dot(innovation, innovation, 3) / square(SIGHTING_PATIENCE);
    }
}

/* Whether the relative state sides with a sighting against the estimate, as after thrust that nothing measured. */
static int is_outvoted(const step *s, const double centre[3])
{
    double relative[6], sigmas[6], from_sighting[3], from_estimate[3];
    if (!hm_filter_relative_at(s->in->orbits, s->second, relative, sigmas)) return 0;
    for (int i = 0; i < 3; i++)
        from_sighting[i] = relative[i] - centre[i], from_estimate[i] = relative[i] - s->belief.mean[i];
    return norm3(from_estimate) > 3 * (norm3(from_sighting) + sigmas[0]) + PORT_UNKNOWN;
}

static int take_sighting(step *s, const hm_attitude_estimate *attitude, const hm_reading *sighting)
{
    const hm_docking_sensor *sensor = s->sensor;
    hm_pose_estimate *e = s->estimate;
    double range = sighting->values[0], age = (double)s->second - sighting->time;
    double body_axes[3][3], sight[3][3], centre[3], to_reflector[3], innovation[3], whitened[3], back[6];
    quaternion body = compose(eci_to_lvlh(s, sighting->time),
                              hm_attitude_before(attitude, s->in->queue, s->in->log, s->second, age));
    double body_sigma = norm2(attitude_sigma(attitude), age * attitude->rate_sigma);
    for (int i = 0; i < 3; i++) rotate(body, (double[3]){i == 0, i == 1, i == 2}, body_axes[i]);
    hm_sight_axes(body_axes, sighting->values, sight);

    rotate(turn_by(e->tilt, e->has_tilt), sensor->reflector, centre);
    add_scaled(centre, 1, sensor->target_port, 3);
    rotate(quaternion_of(sensor->frame), centre, centre);
    rotate(body, sensor->sensor, to_reflector);
    add_scaled(to_reflector, range, sight[0], 3);
    add_scaled(centre, -1, to_reflector, 3);
    hm_thrust_since(&s->burn, 1, sighting->time, (double)s->second, back);
    add_scaled(centre, -1, back, 3);

    if (!e->started || (e->refused > 0 && is_outvoted(s, centre))) start(s, centre);
    hm_triple measured = {{{0}}, {0}, {0}};
    for (int i = 0; i < 3; i++) {
        add_scaled(measured.rows[i], 1, sight[i], 3);
        add_scaled(measured.rows[i] + 3, -age, sight[i], 3);
        measured.values[i] = dot(sight[i], centre, 3);
        double sigma = i ? range * norm2(sensor->bearing_noise + LEAST_BEARING_ERROR, body_sigma)
                         : sensor->range_noise + range * sensor->range_noise_share;
        measured.variances[i] = square(sigma) + square(LEAST_SIGHTING_ERROR);
    }
    if (!hm_kalman_update_gated(&s->belief, &measured, 2 * GATE_CHI_SQUARE, innovation, whitened)) {
        if (e->started) widen_if_plausible(s, sighting, innovation);
        return 0;
    }
    e->started = 1, e->refused = 0, e->last_seen = sighting->time;
    if (norm3(sighting->values + 3) < 2 * HM_PI) take_tilt(s, body, sighting, age, body_sigma);
    return 1;
}

static double largest_sigma(const hm_gaussian *belief, int first)
{
    const double(*p)[HM_STATES] = belief->covariance;
    return sqrt(larger(p[first][first], larger(p[first + 1][first + 1], p[first + 2][first + 2])));
}

static void run(step *s, const hm_orbit *orbit, hm_readings sightings)
{
    const hm_attitude_estimate *attitude = &s->in->attitude->estimates[slot_of(s->second)];
    hm_pose_estimate *e = s->estimate;
    double dv_sigma = take_thrust(s);
    if (e->started) propagate(s, orbit, dv_sigma);
    for (int k = 0; k < sightings.count && attitude->valid; k++)
        hm_queue_judge(s->in->queue, HM_DOCKING_SENSOR, sightings.first + k,
                       take_sighting(s, attitude, sightings.first + k));
    memcpy(e->state, s->belief.mean, sizeof e->state);
    for (int i = 0; i < 6; i++) memcpy(e->covariance[i], s->belief.covariance[i], sizeof e->covariance[i]);
    if (largest_sigma(&s->belief, 3) < KNOWN_SPEED) e->valid = e->started;
    if (!(sqrt(e->tilt_covariance[0][0]) < LOST_TILT_SIGMA)) e->has_tilt = 0;
    /* Unseen, it is in the end no better than the relative state. */
    int is_unseen = (double)s->second > e->last_seen + HM_LATEST;
    if (!e->started || !all_finite(e->state, 6) || (is_unseen && largest_sigma(&s->belief, 0) > PORT_UNKNOWN))
        *e = (hm_pose_estimate){0};
}

void hm_pose_advance(hm_pose_filter *filter, const hm_pose_inputs *in)
{
    hm_cursor *cursor = &filter->cursor;
    long long now = in->queue->now;
    hm_orbit orbit;
    step s = {.sensor = &filter->sensor, .in = in, .belief.size = 6};
    int has_orbit = in->solution->has_orbit &&
                    hm_orbit_from_state(in->solution->target_eci, in->solution->time, 0, &orbit) == HM_OK;
    if (!cursor->running || now < cursor->second || now > cursor->second + HM_LATEST) {
        start_cursor(cursor, now);
        filter->estimates[slot_of(cursor->second)] = (hm_pose_estimate){0};
    }
    for (s.second = hm_first_to_run(cursor, in->queue, DELIVERY_SENSORS | 1 << HM_DOCKING_SENSOR); s.second <= now;
         s.second++) {
        hm_readings sightings = readings_in(in->queue, HM_DOCKING_SENSOR, s.second);
        s.estimate = &filter->estimates[slot_of(s.second)];
        *s.estimate = has_orbit ? filter->estimates[slot_of(s.second - 1)] : (hm_pose_estimate){0};
        if (has_orbit && (s.estimate->started || sightings.count)) run(&s, &orbit, sightings);
    }
    cursor->second = now;
}

void hm_pose_look(const hm_docking_sensor *sensor, hm_navigation *solution)
{
    hm_pose_solution *pose = &solution->pose;
    double rate, sight[3];
    pose->is_in_view = 0, pose->range = INFINITY;
    if (!solution->attitude.valid || !(pose->valid || solution->valid)) return;
    for (int i = 0; i < 3; i++) sight[i] = sensor->target_port[i] + sensor->reflector[i];
    rotate(quaternion_of(sensor->frame), sight, sight);
    add_scaled(sight, -1, pose->valid ? pose->state : solution->lvlh, 3);
    rotate(compose(inverse(quaternion_of(solution->attitude.q)), lvlh_to_eci(solution->target_eci, 0, &rate)), sight,
           sight);
    add_scaled(sight, -1, sensor->sensor, 3);
    pose->range = norm3(sight);
    pose->is_in_view =
        pose->range < SURE_FIELD * sensor->reach && sight[0] > pose->range * cos(SURE_FIELD * sensor->half_angle);
}
