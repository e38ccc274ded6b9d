/* Nodes: the times at which burns may fall. Each has a slot of time, within which its burn must fit, and a limit on
 * its delta-v. A node with a limit of zero is "closed". Times are in s.
 *
 * Each function that places nodes reads problem->rules, and resets the limits and choices as hm_nodes_open does.
 * Call hm_linearise after it. */
#pragma once
#include "planning/problem.h"

/* Place `count` nodes, 2 to HM_MAX_NODES, evenly from the earliest time to the arrival inclusive. */
void hm_nodes_even(hm_problem *problem, int count);

/* Place nodes at `count` rising times, at most HM_MAX_NODES. */
void hm_nodes_at(hm_problem *problem, const double *times, int count);

/* For free burn times, place samples close enough to bracket every peak of the primer vector.
 * Returns HM_OK, or HM_FULL if that takes more than HM_MAX_NODES, which is beyond about 50 orbits. */
hm_status hm_nodes_for_search(hm_problem *problem);

/* Place nodes for closed-loop flight: even slots, with shorter ones at both ends, where corrections are needed
 * soonest. The layout does not depend on the present time, so that successive replans share it.
 *   start       when the leg began
 *   count       about how many even slots
 *   shortest    the length of the last slot
 *   by_anomaly  1 spaces the slots towards even eccentric anomaly, so that perigee has its share; 0 in time */
void hm_nodes_for_flight(hm_problem *problem, double start, int count, double shortest, int by_anomaly);

/* Place nodes at least `spacing` apart: at the solution's burns, largest first, and then in the gaps between them.
 * With step > 0, the spacing is rounded up to a multiple of it. */
void hm_nodes_spaced(hm_problem *problem, const hm_solution *solution, double spacing, double step);

/* Move nodes within their slots to the times of a solution's burns, except in slots shorter than `shortest`. */
void hm_nodes_move_to(hm_problem *problem, const hm_solution *solution, double shortest);

/* Lower the limits so that later burns keep the authority to correct the execution errors of earlier ones:
 * error * limit <= allowance + the spare delta-v of the later nodes. The next burn may be twice that size.
 *   error      the likely worst error of a burn, as a fraction of it
 *   allowance  m/s that may stay uncorrected
 *   reserve    the fraction of each axis's thrust that only the next burn may use */
void hm_nodes_keep_reserve(hm_problem *problem, double error, double allowance, const double reserve[3]);

/* Close every second open node, except the last node. Returns how many stay open. */
int hm_nodes_thin_out(hm_problem *problem);

/* Move a node to within about `lead` of the earliest time, so that a burn can start at once. */
void hm_nodes_add_prompt(hm_problem *problem, double lead);

/* Returns the time of the first open node, or the arrival if there is none. */
double hm_first_open_time(const hm_problem *problem);

/* Trim each slot to the times that the rules allow, set its limit to min(max_burn, acceleration * slot length), and
 * reset the choices. A node is closed if it is past, in a no-burn window, or limited to less than min_burn. */
void hm_nodes_open(hm_problem *problem);
