/* Path constraints, and the search for their violations in continuous time: an approach corridor (`wall`), a hover
 * box (`face`), a keep-out zone, passive safety and a closing speed (Deaconu et al. 2012). LVLH, in m and s. */
#pragma once
#include "constraints/track.h"
#include "navigation/solution.h"

#define HM_MAX_FACES 20
#define HM_MOST_VIOLATIONS 20
#define HM_ZONE -1
#define HM_CLOSING -2
#define HM_CLOSING_SECONDS 100 /* a speed's clearance counts as the distance that it makes in this time */
#define HM_FILTER_MATURES 400  /* s; until then a filter's errors fall at least as one over its age */

/* Inside is normal . position <= limit, with a unit normal. */
typedef struct {
    double normal[3], limit;
    int is_bare; /* it is a tolerance and no safety rule, so no margin is kept from it */
} hm_face;

/* The error model. A constraint's margin is floor + sigmas * (standard deviation of position along its normal). */
typedef struct {
    double sigmas;
    double covariance[6][6]; /* of the navigated LVLH state, m and m/s */
    double age;              /* of the filter, s; a young one's covariance will have shrunk by a later burn */
    double horizon;          /* s for which an error grows before guidance corrects it; infinite in open loop */
    double thrusters[6][6];  /* covariance of three scale errors and three misalignment angles (rad) */
    hm_disturbance disturbance;
    double floor;            /* added to every margin */
} hm_uncertainty;

/* While a first guess is made, this stands in for the zone: the drifts after burns before `until` stay beyond the
 * zone along-track, on this `side` (1 ahead, -1 behind), and the others are free. */
typedef struct {
    int active;
    double side, until;
} hm_guess;

typedef struct {
    double start, arrival;
    int walls, faces;
    hm_face wall[HM_MAX_FACES]; /* hold until the arrival */
    hm_face face[HM_MAX_FACES]; /* hold for `dwell` after it */
    double dwell;
    double keep_out, drift_time; /* the zone's largest semi-axis; how long a drift from any moment must stay outside */
    double flattening[3];        /* keep_out over each semi-axis, less 1: zeros for a sphere */
    int clear_of_axis;           /* the zone has no end along the target's orbit, so no drift can ever meet it */
    double max_closing;          /* m/s, on the rate at which the range falls; 0 for no limit */
    hm_guess guess;
    int axes_stop_apart;         /* on/off valves: a burn that is cut short may have fired one axis and not another */
    double first_chance;         /* the earliest that a burn can act; no plan can change the drift before it */
    int drift_is_safe;           /* that drift misses the bare sphere; if so, a partial burn must miss it too */
    double slack, slack_time;    /* m by which the flown path's constraints are relaxed at `start`, fading to 0 over
                                  * slack_time. If that is infinite, it never fades and relaxes the drifts too. */
    hm_uncertainty uncertainty;
} hm_safety;

/* Which motion is checked: the flown path between burns, the drifts after a burn that is cut off at any point, the
 * drift after the arrival, or the hover. */
typedef enum { HM_ON_THE_WAY, HM_IN_A_BURN, HM_AFTER_ARRIVAL, HM_DWELLING } hm_stretch;

typedef struct {
    double clearance, time; /* the clearance is net of margins, and negative in a violation */
    hm_stretch stretch;
    int arc;
    int face; /* or HM_ZONE, or HM_CLOSING */
} hm_violation;

typedef struct {
    const hm_safety *safety;
    const hm_track *track;
    const hm_arc *arcs; /* of the plan under test: the track's own, or those of one near it */
    int arc_count;
    double slack, tolerance;
    double dwell;            /* s; the rules' own, unless the caller shortens it after the start */

    int next, work;
    int violations;
    hm_violation violation[HM_MOST_VIOLATIONS]; /* the worst first */
    double dwell_clearance[HM_MAX_FACES];
} hm_search;

/* Begin a search of a recorded track for violations deeper than `tolerance` (m). Its inputs must outlive it. */
void hm_search_start(hm_search *search, const hm_safety *safety, const hm_track *track, double tolerance);

/* Set `first_chance` to `time`, and `drift_is_safe` to whether the track's drift from just before then stays outside
 * the sphere, with no margins and to 1% of its radius. */
void hm_safety_first_chance(hm_safety *safety, const hm_track *track, double time);

/* Go on with the search. It fills in `violation` with the worst local minima of clearance, and `dwell_clearance` (m).
 * Returns HM_OK when done, violations or not, or HM_BUSY once `work` has reached work_limit (call again). */
hm_status hm_search_run(hm_search *search, int work_limit);
