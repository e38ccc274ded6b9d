/* Thruster allocation: the on-times that give a wanted impulse for the least propellant,
 *
 *   minimise  sum of thrust[j] t[j] + penalty * sum |unmet|
 *   such that  sum of column[j] t[j] + unmet = impulse,  t >= 0
 *
 * by the primal simplex method on a dense tableau. Vectors are in body axes: a force, then a torque. */
#pragma once
#include "dynamics/rigid_body.h"
#include "math/status.h"

typedef struct {
    int count;
    double column[HM_MAX_THRUSTERS][6]; /* N, and N m about the centre of mass */
    int retired[HM_MAX_THRUSTERS];      /* such a thruster is never used */
    double row_scale[6], cost[HM_MAX_THRUSTERS];
} hm_allocation;

/* Call once the columns are set. */
void hm_allocation_start(hm_allocation *allocation);

/*   impulse  N s and N m s
 *   times    out, s for each thruster; they may be of any length
 * Returns HM_OK, or HM_INFEASIBLE if the thrusters cannot give all of it. The times then come as near as they can. */
hm_status hm_allocate(const hm_allocation *allocation, const double impulse[6], double times[HM_MAX_THRUSTERS]);

/* Which of the twelve signed unit demands cannot be met: bit 2 i for +row i, and bit 2 i + 1 for -row i. */
int hm_allocation_gaps(const hm_allocation *allocation);

/* Round on-times to what valves can do: whole milliseconds, and either nothing or at least `least` seconds. */
void hm_round_pulses(const hm_allocation *allocation, double least, double times[HM_MAX_THRUSTERS]);
