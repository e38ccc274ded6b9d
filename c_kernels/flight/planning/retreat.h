/* The collision avoidance manoeuvre: one burn onto a drift that does not come back to the target. */
#pragma once
#include "planning/problem.h"

/* Find a small such burn, by trying rising sizes in eight in-plane directions over three orbits of the linear model.
 * The chaser leaves on its present side of the target, ahead or behind, if the rules' limits allow. The margins
 * cover an execution error of 3%.
 *   strengths  the share of its thrust that each axis delivers; one with none is not used
 *   lvlh    m and m/s, at `time` (s)
 *   start   s, when the burn begins
 *   radius  m, to be kept from the target
 *   burn    out; its delta-v is that to be delivered
 * Returns the least margin beyond `radius`, in m. If negative, no burn was enough, and `burn` is the best tried. */
double hm_retreat(const hm_orbit *orbit, const hm_rules *rules, const double strengths[3], double time,
                  const double lvlh[6], double start, double radius, hm_burn *burn);
