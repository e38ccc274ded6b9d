/* The estimate: all that guidance, control, the safety monitor and telemetry may know of the filters. The orbit,
 * the relative state, the attitude and the pose each have their own validity. */
#pragma once
#include "dynamics/predictor.h"

/* Standard deviations, in m/s2, of the relative acceleration that the model gets wrong. */
typedef struct {
    double lasting;   /* along-track over orbits, however long the filter runs */
    double learnable; /* along-track, and smaller once more has been measured */
    double solar;     /* along the Sun's direction; it too can be learnt */
    /* What sets the pace of learning: the power spectral densities of the measured position's noise, in m2 s,
     * and of the acceleration's, in m2/s3. */
    double position_noise, acceleration_noise;
    double velocity; /* m/s that the thrusters may leave undelivered, or give unasked, at any time */
} hm_disturbance;

/* The chaser's attitude. Vectors are in body axes. */
typedef struct {
    int valid;
    double age;        /* s since a gyro or a star tracker last supported it */
    double q[4];       /* body to ECI: Hamilton's, scalar first */
    double sigma;      /* rad, of the whole angle */
    double rate[3];    /* rad/s */
    double rate_noise; /* the standard deviation of the measurement that the rate comes from */
    double wheels[3];  /* their momentum, N m s */
} hm_attitude_solution;

/* The target as the docking sensor shows it. */
typedef struct {
    int valid;
    double age; /* s since a sighting last supported it */
    int is_in_view; /* by the estimate, the reflector is well inside the sensor's field */
    double range;   /* to it, from the sensor; infinite if the estimate does not say */
    /* The chaser's centre of mass in LVLH, from where the target's would be if its port were in its nominal place.
     * So a port that swings shows here as motion. */
    double state[6], covariance[6][6];
    int has_tilt;                       /* from afar, the sensor does not show the target's attitude */
    double tilt[3], tilt_rate[3];       /* the target's rotation vector from its docking frame, and its rate */
    double tilt_sigma, tilt_rate_sigma; /* about any one axis */
} hm_pose_solution;

typedef struct {
    double time; /* s */

    /* The orbit. While the relative state is not valid it is the chaser's, which serves to give LVLH. */
    int has_orbit;
    double target_eci[6]; /* m and m/s */

    /* The relative state. */
    int valid;          /* if not, the rest of this part is out of date */
    double last_fix;    /* when a relative reading that agreed last came in; with a camera, always now */
    int fixes;          /* seconds in which relative positions were taken in since the filter started */
    int is_angles_only; /* so only a known burn shows the range */
    double offset_eci[6];                       /* chaser minus target */
    double lvlh[6], sigma[6], covariance[6][6]; /* the same offset in LVLH, and its error */
    hm_model model;                             /* to predict with, as the filter has refined it */
    hm_disturbance disturbance;

    /* The thrust. */
    double thrust_dv[3];      /* all that the thrusters have delivered since the relative state started, LVLH */
    double surplus_dv_eci[3]; /* all that a rigid body's pulses have given beyond what they were meant to */
    int accelerometer_is_trusted, accelerometer_agrees; /* the second: and in no dispute with the commands */
    double thruster_covariance[6][6]; /* of the model's gain: three scales, then a rotation in radians */

    hm_attitude_solution attitude;
    hm_pose_solution pose;
} hm_navigation;
