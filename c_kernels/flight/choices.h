/* Narrowing what the solver may choose, for the rules that a convex problem cannot state. */
#pragma once
#include "problem.h"

/* Allow everything up to the nodes' limits, at the plain cost. */
void hm_choices_release(hm_problem *problem);

void hm_choices_copy(const hm_choices *from, hm_choices *to, int nodes);

/* Whether any burn is above zero and below the smallest. */
int hm_has_small_burn(const hm_problem *problem, const hm_solution *solution);

/* Make the largest of the small burns at least the smallest allowed. */
void hm_choices_raise_largest(const hm_problem *problem, const hm_solution *solution, hm_choices *choices);

/* Or enough of them, in order of time, to do the work of the others. Raising all would do far too much.
 * The same burns are closed in `instead`. */
void hm_choices_raise_enough(const hm_problem *problem, const hm_solution *solution, hm_choices *choices,
                             hm_choices *instead);

/* Or allow only the burns that are large enough already; or close the lesser ones on each axis, and raise the last. */
void hm_choices_keep_large(const hm_problem *problem, const hm_solution *solution, hm_choices *choices);
void hm_choices_thin_out(const hm_problem *problem, const hm_solution *solution, hm_choices *choices);

/* Make every burn of at least this share of the smallest compulsory, in its present direction. */
void hm_choices_pin(const hm_problem *problem, const hm_solution *solution, double share, hm_choices *choices);

/* Take the small burns out of a solution, whatever that does to its arrival. */
void hm_drop_small_burns(const hm_problem *problem, hm_solution *solution);

/* Charge this fraction more at the nodes that the solution does not use. */
void hm_choices_prefer(hm_problem *problem, const hm_solution *solution, double surcharge);
