#include "body_sensors.h"

#include <string.h>

#include "rotation_private.h"
#include "windows_private.h"

int hm_docking_sensor_read(hm_docking_sensor *sensor, const hm_pose *pose, double time_s, const double noise[6])
{
    const quaternion to_chaser = inverse(quaternion_of(pose->chaser.attitude));
    const quaternion target = quaternion_of(pose->target.attitude);
    double line[3];
    rotate(target, sensor->reflector, line);
    for (int i = 0; i < 3; i++) line[i] -= pose->offset_eci[i];
    rotate(to_chaser, line, line);
    for (int i = 0; i < 3; i++) line[i] -= sensor->position[i];
    const double range = sqrt(dot(line, line));
    if (!(range < sensor->most_range)) return 0;
    rotate(inverse(from_rotation_vector(sensor->mounting)), line, line);
    if (!(line[0] > sensor->least_cosine * range)) return 0;

    double *reading = sensor->reading + 1;
    sensor->reading[0] = time_s;
    const double range_noise = (sensor->range_noise + sensor->range_noise_share * range) * noise[0];
    reading[0] = fabs(sensor->range_scale * range + sensor->range_bias + range_noise);
    reading[1] = atan2(line[1], line[0]) + sensor->bearing_noise * noise[1];
    reading[2] = atan2(-line[2], hypot(line[0], line[1])) + sensor->bearing_noise * noise[2];
    to_rotation_vector(product(to_chaser, target), reading + 3);
    const double sigma = sensor->attitude_noise + sensor->attitude_noise_per_m * range;
    for (int i = 0; i < 3; i++)
        reading[3 + i] += range < sensor->most_attitude_range ? sensor->attitude_bias[i] + sigma * noise[3 + i] : NAN;
    return 1;
}

int hm_gyro_sample(hm_gyro *gyro, const hm_pose *pose, double time_s, int edges, const double noise[6])
{
    const double root_s = gather_noise(&gyro->windows, time_s, noise);
    for (int i = 0; i < 3; i++) gyro->bias[i] += root_s * noise[3 + i];
    hm_window fresh = {.opened_s = time_s}, closed;
    memcpy(fresh.attitude, pose->chaser.attitude, sizeof fresh.attitude);
    if (!pass_edges(&gyro->windows, edges, &fresh, &closed)) return 0;

    double turn[3];
    to_rotation_vector(product(inverse(quaternion_of(closed.attitude)), quaternion_of(fresh.attitude)), turn);
    gyro->reading[0] = time_s;
    for (int i = 0; i < 3; i++) gyro->reading[1 + i] = gyro->scale[i] * turn[i] + gyro->bias[i] + closed.noise[i];
    return 1;
}

void hm_star_tracker_read(hm_star_tracker *tracker, const hm_pose *pose, double time_s, const double noise[3])
{
    double error[3];
    for (int i = 0; i < 3; i++) error[i] = tracker->mounting[i] + noise[i];
    const quaternion seen = product(quaternion_of(pose->chaser.attitude), from_rotation_vector(error));
    tracker->reading[0] = time_s;
    /* As real trackers do, it gives the one of q and -q whose scalar is not negative. */
    for (int i = 0; i < 4; i++) tracker->reading[1 + i] = seen.q[0] < 0 ? -seen.q[i] : seen.q[i];
}

void hm_body_observe(const hm_body *body, const hm_truth *truth, hm_body_record *record)
{
    hm_pose *pose = &record->pose;
    memcpy(pose->target_eci, truth->state.target_eci, sizeof pose->target_eci);
    memcpy(pose->offset_eci, truth->state.offset_eci, sizeof pose->offset_eci);
    pose->chaser = body->rotation;
    memcpy(record->wheel_momentum, body->wheel_momentum, sizeof record->wheel_momentum);
}

void hm_ports_observe(const hm_ports *ports, double time_s, int has_target, hm_body_record *record)
{
    hm_pose *pose = &record->pose;
    if (!has_target) hm_ports_turn_target(ports, time_s, pose);
    hm_port_state state;
    hm_ports_relate(ports, pose, &state);
    for (int i = 0; i < 3; i++) {
        record->port_offset[i] = state.offset[i];
        record->attitude[i] = state.attitude[i];
    }
}
