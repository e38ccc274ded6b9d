/* Minimum fuel by primer-vector exchange: column generation on the simplex, by the rule of Lion and Handelsman
 * (Kara-Zaitri 2010, part II).
 *
 * The simplex holds only a few candidate burns. Its duals y give the primer vector p(t) = S(t)' y, where S is the
 * sensitivity matrix. Wherever |p| exceeds the cost of a unit of delta-v, a burn would lower the total, so it is
 * added and the simplex goes on. This serves both norms, on nodes or at free times, and each round's duals give a
 * lower bound. Path constraints enter as cutting planes: each violation found in an answer becomes a row. */
#pragma once
#include "planning/problem.h"
#include "solver/simplex.h"

/* What a column stands for: a row's slack, arrival error within the band, the path constraints' slack, or a burn. */
typedef enum { HM_SLACK, HM_BAND, HM_PATH_SLACK, HM_BURN } hm_role;

typedef struct {
    hm_role role;
    int node; /* or -1 between nodes */
    int axis; /* of a signed column along one axis, or of the band; -1 for a steered column */
    double time, opens, closes; /* between nodes */
    double direction[3];        /* if steered */
} hm_column;

typedef enum { HM_CAP_ROW, HM_DRIFT_ROW, HM_HOVER_ROW, HM_PATH_ROW } hm_row_kind;

/* A row after the six of the arrival.
 *   cap          limits the magnitude of the burn at `node`
 *   drift, hover limit gradient . (arrival state in row units), for a hover orbit's drift or for one face of its box
 *   path         limits gradient . (sum of S dv up to `node`) + own . (dv at `node`) - slack * (the path slack) */
typedef struct {
    hm_row_kind kind;
    int node;
    double gradient[6], own[3], slack;
    int idle; /* rounds since it was last active */

    /* For recomputing its bounds on a new track. The burns up to `cutoff` move the position at `time` (s).
     * `constants` is the gradient in the Yamanaka-Ankersen constants, and `room` (m) the limit on their product. */
    int face, is_equality;
    double time, cutoff, constants[6], room;

    /* For taking a path row's tangent plane anew: its stretch, the time of that stretch's burn, and its end. */
    hm_stretch stretch;
    double burn_time;
    int end;
} hm_row;

typedef struct {
    const hm_problem *problem;
    double gap;      /* stop when the relative gap is this small */
    int round_limit; /* then stop with the best solution so far */
    int rounds;
    int work; /* in units of about a thousand instructions */
    hm_solution solution;
    double multipliers[6]; /* of the arrival rows; they give the bound and the primer vector */

    /* `solved` says that `solution` is valid. The rest is workspace. */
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

/* Begin a solve. Set `gap` and `round_limit` first.
 *   problem  linearised and aimed; it must outlive the solve
 *   warm     go on from the last basis, unless the last solve failed. The number of nodes must be the same, and
 *            with path constraints only the choices, the right-hand side and the track may have changed. */
void hm_exchange_start(hm_exchange *exchange, const hm_problem *problem, int warm);

/* Before a warm start, if the reference track or `sway` has changed but not the rules: turn the zone's rows to the new
 * tangent planes. The places where the last plan touched the zone are a good guess of where the next will. */
void hm_exchange_turn_cuts(hm_exchange *exchange);

/* Go on with the solve. The answer is in `solution` and `multipliers`. Returns
 *   HM_OK
 *   HM_BUSY           `work` has reached work_limit; call again
 *   HM_INFEASIBLE     no burns within the limits reach the goal
 *   HM_ITERATION_CAP  out of rounds or pivots; the solution and its bound are valid if `solved` is set
 *   HM_FULL           too many rows are active; only the bound is valid
 *   HM_SINGULAR       the numbers broke down */
hm_status hm_exchange_run(hm_exchange *exchange, int work_limit);

/* Start and run with no limit on the work. Returns as hm_exchange_run, but never HM_BUSY. */
hm_status hm_exchange_solve(hm_exchange *exchange, const hm_problem *problem, int warm);
