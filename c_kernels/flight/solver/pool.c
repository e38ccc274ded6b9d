/* The pool: the candidate burns (columns) and constraints (rows) that the simplex holds at present. */
#include "math/vector_private.h"
#include "solver/exchange_private.h"
#include "solver/tuning_private.h"

hm_column hm_column_at(const hm_problem *problem, int node, int axis)
{
    return (hm_column){HM_BURN, node, axis, problem->time[node], problem->opens[node], problem->closes[node], {0}};
}

/* A vector's part along a burn's column. */
static double along_column(const hm_column *column, const double vector[3])
{
    return column->axis >= 0 ? vector[column->axis] : dot(vector, column->direction, 3);
}

/* A column's entry in a row after the first six, given its entries in those. */
static double entry_in(const hm_row *row, const hm_column *column, const double arrival[6])
{
    if (row->kind == HM_CAP_ROW) return row->node == column->node;
    if (row->kind != HM_PATH_ROW) return 0;
    if (column->role == HM_PATH_SLACK) return -row->slack;
    if (column->role != HM_BURN || column->node > row->node) return 0;
    return dot(row->gradient, arrival, 6) + (column->node == row->node ? along_column(column, row->own) : 0);
}

/* A column's entry in every row. In the first six, a burn's is its sensitivity along its direction. */
static void entries_of(const hm_exchange *ex, const hm_column *column, double *entries)
{
    const hm_problem *problem = ex->problem;
    int node = column->node;
    if (column->role != HM_BURN) {
        for (int i = 0; i < 6; i++) entries[i] = -(i == column->axis);
    } else if (node >= 0 && column->axis >= 0) {
        for (int i = 0; i < 6; i++) entries[i] = problem->sensitivity[column->axis][i][node];
    } else {
        double sensitivity[3][6];
        if (node < 0) {
            hm_phase phase = hm_phase_at(&problem->orbit, column->time);
            hm_sensitivity_at(problem, &phase, sensitivity, 0);
        }
        for (int i = 0; i < 6; i++) {
            double by_axis[3];
            for (int axis = 0; axis < 3; axis++)
                by_axis[axis] = node < 0 ? sensitivity[axis][i] : problem->sensitivity[axis][i][node];
            entries[i] = along_column(column, by_axis);
        }
    }
    for (int row = 6; row < ex->lp.rows; row++) entries[row] = entry_in(&ex->rows[row], column, entries);
}

typedef struct {
    double cost, lower, upper;
} column_terms;

static int is_pinned(const hm_problem *problem, int node)
{
    return problem->rules.cost == HM_L2 && problem->choices.lower[0][node] > 0;
}

static inline column_terms terms_of(const hm_problem *problem, const hm_column *column)
{
    const hm_choices *choices = &problem->choices;
    int node = column->node, axis = column->axis;
    if (column->role == HM_BAND) {
        double scale = problem->row_scale[axis];
        return (column_terms){
            problem->band_price[axis] / scale, -problem->band[axis] * scale, problem->band[axis] * scale};
    }
    if (column->role == HM_PATH_SLACK) return (column_terms){problem->slack_price / problem->row_scale[0], 0, INFINITY};
    if (node < 0) return (column_terms){1, axis < 0 ? 0 : -INFINITY, INFINITY};
    if (axis >= 0) return (column_terms){choices->weight[node], choices->lower[axis][node], choices->upper[axis][node]};
    if (is_pinned(problem, node) && memcmp(column->direction, choices->pinned[node], sizeof column->direction))
        return (column_terms){choices->weight[node], 0, 0};
    return (column_terms){choices->weight[node], choices->lower[0][node], choices->upper[0][node]};
}

int hm_pool_add(hm_exchange *ex, hm_column column)
{
    double entries[HM_LP_ROWS];
    entries_of(ex, &column, entries);
    column_terms t = terms_of(ex->problem, &column);
    int j = hm_lp_add_column(&ex->lp, entries, t.cost, t.lower, t.upper);
    if (j < 0) return 0;
    ex->columns[j] = column;
    if (column.node >= 0 && column.axis >= 0) ex->pooled[column.axis][column.node] = 1;
    return 1;
}

static void drop_column(hm_exchange *ex, int j)
{
    const hm_column *column = &ex->columns[j];
    if (column->node >= 0 && column->axis >= 0) ex->pooled[column->axis][column->node] = 0;
    hm_lp_drop_column(&ex->lp, j);
    ex->columns[j] = ex->columns[ex->lp.columns];
}

/* A row's entry in every column, in the simplex's own workspace. */
static const double *row_entries(hm_exchange *ex, const hm_row *row)
{
    hm_lp *lp = &ex->lp;
    double *entries = lp->alpha, arrival[6] = {0};
    memset(entries, 0, (size_t)lp->columns * sizeof(double));
    int on_arrival = row->kind == HM_DRIFT_ROW || row->kind == HM_HOVER_ROW;
    for (int i = 0; i < 6 && on_arrival; i++) entries[lp->slack[i]] = row->gradient[i];
    for (int j = 0; j < lp->columns && !on_arrival; j++) {
        for (int i = 0; i < 6; i++) arrival[i] = lp->a[i][j];
        entries[j] = entry_in(row, &ex->columns[j], arrival);
    }
    return entries;
}

void hm_pool_replace_row(hm_exchange *ex, int index, const hm_row *row)
{
    hm_lp_set_row(&ex->lp, index, row_entries(ex, row));
    ex->rows[index] = *row;
}

int hm_pool_add_row(hm_exchange *ex, const hm_row *row, double lower, double upper)
{
    int slack = hm_lp_add_row(&ex->lp, row_entries(ex, row), lower, upper), index = ex->lp.rows - 1;
    if (slack < 0) return 0;
    ex->columns[slack] = (hm_column){.role = HM_SLACK, .node = -1, .axis = -1};
    ex->rows[index] = *row;
    if (row->kind == HM_CAP_ROW) ex->cap_row[row->node] = index;
    return 1;
}

static void drop_row(hm_exchange *ex, int row, int basic_column)
{
    int slack = ex->lp.slack[row];
    const hm_row *moved = &ex->rows[ex->lp.rows - 1];
    if (moved->kind == HM_CAP_ROW) ex->cap_row[moved->node] = row;
    if (ex->rows[row].kind == HM_CAP_ROW) ex->cap_row[ex->rows[row].node] = -1;
    ex->rows[row] = *moved;
    hm_lp_drop_row(&ex->lp, row, basic_column);
    drop_column(ex, slack);
}

int hm_pool_has_cuts(const hm_exchange *ex)
{
    for (int row = 6; row < ex->lp.rows; row++)
        if (ex->rows[row].kind > HM_CAP_ROW) return 1;
    return 0;
}

/* Drop the cuts that have been inactive for some rounds. The wait grows with the rounds, so that a cut cannot be
 * dropped and added for ever; it is zero when rows are running out. */
void hm_pool_drop_slack_rows(hm_exchange *ex)
{
    hm_lp *lp = &ex->lp;
    int patience =
        lp->rows > HM_LP_ROWS - 2 * HM_MOST_VIOLATIONS ? 0 : (ex->problem->safety.keep_out > 0) + ex->rounds / 16;
    for (int row = lp->rows - 1; row >= 6; row--) {
        if (ex->rows[row].kind < HM_HOVER_ROW) continue;
        if (lp->position[lp->slack[row]] < 0) ex->rows[row].idle = 0;
        else if (ex->rows[row].idle++ >= patience) drop_row(ex, row, lp->slack[row]);
    }
}

/* Six columns, one each way along each axis, so that a steered engine can make any delta-v at this node. */
static void seed_steered(hm_exchange *ex, int node)
{
    for (int k = 0; k < 6; k++) {
        hm_column column = hm_column_at(ex->problem, node, -1);
        column.direction[k / 2] = k % 2 ? -1 : 1;
        hm_pool_add(ex, column);
    }
}

/* A burn that may not be zero has to be in the simplex, whatever its price. */
static void add_compulsory(hm_exchange *ex)
{
    const hm_problem *problem = ex->problem;
    const hm_choices *choices = &problem->choices;
    if (problem->rules.min_burn == 0) return;
    for (int node = 0; node < problem->nodes; node++) {
        if (problem->rules.cost != HM_L2) {
            for (int axis = 0; axis < 3; axis++)
                if (!ex->pooled[axis][node] && (choices->lower[axis][node] > 0 || choices->upper[axis][node] < 0))
                    hm_pool_add(ex, hm_column_at(problem, node, axis));
        } else if (is_pinned(problem, node)) {
            int present = 0;
            for (int j = 0; j < ex->lp.columns; j++) {
                if (ex->columns[j].node != node || ex->lp.lower[j] == 0) continue;
                if (present++) hm_lp_set_column(&ex->lp, j, 0, ex->lp.cost[j], 0, 0);
            }
            hm_column column = hm_column_at(problem, node, -1);
            memcpy(column.direction, choices->pinned[node], sizeof column.direction);
            if (!present) hm_pool_add(ex, column);
        }
    }
}

/* A typical delta-v of the problem, in m/s, to which the simplex's tolerances are relative. */
static double scale_of(const hm_problem *problem)
{
    double scale = larger(1e-9, problem->rules.min_burn);
    for (int i = 0; i < 6; i++) scale = larger(scale, fabs(problem->rhs[i]));
    for (int i = 0; i < 3 && hm_has_cuts(problem); i++) /* the rules may ask for burns where the goal does not */
        scale = larger(scale, (fabs(problem->goal[i]) + problem->box[i]) * problem->row_scale[i]);
    return scale;
}

static double pivot_tolerance_of(const hm_problem *problem)
{
    return larger(1e-10, 1e-13 * problem->largest_sensitivity);
}

static double arrival_bound(const hm_problem *problem, int row, double side)
{
    return problem->rhs[row] + side * problem->box[row] * problem->row_scale[row];
}

/* Add a column for each axis of these nodes, writing straight into the simplex for speed. */
HM_VECTORISED static void seed_axes(hm_exchange *ex, const int *nodes, int count)
{
    const hm_problem *problem = ex->problem;
    const hm_choices *choices = &problem->choices;
    hm_lp *lp = &ex->lp;
    int j = lp->columns;
    for (int axis = 0; axis < 3; axis++)
        for (int k = 0; k < count; k++) {
            int node = nodes[k];
            double lower = choices->lower[axis][node], upper = choices->upper[axis][node];
            if (lower > 0 || upper < 0) continue;
            for (int i = 0; i < 6; i++) lp->a[i][j] = problem->sensitivity[axis][i][node];
            lp->cost[j] = choices->weight[node], lp->lower[j] = lower, lp->upper[j] = upper;
            ex->columns[j].role = HM_BURN, ex->columns[j].node = node, ex->columns[j].axis = axis;
            ex->pooled[axis][node] = 1;
            j++;
        }
    hm_lp_add_resting(lp, j - lp->columns);
}

void hm_pool_reset(hm_exchange *ex)
{
    const hm_problem *problem = ex->problem;
    double lower[6], upper[6];
    for (int row = 0; row < 6; row++) {
        lower[row] = arrival_bound(problem, row, -1), upper[row] = arrival_bound(problem, row, 1);
        ex->columns[row].role = HM_SLACK, ex->columns[row].node = -1, ex->columns[row].axis = row;
    }
    hm_lp_reset(&ex->lp, 6, lower, upper, scale_of(problem), pivot_tolerance_of(problem));
    for (int axis = 0; axis < 3; axis++) memset(ex->pooled[axis], 0, (size_t)problem->nodes);
    memset(ex->cap_row, -1, (size_t)problem->nodes * sizeof(int));
    ex->sensitivity_version = problem->sensitivity_version;

    int first = 0, last = problem->nodes - 1, nodes[WHOLE_POOL_NODES];
    while (first <= last && problem->limit[0][first] == 0) first++;
    while (first <= last && problem->limit[0][last] == 0) last--;
    int open = last - first + 1, seeds = open <= WHOLE_POOL_NODES ? open : SEED_NODES;
    if (problem->rules.cost == HM_L2 && seeds > 4) seeds = 4;
    for (int k = 0; k < seeds; k++) nodes[k] = first + (seeds == open ? k : k * (open - 1) / (seeds - 1));
    if (problem->rules.cost != HM_L2) seed_axes(ex, nodes, seeds);
    for (int k = 0; k < seeds && problem->rules.cost == HM_L2; k++) seed_steered(ex, nodes[k]);
    ex->holds_every_node = problem->rules.cost != HM_L2 && seeds == problem->nodes && !problem->free_times;
}

void hm_pool_add_required(hm_exchange *ex)
{
    const hm_problem *problem = ex->problem;
    for (int row = 0; row < 6; row++)
        if (problem->band[row] > 0) hm_pool_add(ex, (hm_column){.role = HM_BAND, .node = -1, .axis = row});
    add_compulsory(ex);
}

void hm_pool_update(hm_exchange *ex)
{
    const hm_problem *problem = ex->problem;
    hm_lp *lp = &ex->lp;
    lp->scale = scale_of(problem);
    lp->pivot_tolerance = pivot_tolerance_of(problem);
    lp->pivots = 0;
    for (int row = 0; row < lp->rows; row++) {
        double lower = -INFINITY, upper;
        if (row < 6) lower = arrival_bound(problem, row, -1), upper = arrival_bound(problem, row, 1);
        else if (ex->rows[row].kind == HM_CAP_ROW) upper = problem->choices.upper[0][ex->rows[row].node];
        else hm_cut_bounds(problem, &ex->rows[row], &lower, &upper);
        hm_lp_set_column(lp, lp->slack[row], 0, 0, lower, upper);
    }
    int banded = 0, moved = ex->sensitivity_version != problem->sensitivity_version;
    ex->sensitivity_version = problem->sensitivity_version;
    for (int j = 0; j < lp->columns; j++) {
        hm_column *column = &ex->columns[j];
        if (column->role == HM_SLACK) continue;
        double entries[HM_LP_ROWS];
        int changed = moved && column->role == HM_BURN;
        if (changed) entries_of(ex, column, entries);
        if (column->role == HM_BAND) banded |= 1 << column->axis;
        column_terms t = terms_of(problem, column);
        if (changed || t.cost != lp->cost[j] || t.lower != lp->lower[j] || t.upper != lp->upper[j])
            hm_lp_set_column(lp, j, changed ? entries : 0, t.cost, t.lower, t.upper);
    }
    for (int row = 0; row < 6; row++)
        if (problem->band[row] > 0 && !(banded >> row & 1))
            hm_pool_add(ex, (hm_column){.role = HM_BAND, .node = -1, .axis = row});
    add_compulsory(ex);
}

/* Several steered columns at one node can add up to more than its limit. Such a node gets a row that caps their sum;
 * if no row is left, it keeps only the column with the highest price. Returns whether anything changed. */
int hm_pool_cap_overruns(hm_exchange *ex)
{
    const hm_problem *problem = ex->problem;
    hm_lp *lp = &ex->lp;
    if (problem->rules.cost != HM_L2 || problem->free_times) return 0;
    double *total = ex->worth;
    memset(total, 0, (size_t)problem->nodes * sizeof(double));
    for (int j = 0; j < lp->columns; j++)
        if (ex->columns[j].role == HM_BURN) total[ex->columns[j].node] += lp->x[j];
    int changed = 0;
    for (int node = 0; node < problem->nodes; node++) {
        double limit = problem->choices.upper[0][node];
        if (total[node] <= limit + 1e-11 * lp->scale || ex->cap_row[node] >= 0 || limit == 0) continue;
        int best = -1, members = 0;
        for (int j = 0; j < lp->columns; j++) {
            if (ex->columns[j].node != node || lp->upper[j] == 0) continue;
            members++;
            if (best < 0 || lp->price[j] > lp->price[best]) best = j;
        }
        if (members < 2) continue;
        changed = 1;
        if (hm_pool_add_row(ex, &(hm_row){.kind = HM_CAP_ROW, .node = node}, -INFINITY, limit)) continue;
        for (int j = 0; j < lp->columns; j++)
            if (ex->columns[j].node == node && j != best) hm_lp_set_column(lp, j, 0, lp->cost[j], 0, 0);
    }
    return changed;
}

static int is_idle(const hm_exchange *ex, int j)
{
    return ex->columns[j].role == HM_BURN && ex->lp.position[j] < 0 && ex->lp.x[j] == 0;
}

/* Keep the simplex small: drop unused columns whose price is far below their cost, and, when rows are scarce, the
 * caps that are inactive or cover a single column. */
void hm_pool_tidy(hm_exchange *ex)
{
    hm_lp *lp = &ex->lp;
    if (ex->problem->rules.cost != HM_L2 && !ex->problem->free_times) return;
    int idle = 0, short_of_rows = lp->rows > HM_LP_ROWS / 4;
    double loss = 0;
    for (int j = 0; j < lp->columns; j++)
        if (is_idle(ex, j)) idle++, loss += smaller(lp->cost[j] - fabs(lp->price[j]), 1);
    for (int j = lp->columns - 1; j >= 0 && (idle > SPARE_COLUMNS || short_of_rows); j--) {
        int node = ex->columns[j].node, capped = node >= 0 && ex->cap_row[node] >= 0;
        int poor = idle > SPARE_COLUMNS && (lp->cost[j] - fabs(lp->price[j])) * idle >= loss / 2;
        if (is_idle(ex, j) && (poor || lp->upper[j] == 0 || (capped && short_of_rows))) drop_column(ex, j);
    }
    for (int row = lp->rows - 1; row >= 6 && short_of_rows; row--) {
        if (ex->rows[row].kind != HM_CAP_ROW) continue;
        int members = 0, member = -1;
        for (int j = 0; j < lp->columns; j++)
            if (ex->columns[j].node == ex->rows[row].node) members++, member = j;
        if (lp->position[lp->slack[row]] >= 0) drop_row(ex, row, lp->slack[row]);
        else if (members == 1 && lp->position[member] >= 0) drop_row(ex, row, member);
    }
}

static int is_before(const hm_impulse *impulse, const hm_column *column, const hm_problem *problem)
{
    return impulse->time < (column->node >= 0 ? problem->time[column->node] : column->time);
}

/* The simplex's burns, with those at one time added together. */
void hm_pool_solution(hm_exchange *ex, hm_solution *solution)
{
    const hm_problem *problem = ex->problem;
    const hm_lp *lp = &ex->lp;
    solution->count = 0, solution->slack = 0;
    for (int j = 0; j < lp->columns; j++) {
        if (!is_set(&lp->x[j])) continue;
        const hm_column *column = &ex->columns[j];
        double amount = clamp(lp->x[j], lp->lower[j], lp->upper[j]);
        if (column->role == HM_PATH_SLACK) solution->slack = amount / problem->row_scale[0];
        if (fabs(amount) <= 2e-12 * lp->scale || column->role != HM_BURN) continue;
        int node = column->node, at = 0, high = solution->count;
        while (at < high) {
            int middle = (at + high) / 2;
            if (is_before(&solution->impulses[middle], column, problem)) at = middle + 1;
            else high = middle;
        }
        hm_column place = node >= 0 ? hm_column_at(problem, node, -1) : *column;
        hm_impulse *impulse = &solution->impulses[at];
        if (at == solution->count || impulse->time != place.time) {
            memmove(impulse + 1, impulse, (size_t)(solution->count++ - at) * sizeof *impulse);
            *impulse = (hm_impulse){node, place.time, place.opens, place.closes, {0}};
        }
        if (column->axis >= 0) impulse->dv[column->axis] += amount;
        else add_scaled(impulse->dv, amount, column->direction, 3);
    }
    hm_solution_cost(problem, fuel_cost(problem), solution);
}
