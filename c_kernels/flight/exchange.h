/* Least fuel by primer-vector exchange (Lion and Handelsman, 1968), on the simplex.
 *
 * The simplex holds only a few burns. Its duals give the primer vector, the worth of a burn at any time;
 * where that exceeds the cost, the burn is added and the simplex goes on. The same loop serves both
 * norms, on nodes or at free times, and each round's duals give a lower bound. Rows come and go in the
 * same way: the answer is searched for breaches of the safety rules, and each becomes a row. */
#pragma once
#include "problem.h"
#include "simplex.h"

typedef enum { HM_SLACK, HM_BAND, HM_PATH_SLACK, HM_BURN } hm_role;

typedef struct {
    hm_role role;
    int node; /* or -1 between nodes */
    int axis; /* of a signed column along one axis, or of the band; -1 for a steered column */
    double time, opens, closes; /* between nodes */
    double direction[3];        /* if steered */
} hm_column;

typedef enum { HM_CAP_ROW, HM_DRIFT_ROW, HM_HOVER_ROW, HM_PATH_ROW } hm_row_kind;

/* A cap limits the magnitude at one node. Drift and hover rows weigh the arrival state by `gradient`. A
 * path row weighs so the effects of the burns up to its node, and that node's own burn by `own`. */
typedef struct {
    hm_row_kind kind;
    int node;
    double gradient[6], own[3], slack;
    int idle; /* rounds since it last bound */

    /* What its bounds are worked out from, anew for each track. */
    int face;
    double time, cutoff, constants[6], room;
} hm_row;

typedef struct {
    const hm_problem *problem;
    double gap;      /* stop when the relative gap is this small */
    int round_limit; /* then stop with the best solution so far */
    int rounds;
    int work; /* about a thousand instructions each */
    hm_solution solution;
    double multipliers[6]; /* of the arrival rows; they give the bound and the primer vector */

    int usable, solved, holds_every_node;
    unsigned sensitivity_version;
    double polish_at, best_bound;
    hm_solution trial;
    hm_row rows[HM_LP_ROWS];
    int cap_row[HM_MAX_NODES]; /* or -1 */
    int searching;
    hm_search search;
    double from_rows[6][6], hover_basis[6][6];
    hm_arc arcs[HM_MAX_NODES + 1];
    unsigned char pooled[3][HM_MAX_NODES];
    double primer[3][HM_MAX_NODES], worth[HM_MAX_NODES], earned[HM_MAX_NODES];
    hm_column columns[HM_LP_COLUMNS];
    hm_lp lp;
} hm_exchange;

/* Take up a problem. With `warm`, go on from the last basis: the nodes must be as many as they were,
 * and under safety rules only the choices, aim and track may have changed. After a failure the start is always cold. */
void hm_exchange_start(hm_exchange *exchange, const hm_problem *problem, int warm);

/* HM_OK; HM_INFEASIBLE; HM_BUSY once `work` has reached `work_limit`; HM_ITERATION_CAP, with a valid
 * solution and bound if `solved` is set; HM_FULL, with a bound, if too many rows bind; HM_SINGULAR. */
hm_status hm_exchange_run(hm_exchange *exchange, int work_limit);

/* Both at once, with no limit on the work. */
hm_status hm_exchange_solve(hm_exchange *exchange, const hm_problem *problem, int warm);
