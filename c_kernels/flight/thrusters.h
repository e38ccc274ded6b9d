/* What the thrusters really deliver, learnt from the accelerometer: a scale error on each axis and one
 * small rotation. Guidance plans with the result, so it corrects a burn's error before it is made. */
#pragma once
#include "burn.h"
#include "kalman.h"

typedef struct {
    hm_gaussian errors; /* three scales, then the rotation in radians */
    int one_engine;     /* the three scales are one */
    double sensor_error; /* relative, of the accelerometer */
    double suspect;     /* node time of a burn that went badly wrong, or NaN */
    int anomalies;      /* burns that went badly wrong */
    int relearnt;       /* times that two did in a row, so that the scales were learnt anew */
    int uncommanded;    /* seconds in a row of thrust that nobody asked for */
} hm_thrusters;

/* What was commanded during one second. */
typedef struct {
    double dv[3];
    double lever;     /* from the middle of the thrust to the end of the second */
    double node_time; /* of the last burn in it */
} hm_commanded;

void hm_thrusters_start(hm_thrusters *thrusters, int one_engine, double scale_error, double pointing_error,
                        double sensor_error);

void hm_thrusters_gain(const hm_thrusters *thrusters, double gain[3][3]);

hm_commanded hm_commanded_until(const hm_burn *burns, int count, double time);

/* Compare one second's command with the delta-v measured, to `noise` m/s if not by the accelerometer. */
void hm_thrusters_learn(hm_thrusters *thrusters, const hm_commanded *commanded, const double measured[3], double noise);

/* Forget that any axis was found to have lost more than half its thrust, so that guidance tries it again. */
void hm_thrusters_pardon(hm_thrusters *thrusters);
