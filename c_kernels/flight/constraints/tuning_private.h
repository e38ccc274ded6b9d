/* The numbers that tune the search for violations. Angles are radians of a circular orbit at the present radius. */
#pragma once

/* The track */
static const double FIX_ANGLE = 0.21;     /* between fixes */
static const double PERTURBATION = 0.016; /* bound on unmodelled over modelled relative acceleration */

/* The search over time */
static const double SAMPLE_ANGLE = 0.3;
static const double GRAZING_CLEARANCE = 0.3; /* of the sphere's radius; below this, sampling is finer */
static const double TOUCHING = 0.03;         /* likewise; within this either way, a drift is as good as on it */
static const double TRIAL_PRECISION = 0.2;   /* of a violation's depth; a cut near the deepest point does as well */
enum { MOST_PROBES = 40 };                   /* to refine one local minimum */

/* Clearances */
static const double FIRST_BURN_SHARE = 0.25; /* of the margin, that a partly flown first burn may use up */
static const double UNCONSTRAINED = 1e12; /* m of clearance */
static const double WANDER = 0.03;        /* of a real drift from its linear one: a share of its size, in each radian */
static const double NEARLY_CLOSED = 0.2;  /* m that a hover orbit drifts in one orbit */
