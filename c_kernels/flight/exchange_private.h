/* The parts of the exchange: pool.c keeps the simplex's rows and columns, pricing.c and peaks.c look for
 * burns worth adding and cuts.c for rows, polish.c finishes by Newton's method, and exchange.c runs the
 * rounds. */
#pragma once
#include "algebra_private.h"
#include "exchange.h"

#define HM_WORTH_ADDING 2e-8 /* by how much the primer must exceed the cost */

/* How to price: by the duals against the fuel, or by an infeasible simplex's ray against nothing. */
typedef struct {
    const double *multipliers; /* one for each row of the simplex */
    double fuel_price;         /* 1, or 0 for a ray */
    double tolerance;
    int adding; /* otherwise only measure */
} hm_pricing;

/* What a pass over the primer found. */
typedef struct {
    int added;
    double peak, unlimited_peak; /* of worth over cost, at all open nodes and at those with no limit */
    double profit;               /* of burning to the limit wherever it pays */
} hm_priced;

void hm_pool_reset(hm_exchange *exchange);
void hm_pool_update(hm_exchange *exchange);
int hm_pool_add(hm_exchange *exchange, hm_column column);
int hm_pool_add_row(hm_exchange *exchange, const hm_row *row, double lower, double upper);
int hm_pool_has_cuts(const hm_exchange *exchange);
void hm_pool_drop_slack_rows(hm_exchange *exchange);
int hm_pool_cap_overruns(hm_exchange *exchange);
void hm_pool_tidy(hm_exchange *exchange);
void hm_pool_solution(hm_exchange *exchange, hm_solution *solution);
hm_column hm_column_at(const hm_problem *problem, int node, int axis);

int hm_has_cuts(const hm_problem *problem);
void hm_cuts_reset(hm_exchange *exchange);
void hm_cut_bounds(const hm_problem *problem, const hm_row *row, double *lower, double *upper);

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

/* Merge the simplex's split burns into `trial`, and mend the arrival by the least change. */
int hm_merge(hm_exchange *exchange);
