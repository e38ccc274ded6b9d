/* The thruster monitor. It compares each firing, as a whole, with the delta-v that was measured, and learns
 * what the thrusters really deliver: a scale error on each axis and one small rotation. Guidance plans with
 * the result, so it corrects a burn's error before it is made. Vectors are LVLH, in m/s. */
#pragma once
#include "dynamics/burn.h"
#include "math/kalman.h"
#include "navigation/error_model.h"

/* What was commanded during one second. */
typedef struct {
    double dv[3];
    double lever;     /* s, from the middle of the thrust to the end of the second */
    double node_time; /* of the last burn in it */
    /* Late or slow valves move delta-v from one second into the next. These are the standard deviations of
     * what crosses the second's start and its end. Over a whole firing they cancel. */
    double crossing_start[3], crossing_end[3];
    double edge_sigma[3];     /* the same, of the burns that start or stop near this second: steady thrust has none */
    double pulse_variance[3]; /* of the impulse of the pulses that start in it */
    int active;               /* whether any thrust may fall in it */
} hm_commanded;

/* The delta-v measured during one second. */
typedef struct {
    double time, dv[3];
    double noise[3], bias[3]; /* standard deviations: new in each second, and common to all */
} hm_measured;

/* Seconds of thrust with no pause between them, added up. */
typedef struct {
    int seconds; /* 0 if there is no firing */
    double last_time, node_time;
    double commanded[3], measured[3];
    double variance[3], bias[3], crossing_end[3];
    int condemned;     /* it has been found anomalous, and is not judged again */
    hm_gaussian prior; /* the errors as they were known before it */
} hm_firing;

typedef struct {
    hm_thruster_errors expected;
    double sensor_scale; /* the standard deviation of the accelerometer's scale */
    hm_gaussian errors;  /* three scales, then the rotation in radians */
    hm_firing firing;
    int suspect;     /* the last firing that could be judged was anomalous */
    int anomalies;   /* firings that were far from their command */
    int relearnt;    /* times that two were in a row, so that the scales were learnt anew */
    int uncommanded; /* seconds in a row of thrust that nobody asked for */
} hm_thrusters;

/* Whether a measured delta-v is to be believed. */
typedef enum { HM_BELIEVED, HM_DISPUTED, HM_REFUTED } hm_credence;

/* Start with the errors at zero, and as uncertain as `expected` says. */
void hm_thrusters_start(hm_thrusters *thrusters, const hm_thruster_errors *expected, double sensor_scale);

/* gain, out: delivered delta-v = gain * commanded. An axis that gives under 5% counts as giving nothing. */
void hm_thrusters_gain(const hm_thrusters *thrusters, double gain[3][3]);

/* The variance, in m2/s2, of what a command delivers along one axis, by the learnt errors alone. */
double hm_thrusters_variance(const hm_thrusters *thrusters, const double dv[3], int axis);

/* What these burns, in order of their starts, command in the second that ends at `time`. */
hm_commanded hm_commanded_until(const hm_thruster_errors *expected, const hm_burn *burns, int count, double time);

/* What burns between two times make of carrying a state back to the first: `back` (out) is to be added to
 * (position - age * velocity, velocity), in the burns' axes. */
void hm_thrust_since(const hm_burn *burns, int count, double from, double to, double back[6]);

/* Add one second to the firing, and judge it. A disputed firing waits; a refuted one is forgotten. */
void hm_thrusters_observe(hm_thrusters *thrusters, const hm_commanded *commanded, const hm_measured *measured,
                          hm_credence credence);

/* Forget that any axis was found to have lost more than half its thrust, so that guidance tries it again. */
void hm_thrusters_retry(hm_thrusters *thrusters);
