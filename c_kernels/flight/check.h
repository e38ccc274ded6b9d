/* The check of a plan, in seconds, metres and m/s. It shares nothing with the solvers but the rules. */
#pragma once
#include "problem.h"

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
    HM_UNSAFE /* by a search of its track: see safety.h */
} hm_flaw;

/* The burns after the plan's fixed ones. */
hm_flaw hm_check_burns(const hm_rules *rules, const hm_plan *plan);

hm_flaw hm_check_arrival(const double arrives_lvlh[6], const double goal_lvlh[6], const double tolerance[6]);

/* Fly a plan in the linear model, from burn to burn. What is left of a finite burn acts at its middle. */
void hm_fly_linear(const hm_orbit *target, const hm_model *model, const hm_plan *plan, double from_time,
                   const double from_lvlh[6], double to_time, double to_lvlh[6]);
