/* A dense dual simplex whose rows and columns can be added, changed and dropped between pivots.
 *
 *   minimise  sum of cost[j] |x[j]|   subject to   A x = 0,   lower <= x <= upper
 *
 * A row comes with a slack column, -1 in that row, whose bounds are the row's. One signed column stands
 * for both directions of a thruster. The basis is kept from solve to solve, which is the warm start. */
#pragma once
#include "math/status.h"

#define HM_LP_ROWS 128
#define HM_LP_COLUMNS 6560 /* whole blocks, but far from a power of two, so that rows do not collide in cache */
#define HM_LP_BLOCK 4

typedef struct {
    int rows, columns;
    double scale;           /* the size of a typical x; tolerances are relative to it */
    double pivot_tolerance; /* entries of A that cancel to less than this count as zero */
    int pivots;             /* since hm_lp_reset */

    double dual[HM_LP_ROWS];
    double ray[HM_LP_ROWS]; /* after HM_INFEASIBLE, the Farkas ray: the dual objective is unbounded along it */

    int slack[HM_LP_ROWS];                               /* the slack column of each row */
    int basis[HM_LP_ROWS];                               /* the basic columns */
    double slope[HM_LP_ROWS];                            /* of each one's cost |x|, on its present linear piece */
    double piece_low[HM_LP_ROWS], piece_high[HM_LP_ROWS]; /* the ends of that piece */
    int stale, since_factorisation, parked;
    double parking; /* the artificial bound on unbounded columns, over `scale`; see place() */

    double cost[HM_LP_COLUMNS], lower[HM_LP_COLUMNS], upper[HM_LP_COLUMNS], x[HM_LP_COLUMNS];
    int position[HM_LP_COLUMNS]; /* in the basis, or -1 */
    double price[HM_LP_COLUMNS]; /* dual . column */
    double price_low[HM_LP_COLUMNS], price_high[HM_LP_COLUMNS]; /* x stays put between these prices */
    double alpha[HM_LP_COLUMNS], ratio[HM_LP_COLUMNS];
    /* Each row of the inverse ends in zeros, up to a whole block. */
    double inverse[HM_LP_ROWS][132], scratch[HM_LP_ROWS][132];
    double a[HM_LP_ROWS][HM_LP_COLUMNS];
} hm_lp;

/* Begin with `rows` rows, whose bounds are `lower` and `upper`, and no columns but their slacks. */
void hm_lp_reset(hm_lp *lp, int rows, const double *lower, const double *upper, double scale, double pivot_tolerance);

/* Before any pivot, add `count` nonbasic columns at x = 0, which must be within their bounds. The caller has already
 * written their entries, costs and bounds after those of the present columns. Returns the index of the first. */
int hm_lp_add_resting(hm_lp *lp, int count);

/* These return the new column, or -1 when full. A row is given by its entry in each present column,
 * and its new column is its slack. */
int hm_lp_add_column(hm_lp *lp, const double *entries, double cost, double lower, double upper);
int hm_lp_add_row(hm_lp *lp, const double *entries, double lower, double upper);

/* Change a column; `entries` may be NULL to keep them. */
void hm_lp_set_column(hm_lp *lp, int column, const double *entries, double cost, double lower, double upper);

/* Change a row's entry in every column but its slack. */
void hm_lp_set_row(hm_lp *lp, int row, const double *entries);

/* Drop a column that is not basic. The last column takes its place. */
void hm_lp_drop_column(hm_lp *lp, int column);

/* Drop a row, and take `basic_column`, its slack or its only other column, out of the basis. The last
 * row takes its place. The caller then drops the slack. */
void hm_lp_drop_row(hm_lp *lp, int row, int basic_column);

/* Pivot towards the optimum, which is left in `x` and `dual`. Returns HM_OK; HM_INFEASIBLE, with `ray` set;
 * HM_SINGULAR if x outgrows every artificial bound; or HM_BUSY once `pivots` has reached pivot_limit (call again). */
hm_status hm_lp_solve(hm_lp *lp, int pivot_limit);

/* One step of iterative refinement of x. Returns 1 if x is still feasible, or 0 if hm_lp_solve must run again. */
int hm_lp_refine(hm_lp *lp);
