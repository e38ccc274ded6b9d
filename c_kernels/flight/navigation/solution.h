/* The navigation solution: all that guidance, the safety monitor and telemetry may know of a filter. */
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

typedef struct {
    int valid;       /* if not, the rest is out of date */
    double time;     /* s */
    double last_fix; /* when a relative sensor last agreed with the estimate; with a camera, always now */
    int fixes;       /* relative positions taken in since the filter started */
    double target_eci[6], offset_eci[6];        /* m and m/s; the offset is chaser minus target */
    double lvlh[6], sigma[6], covariance[6][6]; /* the same offset in LVLH, and its error */
    double thrust_dv[3];                        /* all that the thrusters have delivered since it started, LVLH */
    int accelerometer_is_trusted, accelerometer_agrees; /* the second: and in no dispute with the commands */
    hm_model model;                             /* to predict with, as the filter has refined it */
    hm_disturbance disturbance;
    double thruster_covariance[6][6]; /* of the model's gain: three scales, then a rotation in radians */
} hm_navigation;
