/* The parts of the exchange method. Each calls only those after it:
 *   exchange.c          runs the rounds
 *   polish.c            finishes by Newton's method
 *   pricing.c, peaks.c  find burns worth adding (column generation), at the nodes and between them
 *   cuts.c              finds violated path constraints and adds them as rows (cutting planes)
 *   pool.c              keeps the simplex's present rows and columns, the "pool"
 *   cut_bounds.c        gives the bounds of those rows */
#pragma once
#include "math/algebra_private.h"
#include "solver/exchange.h"
#include "solver/tuning_private.h"

/* The exchange minimises fuel. Given the energy cost, it takes l1, which has the same constraints. */
static inline hm_cost fuel_cost(const hm_problem *problem) { return problem->rules.cost == HM_L2 ? HM_L2 : HM_L1; }

/* How to price a burn: by the duals against its fuel cost, or, if the simplex is infeasible, by its Farkas ray
 * against a cost of zero. */
typedef struct {
    const double *multipliers; /* one for each row of the simplex */
    double fuel_price;         /* 1, or 0 for a ray */
    double tolerance;
    int adding; /* otherwise only measure */
} hm_pricing;

/* What a pass over the primer found. */
typedef struct {
    int added;
    double peak, unlimited_peak; /* largest |primer| / cost: at all open nodes, and at those with no limit */
    double profit;               /* sum of (|primer| - cost) |dv|, with each limited burn at its best bound */
} hm_priced;

/* A cold start: the six arrival rows, and columns at a few evenly spread nodes. */
void hm_pool_reset(hm_exchange *exchange);

/* The end of a cold start: the columns that pricing never adds, which are the bands and the compulsory burns. */
void hm_pool_add_required(hm_exchange *exchange);

/* A warm start: keep the basis, and renew costs, bounds and entries from the problem. */
void hm_pool_update(hm_exchange *exchange);

/* These two return 1, or 0 if the simplex is full. */
int hm_pool_add(hm_exchange *exchange, hm_column column);
int hm_pool_add_row(hm_exchange *exchange, const hm_row *row, double lower, double upper);

/* Put another constraint in the place of row `index`, keeping the basis. */
void hm_pool_replace_row(hm_exchange *exchange, int index, const hm_row *row);

/* Whether any row is a cutting plane. */
int hm_pool_has_cuts(const hm_exchange *exchange);

/* Drop the cutting planes that have been inactive for some rounds. */
void hm_pool_drop_slack_rows(hm_exchange *exchange);

/* Limit each node whose steered columns add up to more than the largest burn. Returns whether anything changed. */
int hm_pool_cap_overruns(hm_exchange *exchange);

/* Drop unused columns and inactive caps, to keep the simplex small. */
void hm_pool_tidy(hm_exchange *exchange);

/* solution, out: the simplex's burns in m/s, with those at one time added together. */
void hm_pool_solution(hm_exchange *exchange, hm_solution *solution);

/* The column of a burn at a node, along an LVLH axis; or steered, if `axis` is -1. */
hm_column hm_column_at(const hm_problem *problem, int node, int axis);

/* Whether walls or a keep-out sphere apply; and whether those or a hover box do. */
int hm_has_path_rules(const hm_problem *problem);
int hm_has_cuts(const hm_problem *problem);

/* The track's position along a path row's normal, in m, without the burns that the solver may choose. */
double hm_cut_offset(const hm_track *track, const hm_row *row);
void hm_cut_bounds(const hm_problem *problem, const hm_row *row, double *lower, double *upper);

/* On a cold start, add the row that closes a hover orbit and the column of the path slack. */
void hm_cuts_reset(hm_exchange *exchange);

/* HM_OK with the count of new rows, HM_FULL, or HM_BUSY to be called again. */
hm_status hm_add_cuts(hm_exchange *exchange, int work_limit, int *added);

/* Fills `primer` from the multipliers of the arrival and path rows. */
void hm_sample_primer(hm_exchange *exchange, const double *multipliers);
hm_priced hm_price_nodes(hm_exchange *exchange, const hm_pricing *pricing);
hm_priced hm_price_pool(const hm_exchange *exchange, const hm_pricing *pricing);

/* Between the samples. Only a `thorough` search is sure of the highest peak. */
hm_priced hm_price_peaks(hm_exchange *exchange, const hm_pricing *pricing, int thorough);

/* Solve the optimality conditions, starting from the simplex's answer. On success `trial` holds a
 * solution that arrives, and `multipliers` the duals that go with it. */
int hm_polish(hm_exchange *exchange, double *multipliers);

/* Merge burns that the simplex split over nearby times into `trial`, and restore the arrival by the least change.
 * Returns whether `trial` then keeps the limits and arrives. */
int hm_merge(hm_exchange *exchange);
