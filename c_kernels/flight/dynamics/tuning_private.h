/* The numbers that tune the dynamics. */
#pragma once

/* The predictor. A step lasts at most this many radians of a circular orbit at the present radius: 100 s in low orbit.
 * The vehicles share their steps, so most of the error cancels in the relative state. */
static const double STEP_ANGLE = 0.11;
static const double SHORT_STEP = 0.1; /* below this fraction of a full step, fourth order is accurate enough */
enum { TRANSITION_COST = 4 };         /* the work of a step with the transition matrix, in plain steps */

/* From elements to a state. The error falls by about the eccentricity, or the range over a, in each step. */
enum { ELEMENTS_NEWTON_STEPS = 12 };
