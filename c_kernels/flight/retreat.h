/* One burn onto a drift that never comes back to the target. */
#pragma once
#include "problem.h"

/* The least such burn, starting at `start`, from a state at `time`. It leaves the way that the chaser came
 * if the rules' limits allow, and covers an error of 3% in itself. Returns the drift's least distance beyond
 * `radius`: negative if no burn is enough, and then this is the best one. */
double hm_retreat(const hm_orbit *orbit, const hm_rules *rules, double time, const double lvlh[6], double start,
                  double radius, hm_burn *burn);
