/* Navigation as a whole: the queue of readings, the filters, and the two things that it publishes.
 *
 *   point chaser   queue -> orbit filter
 *   rigid body     queue -> attitude -> deliveries -> orbit filter -> pose; and the isolation of failed thrusters */
#pragma once
#include "navigation/delivery.h"
#include "navigation/filter.h"
#include "navigation/isolation.h"
#include "navigation/pose.h"

#define HM_BODY_RECORD 131

typedef struct {
    int is_expected; /* it is fitted, and it can see */
    double silence;  /* s since a good reading came in; or, if none ever has, since it was first expected */
    double latency;  /* of its newest reading, in whole seconds */
    int rejected;    /* readings in all */
} hm_sensor_health;

/* What the fault monitors watch of navigation. */
typedef struct {
    int is_amiss; /* something below has changed or is growing; while not, it need not be looked at */
    double running_for, orbit_for; /* s since navigation started, and since it has had an orbit without a break */
    hm_sensor_health sensors[HM_SENSORS];
    int lacks_attitude; /* the chaser has one, and it is not known */
    int restarts, widenings;
    double widened_by;
    int unseen_images;
    /* Of a point chaser's thrusters; see hm_thrusters. */
    int anomalies, relearnt, uncommanded;
    double weakest_gain;
    /* Of a rigid body's; see hm_isolation. */
    int dead, stuck, stuck_trials;
    double dead_score;
} hm_diagnostics;

typedef struct {
    /* From the parameter table, as are the first fields of the parts below. */
    int is_watched[HM_SENSORS];
    double range_reach; /* m; beyond it, the range sensor gives nothing */

    hm_navigation solution;
    hm_diagnostics diagnostics;

    double unexpected_until[HM_SENSORS], attitude_supported, pose_supported, orbit_lacking; /* times */
    hm_queue queue;
    hm_filter orbits;
    hm_pulse_log pulses;
    hm_attitude_filter attitude;
    hm_deliveries deliveries;
    hm_isolation isolation;
    hm_pose_filter pose;
} hm_navigator;

/* Forget every reading, order and estimate. The table's figures are kept. */
void hm_navigator_start(hm_navigator *navigator);

/* Bring the solution and the diagnostics to a whole second. A point is taken to have flown these burns, in order of
 * their starts; a rigid body, the pulses in the log. */
void hm_navigate_point(hm_navigator *navigator, double time, const hm_burn *burns, int count);
void hm_navigate_body(hm_navigator *navigator, double time);

/* The chaser may have fired in ways that are not known. Give up the relative state and the pose, and find them again
 * from readings at or after `first_fix`. Returns 0, and keeps the relative state, if its sensors could not do that. */
int hm_navigator_doubt(hm_navigator *navigator, double first_fix);

/* The latest estimates as plain numbers, for the saved state. The first of each record is its time, or NaN. */
void hm_navigator_save(const hm_navigator *navigator, double orbits[HM_FILTER_RECORD], double body[HM_BODY_RECORD]);

/* Go on from those, after hm_navigator_start. `orbits` has `size` numbers, and `body` may be NULL. A record that is
 * not sound is ignored. */
void hm_navigator_restore(hm_navigator *navigator, const double *orbits, int size, const double *body);
