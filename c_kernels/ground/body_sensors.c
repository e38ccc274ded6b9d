#include "body_sensors.h"

#include <string.h>

#include "rotation_private.h"

static int sight(const hm_docking_sensor *sensor, const hm_pose *pose, const double noise[6], double reading[6])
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

void hm_body_sensors_read(hm_body_sensors *sensors, const hm_pose *pose, double time_s, const double noise[15])
{
    const quaternion attitude = quaternion_of(pose->chaser.attitude);
    double turn[3], star_error[3];
    to_rotation_vector(product(inverse(quaternion_of(sensors->last_attitude)), attitude), turn);
    memcpy(sensors->last_attitude, attitude.q, sizeof attitude.q);
    for (int i = 0; i < 3; i++) {
        sensors->gyro_bias[i] += noise[3 + i];
        sensors->gyro[1 + i] = sensors->gyro_scale[i] * turn[i] + sensors->gyro_bias[i] + noise[i];
        star_error[i] = sensors->star_mounting[i] + noise[6 + i];
    }
    const quaternion seen = product(attitude, from_rotation_vector(star_error));
    /* As real trackers do, it gives the one of q and -q whose scalar is not negative. */
    for (int i = 0; i < 4; i++) sensors->star_tracker[1 + i] = seen.q[0] < 0 ? -seen.q[i] : seen.q[i];
    sensors->sees_reflector = sight(&sensors->docking, pose, noise + 9, sensors->sighting + 1);
    sensors->gyro[0] = sensors->star_tracker[0] = sensors->sighting[0] = time_s;
}

void hm_body_observe(const hm_body *body, const hm_truth *truth, const hm_ports *ports, hm_body_record *record)
{
    hm_pose *pose = &record->pose;
    memcpy(pose->target_eci, truth->state.target_eci, sizeof pose->target_eci);
    memcpy(pose->offset_eci, truth->state.offset_eci, sizeof pose->offset_eci);
    pose->chaser = body->rotation;
    hm_ports_turn_target(ports, truth->time_s, pose);
    hm_port_state state;
    hm_ports_relate(ports, pose, &state);
    for (int i = 0; i < 3; i++) {
        record->wheel_momentum[i] = body->wheel_momentum[i];
        record->port_offset[i] = state.offset[i];
        record->attitude[i] = state.attitude[i];
    }
}
