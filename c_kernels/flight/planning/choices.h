/* Steps of the heuristic searches for the two non-convex rules: a minimum burn size and a maximum number of burns.
 * Each changes the bounds or costs of the next convex solve, given the last solution, whose burns must be on nodes.
 *
 * A burn is "small" if 0 < size < rules.min_burn: on each axis, or in magnitude with HM_L2. To "raise" it is to
 * require at least min_burn in its present direction. To "close" it is to require zero. */
#pragma once
#include "planning/problem.h"

/* Reset the bounds to the nodes' limits, and every cost weight to 1. */
void hm_choices_release(hm_problem *problem);

/* Copy the bounds, directions and weights of the first `nodes` nodes. */
void hm_choices_copy(const hm_choices *from, hm_choices *to, int nodes);

/* Returns 1 if any burn is small. */
int hm_has_small_burn(const hm_problem *problem, const hm_solution *solution);

/* Raise the largest small burn, in `choices`. */
void hm_choices_raise_largest(const hm_problem *problem, const hm_solution *solution, hm_choices *choices);

/* In order of time, raise just enough small burns to supply the delta-v of them all; raising all would overshoot.
 *   choices  in and out: those burns are raised
 *   instead  in and out: the same burns are closed, which is the other branch of the search */
void hm_choices_raise_enough(const hm_problem *problem, const hm_solution *solution, hm_choices *choices,
                             hm_choices *instead);

/* Close every burn but those that already reach the minimum. */
void hm_choices_keep_large(const hm_problem *problem, const hm_solution *solution, hm_choices *choices);

/* On each axis, raise the small burns above 0.6 min_burn, and close the others up to the small burns' mean. */
void hm_choices_thin_out(const hm_problem *problem, const hm_solution *solution, hm_choices *choices);

/* Raise every burn of at least share * min_burn. */
void hm_choices_pin(const hm_problem *problem, const hm_solution *solution, double share, hm_choices *choices);

/* Zero the small burns and recompute the cost. The solution may then miss the goal. */
void hm_drop_small_burns(const hm_problem *problem, hm_solution *solution);

/* Set the cost weight to 1 at the solution's nodes and 1 + surcharge elsewhere, so that the next solve favours them. */
void hm_choices_prefer(hm_problem *problem, const hm_solution *solution, double surcharge);
