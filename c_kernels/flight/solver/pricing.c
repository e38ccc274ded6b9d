/* Pricing at the nodes. A burn "pays" if |primer| exceeds its cost, which is a negative reduced cost; the excess is
 * its "worth". Paying burns become columns, and the peak of |primer| / cost gives the lower bound. */
#include "math/vector_private.h"
#include "solver/exchange_private.h"

HM_VECTORISED static void sample_nodes(hm_exchange *ex, const double multipliers[6], int first, int last)
{
    double m[6];
    memcpy(m, multipliers, sizeof m);
    for (int axis = 0; axis < 3; axis++) {
        const double(*sensitivity)[HM_MAX_NODES] = ex->problem->sensitivity[axis];
        double *primer = ex->primer[axis];
        HM_INDEPENDENT
        for (long node = first; node < last + 1L; node++)
            primer[node] = m[0] * sensitivity[0][node] + m[1] * sensitivity[1][node] + m[2] * sensitivity[2][node] +
                           m[3] * sensitivity[3][node] + m[4] * sensitivity[4][node] + m[5] * sensitivity[5][node];
    }
}

/* primer = sensitivity' costate. A path row depends only on the burns up to its node, so going back from the
 * arrival, the costate jumps there by the row's multiplier times its gradient. */
void hm_sample_primer(hm_exchange *ex, const double *multipliers)
{
    double costate[6];
    memcpy(costate, multipliers, sizeof costate);
    for (int last = ex->problem->nodes - 1, next; last >= 0; last = next) {
        double own[3] = {0, 0, 0};
        next = -1;
        for (int r = 6; r < ex->lp.rows; r++) {
            const hm_row *row = &ex->rows[r];
            if (row->kind != HM_PATH_ROW || multipliers[r] == 0) continue;
            if (row->node < last && row->node > next) next = row->node;
            if (row->node != last) continue;
            add_scaled(costate, multipliers[r], row->gradient, 6);
            add_scaled(own, multipliers[r], row->own, 3);
        }
        sample_nodes(ex, costate, next + 1, last);
        for (int axis = 0; axis < 3; axis++) ex->primer[axis][last] += own[axis];
        ex->work += ex->lp.rows / 64;
    }
    ex->work += 1 + ex->problem->nodes / 40;
}

/* Whether to add more than the primer's local maxima. While no burn is at its limit those are enough. Once one is,
 * its delta-v must spread to its neighbours. Extra rows and pricing by a ray are treated in the same way. */
static int limits_bind(const hm_exchange *ex, const hm_pricing *pricing)
{
    for (int j = 0; j < ex->lp.columns; j++) {
        double x = ex->lp.x[j];
        if (is_set(&x) && (x >= ex->lp.upper[j] || x <= ex->lp.lower[j]) && ex->columns[j].role == HM_BURN &&
            fabs(x) > ex->problem->rules.min_burn)
            return 1;
    }
    return ex->lp.rows > 6 || pricing->fuel_price == 0;
}

static int is_local_maximum(const double *worth, int node, int nodes)
{
    return (node == 0 || worth[node] > worth[node - 1]) && (node == nodes - 1 || worth[node] >= worth[node + 1]);
}

/* Add one burn's part to the peaks and the profit, from which bound_from() in exchange.c makes the lower bound. */
static void measure(hm_priced *priced, double primer, double weight, double lower, double upper,
                    const hm_pricing *pricing)
{
    double cost = weight * pricing->fuel_price, reach = primer > 0 ? upper : -lower;
    if (reach > 0) priced->peak = larger(priced->peak, fabs(primer) / weight);
    if (isinf(reach)) priced->unlimited_peak = larger(priced->unlimited_peak, fabs(primer) / weight);
    double best = fabs(primer) > cost && !isinf(reach) ? (primer > 0 ? upper : lower) : clamp(0, lower, upper);
    priced->profit += primer * best - cost * fabs(best);
}

/* Fill in `worth` for one axis. Returns whether any node pays. */
HM_VECTORISED static int axis_worth(hm_exchange *ex, int axis, const hm_pricing *pricing)
{
    const hm_choices *choices = &ex->problem->choices;
    const double *primer = ex->primer[axis], *lower = choices->lower[axis], *upper = choices->upper[axis];
    double *restrict worth = ex->worth;
    double fuel_price = pricing->fuel_price, tolerance = pricing->tolerance;
    long paying = 0;
    HM_INDEPENDENT
    for (int node = 0, nodes = ex->problem->nodes; node < nodes; node++) {
        double gain = fabs(primer[node]) - fuel_price * choices->weight[node];
        worth[node] = upper[node] > lower[node] ? gain : -1;
        paying += worth[node] > tolerance;
    }
    return paying > 0;
}

/* Returns the first local maximum of worth, from `node` on, that pays; or `nodes` if there is none. */
static int next_peak(const double *worth, int node, int nodes, double tolerance)
{
    while (node + 4 <= nodes &&
           larger(larger(worth[node], worth[node + 1]), larger(worth[node + 2], worth[node + 3])) <= tolerance)
        node += 4;
    while (node < nodes && !(worth[node] > tolerance)) node++;
    while (node + 1 < nodes && worth[node + 1] > worth[node]) node++;
    return node;
}

static int add_peaks(hm_exchange *ex, int axis, double tolerance)
{
    const double *worth = ex->worth;
    int added = 0, nodes = ex->problem->nodes;
    for (int node = 0; (node = next_peak(worth, node, nodes, tolerance)) < nodes; node++) {
        if (!ex->pooled[axis][node]) added += hm_pool_add(ex, hm_column_at(ex->problem, node, axis));
        while (node + 1 < nodes && worth[node + 1] <= worth[node] && worth[node + 1] > tolerance) node++;
    }
    return added;
}

/* Once no other node pays, the simplex's own columns are all that a bound need look at. */
hm_priced hm_price_pool(const hm_exchange *ex, const hm_pricing *pricing)
{
    const hm_lp *lp = &ex->lp;
    hm_priced priced = {0, 1 + WORTH_ADDING, 1 + WORTH_ADDING, 0};
    for (int j = 0; j < lp->columns; j++)
        if (is_set(&lp->x[j]) && ex->columns[j].role == HM_BURN)
            measure(&priced, lp->price[j], lp->cost[j], lp->lower[j], lp->upper[j], pricing);
    return priced;
}

static hm_priced price_axes(hm_exchange *ex, const hm_pricing *pricing)
{
    const hm_problem *problem = ex->problem;
    const hm_choices *choices = &problem->choices;
    hm_priced priced = {0};
    int nodes = problem->nodes, limits_active = -1;
    for (int axis = 0; axis < 3; axis++) {
        if (!pricing->adding) {
            for (int node = 0; node < nodes; node++)
                measure(&priced, ex->primer[axis][node], choices->weight[node], choices->lower[axis][node],
                        choices->upper[axis][node], pricing);
            continue;
        }
        if (!axis_worth(ex, axis, pricing)) continue;
        if (limits_active < 0) limits_active = limits_bind(ex, pricing);
        int peaks = limits_active ? 0 : add_peaks(ex, axis, pricing->tolerance);
        if ((priced.added += peaks) && !limits_active) continue;
        const unsigned char *pooled = ex->pooled[axis];
        for (int node = 0; node < nodes; node++) {
            if (ex->worth[node] <= pricing->tolerance || pooled[node]) continue;
            int beside_pooled = (node > 0 && pooled[node - 1] && ex->worth[node - 1] >= ex->worth[node]) ||
                                (node < nodes - 1 && pooled[node + 1] && ex->worth[node + 1] >= ex->worth[node]);
            int wanted = limits_active ? beside_pooled || isfinite(problem->limit[axis][node]) : 0;
            if (wanted || is_local_maximum(ex->worth, node, nodes) || (beside_pooled && !priced.added))
                priced.added += hm_pool_add(ex, hm_column_at(problem, node, axis));
        }
    }
    return priced;
}

/* Fill in `earned`: the best worth among each node's present columns, which a new direction must beat. Returns how
 * many nodes have a positive one, and so are at their limit. */
static int note_earnings(hm_exchange *ex, const hm_pricing *pricing)
{
    const hm_lp *lp = &ex->lp;
    int saturated = 0;
    memset(ex->earned, 0, (size_t)ex->problem->nodes * sizeof(double));
    for (int j = 0; j < lp->columns; j++) {
        const hm_column *column = &ex->columns[j];
        if (column->role != HM_BURN || lp->upper[j] == 0) continue;
        double gain = -pricing->fuel_price * lp->cost[j];
        for (int axis = 0; axis < 3; axis++) gain += column->direction[axis] * ex->primer[axis][column->node];
        saturated += ex->earned[column->node] <= pricing->tolerance && gain > pricing->tolerance;
        ex->earned[column->node] = larger(ex->earned[column->node], gain);
    }
    return saturated;
}

static hm_priced price_steered(hm_exchange *ex, const hm_pricing *pricing)
{
    const hm_problem *problem = ex->problem;
    const hm_choices *choices = &problem->choices;
    hm_priced priced = {0};
    int nodes = problem->nodes;
    for (int node = 0; node < nodes; node++) {
        double primer[3] = {ex->primer[0][node], ex->primer[1][node], ex->primer[2][node]};
        double lower = choices->lower[0][node], upper = choices->upper[0][node];
        double size = lower > 0 ? dot(primer, choices->pinned[node], 3) : norm3(primer);
        measure(&priced, size, choices->weight[node], lower, upper, pricing);
        ex->worth[node] = lower > 0 || upper == 0 ? -1 : size - pricing->fuel_price * choices->weight[node];
    }
    if (!pricing->adding) return priced;

    /* A second direction at a node that is at its limit may need a cap row. Rows are scarce, so only the nodes that
     * gain most get one. */
    int saturated = note_earnings(ex, pricing), limits_active = limits_bind(ex, pricing);
    int turns = HM_LP_ROWS / 2 - ex->lp.rows / 2;
    double most = 0;
    for (int node = 0; node < nodes; node++) {
        if (ex->earned[node] <= pricing->tolerance) ex->earned[node] = 0;
        else most = larger(most, ex->worth[node] - ex->earned[node]);
        ex->worth[node] -= ex->earned[node];
    }
    for (int node = 0; node < nodes; node++) {
        if (ex->worth[node] <= pricing->tolerance) continue;
        if (ex->earned[node] > 0 && saturated > turns && ex->cap_row[node] < 0 && ex->worth[node] < most) {
            if (ex->worth[node] < most / 4 || turns <= 0) continue;
            turns--;
        }
        if (!(limits_active && isfinite(choices->upper[0][node])) && !is_local_maximum(ex->worth, node, nodes))
            continue;
        hm_column column = hm_column_at(problem, node, -1);
        double primer[3] = {ex->primer[0][node], ex->primer[1][node], ex->primer[2][node]};
        add_scaled(column.direction, 1 / norm3(primer), primer, 3);
        priced.added += hm_pool_add(ex, column);
    }
    return priced;
}

hm_priced hm_price_nodes(hm_exchange *ex, const hm_pricing *pricing)
{
    ex->work += 1 + ex->problem->nodes / 20;
    return ex->problem->rules.cost == HM_L2 ? price_steered(ex, pricing) : price_axes(ex, pricing);
}
