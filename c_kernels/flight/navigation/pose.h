/* The pose filter, on the docking sensor: where the chaser is from the target's port, and how the target is turned.
 * The target's docking frame is a fixed turn from LVLH. SI units and radians. */
#pragma once
#include "navigation/queue.h"

/* The errors are standard deviations. */
typedef struct {
    double frame[4];                     /* the docking frame to LVLH */
    double target_port[3], reflector[3]; /* in that frame: from the target's centre, and from its port */
    double sensor[3];                    /* in body axes, from the chaser's centre of mass */
    double reach, half_angle;            /* of its field of view, about body x */
    double range_noise, range_noise_share, range_bias, bearing_noise, bearing_bias;
    double attitude_noise, attitude_noise_per_m;
} hm_docking_sensor;

/* At a whole second. It holds only doubles, since it is saved as it stands. */
typedef struct {
    double started, valid;            /* 1 or 0; it is valid once the velocity has been learnt */
    double state[6], covariance[6][6]; /* as hm_pose_solution has it */
    double has_tilt, tilt[3], tilt_rate[3];
    double tilt_covariance[2][2]; /* of the angle and its rate, about any one axis */
    double last_seen;             /* the tag of the last sighting that agreed */
    double refused;               /* sightings in a row */
} hm_pose_estimate;

typedef struct {
    hm_docking_sensor sensor;

    hm_cursor cursor;
    hm_pose_estimate estimates[HM_HISTORY];
} hm_pose_filter;
