/* What a vehicle's own sensors read of the truth. SI units and radians, in the chaser's axes. */
#pragma once

#include "ports.h"

typedef struct {
    double position[3];  /* from the chaser's centre of mass */
    double reflector[3]; /* from the target's, in its own axes */
    double mounting[3];  /* the rotation vector from the chaser's axes to the sensor's */
    double most_range, most_attitude_range, least_cosine; /* where it sees; a range of 0 is no sensor */
    double range_bias, range_scale, range_noise, range_noise_share, bearing_noise;
    double attitude_bias[3], attitude_noise, attitude_noise_per_m;
} hm_docking_sensor;

typedef struct {
    double gyro_scale[3];    /* 1 for a perfect one */
    double gyro_bias[3];     /* rad in each reading; it walks */
    double star_mounting[3]; /* a rotation vector */
    hm_docking_sensor docking;
    double last_attitude[4]; /* the true one, at the reading before */

    /* The latest readings, each a time tag and then the values of its packet. */
    double gyro[4], star_tracker[5], sighting[7];
    int sees_reflector; /* if not, `sighting` is stale */
} hm_body_sensors;

/* Take a second's readings.
 *   noise  five vectors: the gyro's angle, the step of its bias, and the star tracker's, all in rad; then, in
 *          sigmas, the docking sensor's range and two bearings, and its attitude */
void hm_body_sensors_read(hm_body_sensors *sensors, const hm_pose *pose, double time_s, const double noise[15]);

/* A second of the truth, as a flight keeps it. */
typedef struct {
    hm_pose pose;
    double wheel_momentum[3];
    double port_offset[3], attitude[3]; /* as in hm_port_state */
} hm_body_record;

/* Fill `record` from the truth as it stands. */
void hm_body_observe(const hm_body *body, const hm_truth *truth, const hm_ports *ports, hm_body_record *record);
