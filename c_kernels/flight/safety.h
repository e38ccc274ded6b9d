/* The rules on a chaser's path, and the search for where they come nearest to being broken, in continuous
 * time (Deaconu, Louembet and Theron, 2012). Positions are LVLH, in m. */
#pragma once
#include "solution.h"
#include "track.h"

#define HM_MAX_FACES 20
#define HM_MOST_BREACHES 20

/* Inside is normal . position <= limit, with a unit normal. */
typedef struct {
    double normal[3], limit;
} hm_face;

/* What margins must cover. */
typedef struct {
    double sigmas;
    double covariance[6][6]; /* of navigation */
    double age;              /* of the filter; a young one will know better by a later burn */
    double horizon;          /* for how long an error may grow before guidance mends it; infinite in open loop */
    double thrusters[6][6];  /* covariance of their three scales and rotation */
    hm_disturbance disturbance;
    double floor;            /* added to every margin */
} hm_uncertainty;

typedef struct {
    double start, arrival;
    int walls, faces;
    hm_face wall[HM_MAX_FACES]; /* hold until the arrival */
    hm_face face[HM_MAX_FACES]; /* hold for `dwell` after it */
    double dwell;
    double keep_out, drift_time; /* the sphere; and how long a drift from any moment must stay outside it */
    int axes_stop_apart;         /* on/off valves: a burn that is cut short may have fired one axis and not another */
    double first_chance;         /* nothing can be done about the drift before a burn this early */
    int drift_is_safe;           /* that drift, but for margins; if so, no part of the burn may lead into the sphere */
    double slack, slack_time;      /* forgiven on the way at the start, and nothing this much later;
                                  * or, if that is infinite, everywhere and in every drift */
    hm_uncertainty uncertainty;
} hm_safety;

typedef enum { HM_ON_THE_WAY, HM_IN_A_BURN, HM_AFTER_ARRIVAL, HM_DWELLING } hm_stretch;

typedef struct {
    double clearance, time; /* the clearance is net of margins, and negative in a breach */
    hm_stretch stretch;
    int arc;
    int face; /* or -1 for the sphere */
} hm_breach;

typedef struct {
    const hm_safety *safety;
    const hm_track *track;
    const hm_arc *arcs; /* of the plan under test: the track's own, or those of one near it */
    int arc_count;
    double slack, tolerance;

    int next, work;
    int breaches;
    hm_breach breach[HM_MOST_BREACHES]; /* the worst first */
    double dwell_clearance[HM_MAX_FACES];
} hm_search;

/* Test the track's own plan, and find every breach deeper than `tolerance`. */
void hm_search_start(hm_search *search, const hm_safety *safety, const hm_track *track, double tolerance);

/* Set `first_chance` and `drift_is_safe`, from a recorded track. */
void hm_safety_first_chance(hm_safety *safety, const hm_track *track, double time);

/* HM_OK when done, or HM_BUSY once `work` has reached `work_limit`. */
hm_status hm_search_run(hm_search *search, int work_limit);
