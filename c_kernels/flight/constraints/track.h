/* A track: where a plan takes the chaser, and where it would drift if the thrusters failed after each burn.
 *
 * Each such arc is kept as "fixes": its osculating Yamanaka-Ankersen constants (m) at a few times (s). They change
 * only by what the linear model leaves out, so they interpolate well, and the arc of a nearby plan is this one
 * plus a linear change. */
#pragma once
#include "dynamics/predictor.h"
#include "dynamics/ya.h"

#define HM_MAX_ARCS 2176 /* one for each node, and those already under way */
#define HM_MAX_FIXES 8704

typedef struct {
    double time, constants[6];
    double climb; /* the target's flight-path slope, less that of `orbit`: J2 adds up to 4e-4 */
} hm_sample;

/* The free drift after a node's burns. The first arc has none. */
typedef struct {
    double time, duration, dv[3];
    double pushed[6]; /* what the burns so far, but for the plan's fixed ones, add to the constants */
    double clear;     /* when the node's burns are over */
    int burns;        /* how many of the plan's burns it includes */
    int first, count; /* its fixes */
} hm_arc;

typedef struct {
    hm_orbit orbit;
    double gain[3][3];
    double start, end; /* of the flown path */
    double drift_time, last_drift_time; /* each arc runs this far past the next one's time; the last, past `end` */
    double interpolation_error;       /* bound on the error between fixes, m per m of range */
    int arcs, recorded, work;
    hm_predictor flown, drifting;
    hm_arc arc[HM_MAX_ARCS];
    hm_sample fix[HM_MAX_FIXES];
} hm_track;

/* Divide a plan into arcs. Set `end` and the drift times first; then call hm_track_record or hm_track_linear.
 *   predictor  started on the plan; it is copied */
void hm_track_start(hm_track *track, const hm_orbit *orbit, const hm_predictor *predictor, const hm_plan *plan);

/* Fill in the fixes by flying each arc in the nonlinear model.
 * Returns HM_OK; HM_BUSY once `work` has reached work_limit (call again); or HM_SINGULAR, from the predictor. */
hm_status hm_track_record(hm_track *track, int work_limit);

/* Fill in the fixes from the linear model, in which one for each arc is exact. */
void hm_track_linear(hm_track *track, const hm_plan *plan);

/* Replace a fix by a better model's state (m and m/s) at its time. */
void hm_track_set(hm_track *track, int fix, const double lvlh[6]);

/* Copy a track, skipping the unused parts of its arrays. */
void hm_track_copy(const hm_track *from, hm_track *to);

/* Returns the index of the last arc that has begun by `time`. */
int hm_arc_at(const hm_arc *arcs, int count, double time);

/* An arc's constants (out) at `time`, interpolated linearly between its fixes and held beyond them.
 * Returns the `climb` then. */
double hm_track_constants(const hm_track *track, int arc, double time, double constants[6]);

/* Add to `constants` the change made by a commanded impulse `dv` (LVLH, m/s) at `time`. */
void hm_track_push(const hm_track *track, double time, const double dv[3], double constants[6]);
