/* The rounds of the exchange: solve the simplex, add violated rows, add profitable columns, and stop when the gap
 * between the cost and the dual bound has closed. */
#include <limits.h>

#include "solver/exchange_private.h"
#include "solver/tuning_private.h"

/* Whether finitely many columns hold the exact optimum. */
static int is_finite_lp(const hm_problem *problem) { return problem->rules.cost != HM_L2 && !problem->free_times; }

void hm_exchange_start(hm_exchange *ex, const hm_problem *problem, int warm)
{
    ex->problem = problem;
    if (warm && ex->usable) {
        hm_pool_update(ex);
    } else {
        hm_pool_reset(ex);
        hm_cuts_reset(ex);
        hm_pool_add_required(ex);
    }
    ex->usable = ex->solved = ex->rounds = ex->searching = ex->solution.count = 0;
    ex->work = 2 + ex->lp.columns / 4 + (ex->lp.rows - 6) * (6 + ex->lp.columns / 10); /* the cuts that were kept */
    ex->best_bound = 0;
    memset(ex->multipliers, 0, sizeof ex->multipliers);
    ex->polish_at = 0.05;
}

/* The rows' part of the dual objective: the least of multipliers . (row values) over the rows' bounds. */
static double dual_objective(const hm_exchange *ex, const hm_pricing *pricing)
{
    const hm_problem *problem = ex->problem;
    double value = 0, on_state[6];
    memcpy(on_state, pricing->multipliers, sizeof on_state);
    for (int row = 6; row < ex->lp.rows; row++) {
        hm_row_kind kind = ex->rows[row].kind;
        if (kind == HM_CAP_ROW) continue; /* priced as the node's own limit */
        double multiplier = pricing->multipliers[row], lower = ex->lp.lower[ex->lp.slack[row]];
        value += multiplier * (multiplier > 0 && isfinite(lower) ? lower : ex->lp.upper[ex->lp.slack[row]]);
        if (kind != HM_PATH_ROW) add_scaled(on_state, -multiplier, ex->rows[row].gradient, 6);
    }
    for (int i = 0; i < 6; i++) {
        double per_unit = fabs(on_state[i]) * problem->row_scale[i];
        value += on_state[i] * problem->rhs[i] - per_unit * problem->box[i];
        value -= problem->band[i] * larger(per_unit - pricing->fuel_price * problem->band_price[i], 0);
    }
    return value;
}

/* A lower bound on the cost, by weak duality. Multipliers are dual feasible once scaled so that |primer| <= cost.
 * Either scale for all burns, or only for the unlimited ones and subtract what the limited ones could gain. */
static double bound_from(const hm_exchange *ex, const hm_pricing *pricing, const hm_priced *priced)
{
    double value = dual_objective(ex, pricing);
    return larger(value / larger(priced->peak, 1), (value - priced->profit) / larger(priced->unlimited_peak, 1));
}

static void raise_bound(hm_exchange *ex, const double *multipliers, double bound)
{
    if (!(bound > ex->best_bound)) return;
    ex->best_bound = bound;
    memcpy(ex->multipliers, multipliers, sizeof ex->multipliers);
}

static void measure_bound(hm_exchange *ex, const double *multipliers)
{
    hm_pricing pricing = {multipliers, 1, WORTH_ADDING, 0};
    hm_priced priced = ex->problem->free_times ? hm_price_peaks(ex, &pricing, 1) : hm_price_nodes(ex, &pricing);
    raise_bound(ex, multipliers, bound_from(ex, &pricing, &priced));
}

static double objective(const hm_problem *problem, const hm_solution *solution)
{
    double total = solution->penalty;
    for (int k = 0; k < solution->count; k++) {
        const hm_impulse *impulse = &solution->impulses[k];
        double weight = impulse->node < 0 ? 1 : problem->choices.weight[impulse->node];
        total += weight * hm_burn_fuel(fuel_cost(problem), impulse->dv);
    }
    return total;
}

/* Whether a solution's cost is within the relative `gap` of the best lower bound. */
static int is_proven(const hm_exchange *ex, const hm_solution *solution, double gap)
{
    double cost = objective(ex->problem, solution);
    return cost - ex->best_bound <= gap * cost + 1e-13 * ex->lp.scale;
}

static void adopt_trial(hm_exchange *ex)
{
    hm_solution *to = &ex->solution;
    to->count = ex->trial.count, to->fuel = ex->trial.fuel, to->penalty = ex->trial.penalty;
    to->slack = ex->trial.slack;
    memcpy(to->impulses, ex->trial.impulses, (size_t)to->count * sizeof(hm_impulse));
}

static hm_status conclude(hm_exchange *ex, hm_status status)
{
    if (ex->solved && !(ex->solution.fuel < ABSURD_FUEL)) ex->solved = 0, status = HM_INFEASIBLE;
    if (ex->solved && !hm_arrives(ex->problem, &ex->solution, 1e-7 * ex->lp.scale))
        ex->solved = 0, status = HM_SINGULAR;
    ex->solution.bound = smaller(ex->best_bound, ex->solved ? ex->solution.fuel + ex->solution.penalty : INFINITY);
    ex->usable = status == HM_OK;
    return status;
}

/* The simplex's columns cannot reach the goal. Add the burns that have a positive product with its Farkas ray, since
 * only they can help. Returns how many; 0 proves the whole problem infeasible. */
static int seek_feasibility(hm_exchange *ex)
{
    double ray[HM_LP_ROWS], length = sqrt(dot(ex->lp.ray, ex->lp.ray, ex->lp.rows));
    for (int i = 0; i < ex->lp.rows; i++) ray[i] = ex->lp.ray[i] / length;
    hm_pricing pricing = {ray, 0, 2 * ex->lp.pivot_tolerance, 1};
    hm_sample_primer(ex, ray);
    hm_pool_tidy(ex);
    if (ex->problem->free_times) return hm_price_peaks(ex, &pricing, 0).added;
    hm_priced priced = hm_price_nodes(ex, &pricing);
    int proved = ex->problem->rules.cost == HM_L2 && priced.unlimited_peak <= pricing.tolerance &&
                 dual_objective(ex, &pricing) - priced.profit > 1e-9 * ex->lp.scale;
    return proved ? 0 : priced.added;
}

static int try_polish(hm_exchange *ex)
{
    double multipliers[HM_LP_ROWS];
    if (!hm_polish(ex, multipliers)) return 0;
    hm_sample_primer(ex, multipliers);
    measure_bound(ex, multipliers);
    if (!is_proven(ex, &ex->trial, ex->gap)) return 0;
    adopt_trial(ex);
    return 1;
}

/* The pricing step when the problem is a finite linear programme. Returns HM_BUSY if another round is needed. */
static hm_status improve_finite(hm_exchange *ex, int last_round)
{
    double duals[HM_LP_ROWS];
    for (int row = 0; row < ex->lp.rows; row++) duals[row] = ex->lp.dual[row];
    hm_pricing pricing = {duals, 1, WORTH_ADDING, 1};
    if (!ex->holds_every_node || ex->problem->safety.walls || ex->problem->safety.max_closing > 0 || last_round) {
        hm_sample_primer(ex, duals);
        if (!last_round && hm_price_nodes(ex, &pricing).added) return HM_BUSY;
    }
    if (!hm_lp_refine(&ex->lp) && !last_round) return HM_BUSY;
    hm_pool_solution(ex, &ex->solution);
    ex->solved = 1;
    if (last_round) {
        measure_bound(ex, duals);
        return is_proven(ex, &ex->solution, ex->gap) ? HM_OK : HM_ITERATION_CAP;
    }
    hm_priced priced = hm_price_pool(ex, &pricing);
    raise_bound(ex, duals, bound_from(ex, &pricing, &priced));
    return HM_OK;
}

/* The same for steered burns or free times. Their columns are infinitely many, so the gap only tends to zero, and
 * Newton's method is tried once it is small. */
static hm_status improve(hm_exchange *ex, int last_round)
{
    const hm_problem *problem = ex->problem;
    double duals[HM_LP_ROWS];
    memcpy(duals, ex->lp.dual, (size_t)ex->lp.rows * sizeof(double));
    hm_pricing pricing = {duals, 1, WORTH_ADDING, !last_round};
    hm_sample_primer(ex, duals);

    /* Polishing reads the simplex as it stands, so it comes before columns are added. */
    hm_pool_solution(ex, &ex->solution);
    ex->solved = 1;
    pricing.adding = 0;
    hm_priced priced = problem->free_times ? hm_price_peaks(ex, &pricing, 0) : hm_price_nodes(ex, &pricing);
    double cost = objective(problem, &ex->solution), likely_bound = bound_from(ex, &pricing, &priced);
    double gap = (cost - larger(likely_bound, ex->best_bound)) / larger(cost, 1e-300);
    if (!problem->free_times) raise_bound(ex, duals, likely_bound);
    if (ex->solution.count == 0 && ex->solution.penalty == 0) return HM_OK;
    if (gap < ex->polish_at) {
        ex->polish_at = larger(gap, 1e-12);
        if (try_polish(ex)) return HM_OK;
        ex->polish_at /= 3;
        hm_sample_primer(ex, duals);
    }

    int nearly_there = gap < ex->gap || last_round;
    if (nearly_there && problem->free_times) measure_bound(ex, duals);
    int proven = nearly_there && is_proven(ex, &ex->solution, ex->gap);
    if (!proven && !last_round) {
        hm_pool_tidy(ex);
        pricing.adding = 1;
        if (!problem->free_times && hm_price_nodes(ex, &pricing).added) return HM_BUSY;
        if (problem->free_times && !nearly_there && hm_price_peaks(ex, &pricing, 0).added) return HM_BUSY;
        if (problem->free_times && hm_price_peaks(ex, &pricing, 1).added) return HM_BUSY;
        measure_bound(ex, duals);
    }
    if (hm_merge(ex) && is_proven(ex, &ex->trial, 5 * ex->gap)) adopt_trial(ex);
    return proven || !last_round ? HM_OK : HM_ITERATION_CAP;
}

/* A large simplex takes fewer pivots at a time, so that it runs little past the work that it was allowed. */
static hm_status solve_columns(hm_exchange *ex, int work_limit)
{
    hm_lp *lp = &ex->lp;
    /* Work is counted as on 32-bit ARM, which has no vectors of doubles. */
    int before = lp->pivots, pivot_work = 1 + (2 * lp->columns * (lp->rows + 3) + 12 * lp->rows * lp->rows) / 1000;
    int allowed = 1 + (work_limit - ex->work - 1) / pivot_work, is_cut_short = allowed < PIVOTS_AT_A_TIME;
    hm_status status = hm_lp_solve(lp, before + (is_cut_short ? allowed : PIVOTS_AT_A_TIME));
    int setting_up = is_cut_short && status == HM_BUSY ? 0 : 2; /* the call that goes on counts it */
    ex->work += (setting_up + lp->pivots - before) * pivot_work;
    ex->work += setting_up * lp->rows * lp->rows * lp->rows / 1000; /* inverting the basis */
    return status;
}

/* The simplex's answer violated a path constraint, so it is no solution. Its duals still show which burns to add. */
static hm_status continue_after_cuts(hm_exchange *ex, hm_status status, int last_round)
{
    if (ex->holds_every_node && status == HM_OK && !last_round) return HM_BUSY;
    double duals[HM_LP_ROWS];
    memcpy(duals, ex->lp.dual, (size_t)ex->lp.rows * sizeof(double));
    hm_sample_primer(ex, duals);
    if (status != HM_OK || last_round) {
        measure_bound(ex, duals);
        return status == HM_OK ? HM_ITERATION_CAP : status;
    }
    /* For 16 rounds in 64 no columns are added, so that the cuts converge and there is a feasible answer to stop at. */
    if (!is_finite_lp(ex->problem) && ex->rounds % 64 >= 48) return HM_BUSY;
    hm_pricing pricing = {duals, 1, WORTH_ADDING, 1};
    hm_pool_tidy(ex);
    if (ex->problem->free_times) hm_price_peaks(ex, &pricing, 0);
    else hm_price_nodes(ex, &pricing);
    return HM_BUSY;
}

/* Returns HM_BUSY if there is more to do. */
static hm_status run_round(hm_exchange *ex, int work_limit)
{
    hm_status status = ex->searching ? HM_OK : solve_columns(ex, work_limit);
    if (status == HM_BUSY) return ex->lp.pivots < PIVOT_CAP ? HM_BUSY : HM_ITERATION_CAP;
    if (status == HM_OK && !ex->searching && !is_finite_lp(ex->problem)) {
        if (!hm_lp_refine(&ex->lp) && ex->lp.pivots < PIVOT_CAP) return HM_BUSY;
        if (hm_pool_cap_overruns(ex)) return HM_BUSY;
    }
    int rows = 0;
    if (status == HM_OK && hm_has_cuts(ex->problem) && (status = hm_add_cuts(ex, work_limit, &rows)) == HM_BUSY)
        return HM_BUSY;
    int last_round = ++ex->rounds >= ex->round_limit;
    if (rows || status == HM_FULL) return continue_after_cuts(ex, status, last_round);
    if (status == HM_OK) return (is_finite_lp(ex->problem) ? improve_finite : improve)(ex, last_round);
    if (status == HM_INFEASIBLE && seek_feasibility(ex)) return last_round ? HM_ITERATION_CAP : HM_BUSY;
    return status;
}

hm_status hm_exchange_run(hm_exchange *ex, int work_limit)
{
    while (ex->work < work_limit) {
        hm_status status = run_round(ex, work_limit);
        if (status != HM_BUSY) return conclude(ex, status);
    }
    return HM_BUSY;
}

hm_status hm_exchange_solve(hm_exchange *ex, const hm_problem *problem, int warm)
{
    hm_exchange_start(ex, problem, warm);
    return hm_exchange_run(ex, INT_MAX);
}
