#include "solver/qp.h"

#include "hm_workspace.h"
#include "math/algebra_private.h"
#include "math/linear_private.h"
#include "osqp.h"
#include "solver/tuning_private.h"

enum { N = HM_QP_VARIABLES, ERRORS = N - 6 };

/* Make three variables for each open node, and transform the six rows to be orthonormal, for conditioning. */
static hm_status gather(hm_qp *qp, const hm_problem *problem, const double error_size[6])
{
    const hm_choices *choices = &problem->choices;
    qp->problem = problem;
    qp->burns = qp->iterations = qp->steps = 0;
    qp->work = 100;
    memset(qp->rows, 0, sizeof qp->rows);
    for (int j = 0; j < N; j++) qp->size[j] = qp->stiffness[j] = 1, qp->centre[j] = qp->lower[j] = qp->upper[j] = 0;
    for (int node = 0; node < problem->nodes; node++) {
        if (problem->limit[0][node] == 0) continue;
        if (qp->burns == 3 * HM_QP_NODES) return HM_FULL;
        qp->node[qp->burns / 3] = node;
        for (int axis = 0; axis < 3; axis++, qp->burns++) {
            int j = qp->burns, steered = problem->rules.cost == HM_L2;
            qp->size[j] = sqrt(problem->share[node] / choices->weight[node]);
            qp->upper[j] = choices->upper[steered ? 0 : axis][node];
            qp->lower[j] = steered ? -qp->upper[j] : choices->lower[axis][node];
            for (int i = 0; i < 6; i++) qp->rows[i][j] = problem->sensitivity[axis][i][node] * qp->size[j];
        }
    }
    /* The errors' columns get a small weight here, so that a row that no burn can move is not dropped as zero. */
    double *rows[6], burn_size = larger(sqrt(dot(problem->rhs, problem->rhs, 6)), 1e-9) / problem->largest_sensitivity;
    for (int i = 0; i < 6; i++) rows[i] = qp->rows[i], rows[i][ERRORS + i] = smaller(error_size[i] / burn_size, 1e-2);
    hm_whiten(rows, N, qp->transform);
    apply6(qp->transform, problem->rhs, qp->rhs);
    return HM_OK;
}

/* Scale the variables by `unit`. A unit of error variable i is error_size[i] m/s, bounded by +-error_bound. */
static void scale(hm_qp *qp, const double error_size[6], double error_bound, double error_stiffness)
{
    for (int j = 0; j < qp->burns; j++) {
        qp->size[j] *= qp->unit;
        qp->lower[j] /= qp->size[j], qp->upper[j] /= qp->size[j];
    }
    for (int i = 0; i < 6; i++) {
        int j = ERRORS + i;
        qp->rhs[i] /= qp->unit;
        qp->size[j] = error_size[i], qp->stiffness[j] = error_stiffness;
        qp->lower[j] = -error_bound, qp->upper[j] = error_bound;
        for (int row = 0; row < 6; row++) qp->rows[row][j] = -qp->transform[row][i] * error_size[i] / qp->unit;
    }
}

/* The generated problem has six dense rows and then a bound on each variable, stored by columns. */
static void load_osqp(hm_qp *qp)
{
    double *lower = qp->scratch, *upper = qp->scratch + N + 6;
    for (int i = 0; i < 6; i++) lower[i] = upper[i] = qp->rhs[i];
    for (int j = 0; j < N; j++) {
        lower[6 + j] = larger(qp->lower[j], -OSQP_INFTY);
        upper[6 + j] = smaller(qp->upper[j], OSQP_INFTY);
    }
    osqp_update_data_vec(&hm_solver, 0, lower, upper);
    for (int j = 0; j < N; j++)
        for (int i = 0; i < 7; i++) qp->scratch[7 * j + i] = i < 6 ? qp->rows[i][j] : 1;
    osqp_update_data_mat(&hm_solver, qp->stiffness, 0, N, qp->scratch, 0, 7 * N);
    osqp_cold_start(&hm_solver);
    qp->with_osqp = 1;
    qp->work += 1500;
}

hm_status hm_qp_start_energy(hm_qp *qp, const hm_problem *problem, int warm)
{
    warm = warm && qp->usable && !qp->recovering;
    qp->usable = qp->recovering = qp->with_osqp = 0;
    double error_size[6];
    for (int i = 0; i < 6; i++) error_size[i] = (problem->box[i] + problem->band[i] / 2) * problem->row_scale[i];
    if (gather(qp, problem, error_size) != HM_OK) return HM_FULL;
    qp->unit = clamp(sqrt(dot(qp->rhs, qp->rhs, 6)), 1e-9, 1e3);
    scale(qp, error_size, 1, PROXIMAL_STIFFNESS);
    if (!warm) {
        load_osqp(qp);
        return HM_OK;
    }
    double system[6][HM_MOST_UNKNOWNS + 1];
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++) system[i][j] = qp->transform[j][i];
        system[i][6] = qp->physical_multipliers[i] / qp->unit;
    }
    hm_solve_linear(6, system, qp->multipliers);
    return HM_OK;
}

hm_status hm_qp_start_recovery(hm_qp *qp, const hm_problem *problem, const double tolerance[6])
{
    qp->usable = 0, qp->recovering = 1;
    double error_size[6];
    for (int i = 0; i < 6; i++) error_size[i] = tolerance[i] * problem->row_scale[i];
    if (gather(qp, problem, error_size) != HM_OK) return HM_FULL;
    qp->unit = RECOVERY_BURN_SCALE * smaller(tolerance[3], smaller(tolerance[4], tolerance[5]));
    scale(qp, error_size, INFINITY, 1);
    load_osqp(qp);
    return HM_OK;
}

static void step_osqp(hm_qp *qp)
{
    osqp_solve(&hm_solver);
    int status = (int)hm_solver.info->status_val;
    qp->iterations += (int)hm_solver.info->iter;
    qp->work += 200 * (int)hm_solver.info->iter;
    int unfinished = status == OSQP_MAX_ITER_REACHED || status == OSQP_SOLVED_INACCURATE;
    if (unfinished && qp->iterations < OSQP_ITERATION_CAP) return;
    /* With any other status OSQP's vectors mean nothing. */
    for (int i = 0; i < 6; i++)
        qp->multipliers[i] = unfinished || status == OSQP_SOLVED ? -hm_solver.solution->y[i] : 0;
    qp->with_osqp = 0;
}

/* The x[j] that minimises the Lagrangian, where `pull` is its column times the multipliers. */
static double primal_at(const hm_qp *qp, int j, double pull)
{
    return clamp(qp->centre[j] + pull / qp->stiffness[j], qp->lower[j], qp->upper[j]);
}

static int next_variable(const hm_qp *qp, int j) { return j + 1 == qp->burns ? ERRORS : j + 1; }
static int first_variable(const hm_qp *qp) { return next_variable(qp, -1); }

/* The dual function's slope at a distance along the search direction, with sway[j] = column j . direction. */
static double slope_at(const hm_qp *qp, double rhs_slope, double distance)
{
    for (int j = first_variable(qp); j < N; j = next_variable(qp, j))
        rhs_slope -= qp->sway[j] * primal_at(qp, j, qp->pull[j] + distance * qp->sway[j]);
    return rhs_slope;
}

/* Where the slope, which is piecewise linear and falls, crosses zero. Negative if it never does. */
static double line_search(hm_qp *qp, double rhs_slope)
{
    double low = 0, high = 1, at_start = slope_at(qp, rhs_slope, 0), at_low = at_start, at_high = 0;
    for (; (at_high = slope_at(qp, rhs_slope, high)) > 1e-6 * at_start; high *= 8) {
        if (high > 1e12) return -1;
        low = high, at_low = at_high;
    }
    for (int i = 0; i < 80 && at_high < -1e-6 * at_start; i++) {
        double middle = i % 2 ? (low + high) / 2 : low + (high - low) * at_low / (at_low - at_high);
        double here = slope_at(qp, rhs_slope, middle);
        if (here > 1e-6 * at_start) low = middle, at_low = here;
        else high = middle, at_high = here;
        qp->work += 1 + qp->burns / 80;
    }
    return high;
}

/* Whether the rows hold, in the problem's own scale. */
static int arrives(const hm_qp *qp, double tolerance)
{
    const hm_problem *problem = qp->problem;
    for (int i = 0; i < 6; i++) {
        double error = qp->x[ERRORS + i] * qp->size[ERRORS + i];
        double miss = problem->rhs[i] + error, terms = qp->unit + fabs(problem->rhs[i]);
        for (int j = 0; j < qp->burns; j++)
            miss -= problem->sensitivity[j % 3][i][qp->node[j / 3]] * qp->size[j] * qp->x[j];
        int on_bound = fabs(qp->x[ERRORS + i]) >= qp->upper[ERRORS + i];
        if (!(fabs(miss) <= tolerance * terms + (on_bound ? 0 : 1e3 * tolerance * qp->size[ERRORS + i]))) return 0;
    }
    return 1;
}

/* One semismooth Newton step on the dual function, whose gradient is the rows' residual. HM_BUSY asks for another. */
static hm_status step_newton(hm_qp *qp)
{
    double system[6][HM_MOST_UNKNOWNS + 1] = {{0}}, miss[6], direction[6];
    memcpy(miss, qp->rhs, sizeof miss);
    for (int j = first_variable(qp); j < N; j = next_variable(qp, j)) {
        double column[6];
        for (int i = 0; i < 6; i++) column[i] = qp->rows[i][j];
        qp->pull[j] = dot(column, qp->multipliers, 6);
        qp->x[j] = primal_at(qp, j, qp->pull[j]);
        add_scaled(miss, -qp->x[j], column, 6);
        for (int i = 0; i < 6 && qp->x[j] > qp->lower[j] && qp->x[j] < qp->upper[j]; i++)
            add_scaled(system[i], column[i] / qp->stiffness[j], column, 6);
    }
    qp->work += 10 + qp->burns / 4;
    if (arrives(qp, qp->recovering ? 1e-8 : qp->steps < 20 ? 1e-11 : 1e-9)) {
        double moved = 0;
        for (int j = ERRORS; j < N && !qp->recovering; j++) {
            moved = larger(moved, fabs(qp->x[j] - qp->centre[j]));
            qp->centre[j] = qp->x[j];
        }
        if (moved < 1e-4 || qp->steps > NEWTON_CAP / 2) return HM_OK;
        qp->steps++;
        return HM_BUSY;
    }
    if (++qp->steps > NEWTON_CAP) return qp->recovering ? HM_OK : HM_ITERATION_CAP;

    double balance[6];
    for (int i = 0; i < 6; i++) balance[i] = 1 / sqrt(system[i][i] + 1e-9);
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++) system[i][j] *= balance[i] * balance[j];
        system[i][i] = 1 + 1e-12, system[i][6] = miss[i] * balance[i];
    }
    hm_solve_linear(6, system, direction);
    for (int i = 0; i < 6; i++) direction[i] *= balance[i];
    for (int j = first_variable(qp); j < N; j = next_variable(qp, j)) {
        qp->sway[j] = 0;
        for (int i = 0; i < 6; i++) qp->sway[j] += qp->rows[i][j] * direction[i];
    }
    double distance = line_search(qp, dot(direction, qp->rhs, 6));
    if (distance < 0 || !(dot(qp->multipliers, qp->multipliers, 6) < 1e24)) return HM_INFEASIBLE;
    add_scaled(qp->multipliers, distance, direction, 6);
    return HM_BUSY;
}

/* The dual function of the energy problem as stated, with no proximal term. */
static double dual_bound(const hm_qp *qp)
{
    double value = dot(qp->multipliers, qp->rhs, 6);
    for (int j = 0; j < qp->burns; j++) value += qp->x[j] * (qp->x[j] / 2 - qp->pull[j]);
    for (int j = ERRORS; j < N; j++) value -= fabs(qp->pull[j]);
    return larger(2 * value * qp->unit * qp->unit, 0);
}

static void write_solution(hm_qp *qp)
{
    const hm_problem *problem = qp->problem;
    hm_solution *solution = &qp->solution;
    solution->count = 0;
    for (int j = 0; j < qp->burns; j += 3) {
        int node = qp->node[j / 3];
        hm_impulse impulse = {node, problem->time[node], problem->opens[node], problem->closes[node], {0}};
        for (int axis = 0; axis < 3; axis++)
            impulse.dv[axis] = fabs(qp->x[j + axis]) > 1e-12 ? qp->x[j + axis] * qp->size[j + axis] : 0;
        if (norm3(impulse.dv) > 0) solution->impulses[solution->count++] = impulse;
    }
    hm_solution_cost(problem, problem->rules.cost, solution);
    solution->bound = qp->recovering ? 0 : smaller(dual_bound(qp), solution->fuel);
    combine6(qp->transform, qp->multipliers, qp->physical_multipliers);
    for (int i = 0; i < 6; i++) qp->physical_multipliers[i] *= qp->unit;
}

/* A steerable engine's limit is a ball. Narrow each node's box to fit inside it, around the direction
 * found, and say whether that changed anything. */
static int fit_to_engine(hm_qp *qp)
{
    int narrowed = 0;
    for (int j = 0; j < qp->burns && qp->problem->rules.cost == HM_L2; j += 3) {
        double limit = qp->problem->choices.upper[0][qp->node[j / 3]] / qp->size[j];
        if (norm3(qp->x + j) <= limit * (1 + 1e-12)) continue;
        for (int axis = 0; axis < 3; axis++) {
            qp->upper[j + axis] = limit * fabs(qp->pull[j + axis]) / norm3(qp->pull + j);
            qp->lower[j + axis] = -qp->upper[j + axis];
        }
        narrowed = 1;
    }
    return narrowed;
}

hm_status hm_qp_run(hm_qp *qp, int work_limit)
{
    while (qp->work < work_limit) {
        if (qp->with_osqp) {
            step_osqp(qp);
            continue;
        }
        hm_status status = step_newton(qp);
        if (status == HM_BUSY || (status == HM_OK && fit_to_engine(qp))) continue;
        if (status == HM_OK) write_solution(qp);
        qp->usable = status == HM_OK;
        return status;
    }
    return HM_BUSY;
}
