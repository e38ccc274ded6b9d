/* The check of a plan before it is flown. It shares no code with the solvers, so that it catches their faults. */
#pragma once
#include "planning/problem.h"

typedef enum {
    HM_SOUND,
    HM_NOT_FINITE,
    HM_OUT_OF_TIME, /* out of order, too early, too late, or in a window with no burns */
    HM_TOO_LARGE,
    HM_TOO_SMALL,
    HM_TOO_MUCH_THRUST, /* alone, or by overlapping another burn of the same thruster */
    HM_TOO_CLOSE,
    HM_TOO_MANY,
    HM_MISSES,
    HM_UNSAFE /* violates a path constraint; found by the search of safety.h, not here */
} hm_flaw;

/* Check the burns after the plan's fixed ones against the rules on timing, size, thrust, spacing and number.
 * Returns HM_SOUND, or the first flaw found. */
hm_flaw hm_check_burns(const hm_rules *rules, const hm_plan *plan);

/* Check that |arrives - goal| <= tolerance in each component. All are in m and m/s.
 * Returns HM_SOUND, HM_MISSES or HM_NOT_FINITE. */
hm_flaw hm_check_arrival(const double arrives_lvlh[6], const double goal_lvlh[6], const double tolerance[6]);

/* Fly a plan in the linear model (Yamanaka and Ankersen 2002). The part of a finite burn that lies between the two
 * times acts as an impulse at that part's middle.
 *   model      only its thruster gain is used
 *   from_lvlh  m and m/s, at from_time (s)
 *   to_lvlh    out, m and m/s, at to_time (s) */
void hm_fly_linear(const hm_orbit *target, const hm_model *model, const hm_plan *plan, double from_time,
                   const double from_lvlh[6], double to_time, double to_lvlh[6]);
