/* The tolerances and limits of the solvers. */
#pragma once

/* The simplex */
static const double PRICE_TOLERANCE = 1e-9;   /* how far a pivot may push a price past its limit */
static const double MISPRICED = 1e-8;         /* past this, a nonbasic column is moved */
static const double PRIMAL_TOLERANCE = 1e-12; /* these two are relative to `scale` */
static const double RANK_TOLERANCE = 1e-9;
static const double ABOVE_NOISE = 100; /* a pivot must be this many times the rounding seen in its row */
static const double FIRST_PARKING = 10, LAST_PARKING = 1e9; /* artificial bounds of a column that has none */
enum { FACTORISE_EVERY = 40 };                              /* pivots */

/* The exchange */
static const double WORTH_ADDING = 2e-8; /* by how much the primer must exceed the cost */
/* m/s. Near a singular transfer time the equations can be met, but only by burns faster than any orbit. */
static const double ABSURD_FUEL = 3e4;
enum { PIVOTS_AT_A_TIME = 32, PIVOT_CAP = 20000 };
enum { SEED_NODES = 16, WHOLE_POOL_NODES = 24 }; /* a cold start has columns at so many nodes, or at all of so few */
enum { SPARE_COLUMNS = 96 };                     /* unused ones that the pool keeps */
enum { POLISH_BURNS = 12, POLISH_STEPS = 12 };   /* the most for Newton's method */

/* The QP */
enum { OSQP_ITERATION_CAP = 200, NEWTON_CAP = 150 };
/* Inside the box an error is free, which makes the dual function non-smooth. A slight penalty on its change from the
 * last iterate smooths it, and vanishes as the iterates settle: the proximal point method. */
static const double PROXIMAL_STIFFNESS = 1e-5;
/* In a recovery, a burn of this many velocity tolerances is as bad as missing by one tolerance. */
static const double RECOVERY_BURN_SCALE = 300;
