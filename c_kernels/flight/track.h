/* Where a plan takes the chaser, and where it would drift if the thrusters died after each burn.
 *
 * Each such arc is kept as Yamanaka-Ankersen constants at a few times. They change only by what the linear
 * model leaves out, so they interpolate well, and another plan's arc is this one's plus a linear change. */
#pragma once
#include "predictor.h"
#include "ya.h"

#define HM_MAX_ARCS 2176 /* one for each node, and those already under way */
#define HM_MAX_FIXES 8704

typedef struct {
    double time, constants[6];
} hm_fix;

/* The free drift after a node's burns. The first arc has none. */
typedef struct {
    double time, duration, dv[3];
    double pushed[6]; /* what the burns so far, but for the plan's fixed ones, add to the constants */
    double clear;     /* when the node's burns are over */
    int burns;        /* how many of the plan's lie behind it */
    int first, count; /* its fixes */
} hm_arc;

typedef struct {
    hm_orbit orbit;
    double gain[3][3];
    double start, end; /* an arc is kept until the next one's time, or `end`, and then ... */
    double drift_time, last_drift_time; /* ... for this long */
    double interpolation_error;       /* the error of interpolation, for each metre of range */
    int arcs, recorded, work;
    hm_predictor flown, drifting;
    hm_arc arc[HM_MAX_ARCS];
    hm_fix fix[HM_MAX_FIXES];
} hm_track;

/* Begin with a predictor that has been started on the plan. Set `end` and the drift times first. */
void hm_track_start(hm_track *track, const hm_orbit *orbit, const hm_predictor *predictor, const hm_plan *plan);

/* Then either fly each arc, until this stops returning HM_BUSY for `work` having reached its limit ... */
hm_status hm_track_record(hm_track *track, int work_limit);

/* ... or take the linear model's word. */
void hm_track_linear(hm_track *track, const hm_plan *plan);

/* Replace a fix by a better model's state at its time. */
void hm_track_set(hm_track *track, int fix, const double lvlh[6]);

void hm_track_copy(const hm_track *from, hm_track *to);

/* The last arc that has begun by a time. */
int hm_arc_at(const hm_arc *arcs, int count, double time);

void hm_track_constants(const hm_track *track, int arc, double time, double constants[6]);

/* Add to the constants the effect of a commanded impulse. */
void hm_track_push(const hm_track *track, double time, const double dv[3], double constants[6]);
