/* What a vehicle's own sensors read of the truth. SI units and radians, in the chaser's axes.
 * Each reading is a time tag and then the values of its packet. */
#pragma once

#include "ports.h"
#include "windows.h"

typedef struct {
    double position[3];  /* from the chaser's centre of mass */
    double reflector[3]; /* from the target's, in its own axes */
    double mounting[3];  /* the rotation vector from the chaser's axes to the sensor's */
    double most_range, most_attitude_range, least_cosine; /* where it sees */
    double range_bias, range_scale, range_noise, range_noise_share, bearing_noise;
    double attitude_bias[3], attitude_noise, attitude_noise_per_m;
    double reading[7]; /* out */
} hm_docking_sensor;

/* Sight the reflector. Returns whether it is in view; if not, there is no new reading.
 *   noise  in sigmas: of the range and the two bearings, and then of the attitude */
int hm_docking_sensor_read(hm_docking_sensor *sensor, const hm_pose *pose, double time_s, const double noise[6]);

typedef struct {
    double scale[3]; /* 1 for a perfect one */
    double bias[3];  /* rad in each reading; it walks */
    hm_windows windows;
    double reading[4]; /* out: the turn in the second that ends at the tag */
} hm_gyro;

/* Returns whether there is a new reading.
 *   edges  HM_WINDOW_OPENS, HM_WINDOW_CLOSES, or both
 *   noise  two vectors, each for a whole second: of the angle, and the step of the bias */
int hm_gyro_sample(hm_gyro *gyro, const hm_pose *pose, double time_s, int edges, const double noise[6]);

typedef struct {
    double mounting[3]; /* a rotation vector */
    double reading[5];  /* out */
} hm_star_tracker;

/* `noise` is a rotation vector. */
void hm_star_tracker_read(hm_star_tracker *tracker, const hm_pose *pose, double time_s, const double noise[3]);

/* A second of the truth, as a flight keeps it. */
typedef struct {
    hm_pose pose;
    double wheel_momentum[3];
    double port_offset[3], attitude[3]; /* as in hm_port_state */
} hm_body_record;

/* Fill the orbits, the chaser's rotation and its wheels from the truth as it stands. */
void hm_body_observe(const hm_body *body, const hm_truth *truth, hm_body_record *record);

/* Fill the rest from those. With `has_target`, the target's rotation is already there. */
void hm_ports_observe(const hm_ports *ports, double time_s, int has_target, hm_body_record *record);
