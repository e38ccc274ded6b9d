#include <limits.h>
#include <stddef.h>

#include "navigation/filter_private.h"

enum {
    ORBIT_SENSORS = 1 << HM_RELATIVE_GNSS | 1 << HM_ABSOLUTE_GNSS | 1 << HM_ACCELEROMETER | 1 << HM_RANGE_BEARING |
                    1 << HM_CAMERA | 1 << HM_ACTUATORS
};

void hm_filter_configure(hm_filter *filter)
{
    const hm_regime by_fixes = {.order = {HM_RELATIVE_GNSS, HM_RANGE_BEARING, HM_ABSOLUTE_GNSS},
                                .empirical_radians = EMPIRICAL_RADIANS};
    const hm_regime by_angles = {.order = {HM_RANGE_BEARING, HM_CAMERA, HM_ABSOLUTE_GNSS},
                                 .tracks_chaser = 1,
                                 .starts_from_belief = 1,
                                 .empirical_radians = UNKNOWN_DRAG_RADIANS,
                                 .drag_swing = UNKNOWN_DRAG_SWING,
                                 .least_position_noise = NOTHING_LEARNT};
    filter->regime = filter->errors.camera.period_s > 0 ? by_angles : by_fixes;
}

void hm_filter_start(hm_filter *filter)
{
    memset(&filter->lost, 0, offsetof(hm_filter, estimates) - offsetof(hm_filter, lost));
    filter->last_fix = filter->last_fix_tag = filter->first_fix = -INFINITY;
    filter->lost_second = LLONG_MIN;
    for (int slot = 0; slot < HM_HISTORY; slot++) {
        filter->monitored[slot] = LLONG_MIN;
        filter->estimates[slot].valid = filter->estimates[slot].kept.valid = 0;
    }
}

/* What one second's relative readings came to. */
typedef struct {
    int taken, news, vouched;
} witness;

static witness take_readings(hm_filter *filter, hm_estimate *estimate, hm_queue *queue, long long second,
                             const hm_thrust *thrust)
{
    witness seen = {0, 0, 0};
    for (int k = 0; k < 3; k++) {
        hm_sensor sensor = filter->regime.order[k];
        hm_readings readings = readings_in(queue, sensor, second);
        int has_fix = 0;
        for (int n = 0; n < readings.count; n++) {
            hm_reading *reading = readings.first + n;
            int agrees = hm_estimate_update(filter, estimate, sensor, reading, (double)second, thrust,
                                            reading == readings.last);
            if (sensor != HM_ABSOLUTE_GNSS) {
                int vouches = agrees == ALL_AGREES || (agrees == VELOCITY_AGREES && estimate->fixes >= SETTLED);
                has_fix |= agrees & POSITION_AGREES;
                seen.taken |= agrees, seen.news |= !reading->judged, seen.vouched |= vouches;
                if (vouches)
                    filter->last_fix = larger(filter->last_fix, (double)(reading->judged ? second : queue->now));
            }
            hm_queue_judge(queue, sensor, reading, agrees == ALL_AGREES);
        }
        estimate->fixes += has_fix;
    }
    return seen;
}

/* Gaps of most of an orbit are normal with a camera, and one bearing cannot start a filter again. So the estimate is
 * never given up, and only the time in which the target should have been seen is counted. */
static void carry_on_unseen(hm_filter *filter, hm_estimate *estimate, hm_queue *queue, long long second,
                            witness seen, int looks_away)
{
    double time = (double)second;
    estimate->unseen_s =
        seen.taken ? 0 : estimate->unseen_s + (!looks_away && hm_camera_should_see(filter, estimate, time));
    hm_sensor_record *absolute = &queue->sensors[HM_ABSOLUTE_GNSS];
    const hm_reading *reading = readings_in(queue, HM_ABSOLUTE_GNSS, second).last;
    if (absolute->streak >= ABSOLUTE_LOST_AFTER && !absolute->accepted && reading) { /* the first reading was wrong */
        hm_kept_orbit_take(&estimate->kept, reading, time);
        hm_estimate_anchor(filter, estimate, &estimate->kept);
        absolute->streak = 0;
        filter->cursor.oldest = second + 1; /* or running over this second again would undo it */
    }
    filter->last_fix = larger(filter->last_fix, time);
}

static int is_still_believed(hm_filter *filter, const hm_estimate *estimate, const hm_queue *queue, long long second,
                             witness seen)
{
    if (seen.vouched) filter->last_fix_tag = larger(filter->last_fix_tag, (double)second);
    if (seen.news && (double)second <= filter->last_fix_tag + 1) filter->lost = 0;
    else if (seen.news && second != filter->lost_second) filter->lost++, filter->lost_second = second;
    int absolute_lost = queue->sensors[HM_ABSOLUTE_GNSS].streak >= ABSOLUTE_LOST_AFTER && estimate->fixes < 6 * SETTLED;
    return filter->lost < (estimate->fixes < SETTLED ? LOST_AFTER : SETTLED_LOST_AFTER) && !absolute_lost;
}

/* With no accelerometer, the change in relative GNSS's velocity measures a burn. The estimate still takes it to
 * have gone as ordered, unless that is plainly wrong. Returns whether there is such a measurement. */
static int measure_burn_by_gnss(const hm_filter *filter, hm_estimate *estimate, const hm_reading *gnss,
                                hm_thrust *thrust)
{
    double size = norm3(thrust->commanded.dv), chi_square = 0, missed[3];
    if (thrust->taken || !thrust->commanded.active || !gnss) return 0;
    for (int i = 0; i < 3; i++)
        missed[i] = gnss->values[3 + i] - estimate->relative.mean[3 + i] - estimate->velocity_residual[i];
    if (!all_finite(missed, 3)) return 0;
    for (int axis = 0; axis < 3; axis++) {
        double surplus = dot(thrust->axes[axis], missed, 3);
        double noise = sqrt(2) * floored_sigma(filter->errors.relative, 3 + axis);
        thrust->measured.dv[axis] = thrust->expected[axis] + surplus;
        thrust->measured.noise[axis] = noise, thrust->measured.bias[axis] = 0;
        chi_square += square(surplus) / (square(noise) + square(thrust->sigmas[axis]));
    }
    if (chi_square > GATE_CHI_SQUARE / 2) {
        for (int i = 0; i < 3; i++) estimate->thrust_dv[i] += thrust->measured.dv[i] - thrust->expected[i];
        disturb_along(&estimate->relative, thrust->axes, 0, (double[3]){size, size, size});
        disturb_along(&estimate->relative, thrust->axes, 3, (double[3]){size, size, size});
    }
    return 1;
}

/* Hand each second to the thruster monitor once, however often the filter runs over it. */
static void monitor_thrusters(hm_filter *filter, const hm_estimate *estimate, const hm_queue *queue, long long second,
                              hm_thrust *thrust, int measured_by_gnss)
{
    const hm_calibration *calibration = &estimate->accelerometer;
    double time = (double)second;
    if (!filter->learns_gain || filter->monitored[slot_of(second)] == second) return;
    if (!thrust->taken) {
        const hm_sensor_record *sensor = &queue->sensors[HM_ACCELEROMETER];
        double next = sensor->newest + sensor->period;
        int is_alive = calibration->trust == HM_TRUSTED && time < next + HM_LATEST;
        int is_awaited = is_alive && time > next - 1 + TAG_RESOLUTION;
        /* Nothing but the accelerometer can show that a stuck thruster has stopped. */
        if (is_awaited || (is_alive && filter->thrusters.uncommanded)) return;
        if (thrust->commanded.active && !measured_by_gnss) return;
        if (!measured_by_gnss) thrust->measured = (hm_measured){.time = time}; /* a coast, which ends a firing */
    }
    filter->monitored[slot_of(second)] = second;
    hm_credence credence = thrust->taken ? calibration->credence : HM_BELIEVED;
    hm_thrusters_observe(&filter->thrusters, &thrust->commanded, &thrust->measured, credence);
}

static void judge_accelerometer(const hm_estimate *estimate, hm_queue *queue, long long second, const hm_thrust *thrust)
{
    int trusted = estimate->accelerometer.trust == HM_TRUSTED;
    if (!thrust->input->felt.is_measured || !(trusted || thrust->disagrees)) return;
    hm_reading *reading = readings_in(queue, HM_ACCELEROMETER, second).last;
    if (!reading) reading = readings_in(queue, HM_ACCELEROMETER, second + 1).first;
    if (reading) hm_queue_judge(queue, HM_ACCELEROMETER, reading, trusted);
}

/* In a second with no reading of any kind the link may be down, and then an order may never have arrived. A burn is
 * lost whole, so its seconds' variances must add up to the square of all of it. */
static void inflate_for_unconfirmed_burn(hm_estimate *estimate, hm_thrust *thrust, double time)
{
    double seconds = 1, sigmas[3];
    for (const hm_burn *burn = thrust->input->burns; burn < thrust->input->burns + thrust->input->count; burn++)
        if (burn->start < time && burn->start + burn->duration > time - 1) seconds = larger(seconds, burn->duration);
    for (int i = 0; i < 3; i++) sigmas[i] = fabs(thrust->expected[i]) * sqrt(seconds);
    disturb_along(&estimate->relative, thrust->axes, 3, sigmas);
}

/* Returns whether the estimate is still to be believed. */
static int step_estimate(hm_filter *filter, hm_estimate *estimate, hm_queue *queue, long long second,
                         const hm_thrust_input *input)
{
    hm_thrust thrust;
    double time = (double)second;
    const hm_reading *gnss = reading_at(queue, HM_RELATIVE_GNSS, second);
    if (!hm_estimate_propagate(filter, estimate, input, time, &thrust)) return 0;
    if (thrust.commanded.active && hm_queue_was_silent(queue, second))
        inflate_for_unconfirmed_burn(estimate, &thrust, time);
    int measured_by_gnss = measure_burn_by_gnss(filter, estimate, gnss, &thrust);
    witness seen = take_readings(filter, estimate, queue, second, &thrust);
    if (filter->regime.starts_from_belief) carry_on_unseen(filter, estimate, queue, second, seen, input->looks_away);
    else if (!is_still_believed(filter, estimate, queue, second, seen)) return 0;
    if (!all_finite(estimate->relative.mean, HM_STATES)) return 0;
    for (int i = 0; i < 3; i++)
        estimate->velocity_residual[i] = gnss ? gnss->values[3 + i] - estimate->relative.mean[3 + i] : NAN;
    hm_settle_dispute(estimate, time, time < filter->last_fix + HM_LATEST);
    judge_accelerometer(estimate, queue, second, &thrust);
    monitor_thrusters(filter, estimate, queue, second, &thrust, measured_by_gnss);
    return 1;
}

static void step(hm_filter *filter, hm_queue *queue, const hm_thrust_source *source, long long second)
{
    hm_estimate *estimate = &filter->estimates[slot_of(second)], *before = &filter->estimates[slot_of(second - 1)];
    const hm_reading *absolute = readings_in(queue, HM_ABSOLUTE_GNSS, second).last;
    hm_thrust_input input = {0};
    if (before->valid || before->kept.valid) source->read(source, before, second, &input);
    if (before->valid) {
        memcpy(estimate, before, offsetof(hm_estimate, target));
        hm_kalman_copy(&before->target, &estimate->target);
        hm_kalman_copy(&before->relative, &estimate->relative);
        if (step_estimate(filter, estimate, queue, second, &input)) return;
        filter->restarts++;
        filter->lost = queue->sensors[HM_ABSOLUTE_GNSS].streak = 0;
        hm_keep_orbit_only(filter, before);
        filter->cursor.oldest = second; /* or a late reading would bring the old estimate back */
    }
    estimate->kept = before->kept;
    hm_kept_orbit_coast(filter, &estimate->kept, (double)second - 1, (double)second, input.burns, input.count);
    if (absolute) hm_kept_orbit_take(&estimate->kept, absolute, (double)second);
    estimate->valid = hm_estimate_start(filter, estimate, queue, second);
    estimate->widenings = filter->widenings;
}

/* After a gap that is too long to step through, only the orbit is carried across. */
static void skip_to(hm_filter *filter, long long second)
{
    hm_estimate *last = &filter->estimates[slot_of(filter->cursor.second)];
    double from = (double)filter->cursor.second;
    hm_keep_orbit_only(filter, last);
    hm_kept_orbit kept = last->kept;
    start_cursor(&filter->cursor, second);
    filter->first_second = filter->cursor.second;
    filter->last_fix = filter->last_fix_tag = smaller(filter->last_fix_tag, (double)filter->cursor.second);
    hm_kept_orbit_coast(filter, &kept, from, (double)filter->cursor.second, 0, 0);
    hm_estimate *first = &filter->estimates[slot_of(filter->cursor.second)];
    first->valid = 0, first->kept = kept;
}

void hm_filter_advance(hm_filter *filter, hm_queue *queue, const hm_thrust_source *source, hm_navigation *solution)
{
    hm_cursor *cursor = &filter->cursor;
    long long second = queue->now;
    /* A filter that its sensors cannot start again catches up after a long gap, over several calls. */
    int is_behind = filter->regime.starts_from_belief && cursor->running && second > cursor->second + LONGEST_GAP &&
                    filter->estimates[slot_of(cursor->second)].valid;
    if (is_behind) second = cursor->second + LONGEST_GAP;
    if (!can_catch_up(cursor, second)) skip_to(filter, second);
    for (long long k = hm_first_to_run(cursor, queue, ORBIT_SENSORS); k <= second; k++) step(filter, queue, source, k);
    cursor->second = second;

    const hm_estimate *estimate = &filter->estimates[slot_of(second)];
    if (estimate->valid && estimate->widenings > filter->widenings)
        filter->widenings = estimate->widenings, filter->widened_by = estimate->widened_by;
    if (is_behind) solution->valid = solution->has_orbit = 0;
    else hm_estimate_publish(filter, estimate, solution);
}

void hm_filter_forget(hm_filter *filter, double first_fix)
{
    hm_keep_orbit_only(filter, &filter->estimates[slot_of(filter->cursor.second)]);
    filter->cursor.oldest = filter->cursor.second + 1;
    filter->first_fix = first_fix;
    filter->last_fix = filter->last_fix_tag = -INFINITY;
}

int hm_filter_unseen_images(const hm_filter *filter, const hm_queue *queue)
{
    const hm_sensor_record *camera = &queue->sensors[HM_CAMERA];
    long long due = filter->cursor.second - (long long)(isfinite(camera->newest) ? camera->latency : HM_LATEST_IMAGE);
    const hm_estimate *then = &filter->estimates[slot_of(due)],
                      *now = &filter->estimates[slot_of(filter->cursor.second)];
    if (due < filter->first_second || !then->valid || !now->valid || !now->unseen_s) return 0;
    return (int)smaller(smaller(then->unseen_s, now->unseen_s) / filter->errors.camera.period_s, INT_MAX);
}
