/* Where burns may fall, and how large they may be. Each layout reads the problem's rules and leaves
 * its nodes open to their limits; hm_linearise comes next. */
#pragma once
#include "problem.h"

/* Evenly timed, from the earliest time to the arrival inclusive. */
void hm_nodes_even(hm_problem *problem, int count);

/* At these times, which must rise. */
void hm_nodes_at(hm_problem *problem, const double *times, int count);

/* Samples close enough to bracket every peak of the primer vector, for free burn times.
 * HM_FULL if that takes too many, beyond about 50 orbits. */
hm_status hm_nodes_for_search(hm_problem *problem);

/* For a flight that began at `start`: about `count` even slots, and towards each end ever shorter ones,
 * down to `shortest` at the arrival. The layout does not depend on how much of it has passed.
 * `by_anomaly` makes them even in eccentric anomaly instead of time, so that perigee has its share. */
void hm_nodes_for_flight(hm_problem *problem, double start, int count, double shortest, int by_anomaly);

/* The times of the solution's larger burns, as many as stay `spacing` apart, and others between them at
 * that spacing. With `step` > 0, all are multiples of it from the earliest time. */
void hm_nodes_spaced(hm_problem *problem, const hm_solution *solution, double spacing, double step);

/* Move nodes within their slots to the times of a solution, except in slots shorter than `shortest`. */
void hm_nodes_move_to(hm_problem *problem, const hm_solution *solution, double shortest);

/* Lower the limits so that later burns can still correct earlier ones. `error` is the likely worst
 * relative error of a burn, `allowance` the velocity error that may stay uncorrected, and `reserve`
 * the fraction of each axis's thrust that only the next burn may use. */
void hm_nodes_hold_back(hm_problem *problem, double error, double allowance, const double reserve[3]);

/* Close every other open node, but for the last. Returns how many stay open. */
int hm_nodes_thin_out(hm_problem *problem);

/* Put a node just after the earliest time, so that a burn can start at once. */
void hm_nodes_add_prompt(hm_problem *problem, double lead);

double hm_first_open_time(const hm_problem *problem);

/* Open the nodes to the rules' own limits again. */
void hm_nodes_open(hm_problem *problem);
