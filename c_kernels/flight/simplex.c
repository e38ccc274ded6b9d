#include "simplex.h"

#include "algebra_private.h"
#include "vector_private.h"

static const double PRICE_TOLERANCE = 1e-9;    /* how far a pivot may push a price past its limit */
static const double MISPRICED = 1e-8;          /* past this, the column is moved */
static const double PRIMAL_TOLERANCE = 1e-12;  /* these two are relative to `scale` */
static const double RANK_TOLERANCE = 1e-9;
static const double ABOVE_NOISE = 100;
static const double FIRST_PARKING = 10, LAST_PARKING = 1e9;
enum { FACTORISE_EVERY = 40, STALE_VALUES = 1, STALE_BASIS = 2 };

/* The next bound, or kink of the cost, from `x` in a direction. */
static double next_stop(const hm_lp *lp, int j, double x, int upward)
{
    if (upward) return lp->cost[j] > 0 && x < 0 ? smaller(lp->upper[j], 0) : lp->upper[j];
    return lp->cost[j] > 0 && x > 0 ? larger(lp->lower[j], 0) : lp->lower[j];
}

static int is_parked(const hm_lp *lp, int j)
{
    return lp->position[j] < 0 && lp->x[j] != 0 && lp->x[j] > lp->lower[j] && lp->x[j] < lp->upper[j];
}

/* Make column j nonbasic at x. */
static void rest(hm_lp *lp, int j, double x)
{
    double cost = lp->cost[j];
    lp->x[j] = x;
    lp->position[j] = -1;
    lp->price_low[j] = x <= lp->lower[j] ? -INFINITY : x > 0 ? cost : -cost;
    lp->price_high[j] = x >= lp->upper[j] ? INFINITY : x < 0 ? -cost : cost;
    if (!is_parked(lp, j)) return;
    /* A parked column counts as at a bound, until its price says that it should come back. */
    if (x > 0) lp->price_high[j] = INFINITY;
    else lp->price_low[j] = -INFINITY;
    lp->parked = 1;
}

/* Put a nonbasic column where its price says that it belongs. If that is at a far or infinite bound,
 * park it at a large value instead. This is how a dual method takes in a profitable new column. */
static void place(hm_lp *lp, int j)
{
    double price = lp->price[j], cost = lp->cost[j], x = lp->x[j], far = lp->parking * lp->scale;
    if (price > cost + MISPRICED) x = smaller(lp->upper[j], larger(lp->lower[j], 0) + far);
    else if (price < -cost - MISPRICED) x = larger(lp->lower[j], smaller(lp->upper[j], 0) - far);
    else if (x >= lp->upper[j] && price >= cost - MISPRICED) x = lp->upper[j];
    else if (x <= lp->lower[j] && price <= -cost + MISPRICED) x = lp->lower[j];
    else x = clamp(0, lp->lower[j], lp->upper[j]);
    rest(lp, j, x);
}

/* Make column j basic, on the piece of its cost that lies in a direction from `from`. */
static void enter(hm_lp *lp, int position, int j, double from, int upward)
{
    double far_end = next_stop(lp, j, from, upward);
    int positive = upward ? from >= 0 : from > 0;
    lp->basis[position] = j;
    lp->position[j] = position;
    lp->slope[position] = positive ? lp->cost[j] : -lp->cost[j];
    lp->piece_low[position] = upward ? next_stop(lp, j, far_end, 0) : far_end;
    lp->piece_high[position] = upward ? far_end : next_stop(lp, j, far_end, 1);
    lp->price_low[j] = -INFINITY;
    lp->price_high[j] = INFINITY;
}

/* The same, for a basic column whose cost or bounds may have changed. */
static void reenter(hm_lp *lp, int j)
{
    int position = lp->position[j];
    int positive = lp->lower[j] >= 0 || (lp->upper[j] > 0 && lp->slope[position] >= 0);
    double kink = clamp(0, lp->lower[j], lp->upper[j]);
    enter(lp, position, j, kink, positive);
    lp->piece_low[position] = positive && lp->cost[j] > 0 ? kink : lp->lower[j];
    lp->piece_high[position] = !positive && lp->cost[j] > 0 ? kink : lp->upper[j];
}

void hm_lp_clear(hm_lp *lp, double scale, double pivot_tolerance)
{
    lp->rows = lp->columns = lp->pivots = lp->since_factorisation = lp->parked = lp->stale = 0;
    lp->scale = scale;
    lp->pivot_tolerance = pivot_tolerance;
    lp->parking = FIRST_PARKING;
}

/* Loops run over whole blocks, so the columns that fill the last one must never be chosen. */
static void blank(hm_lp *lp, int j)
{
    lp->price[j] = 0;
    lp->price_low[j] = -INFINITY;
    lp->price_high[j] = INFINITY;
}

int hm_lp_add_column(hm_lp *lp, const double *entries, double cost, double lower, double upper)
{
    if (lp->columns == HM_LP_COLUMNS) return -1;
    int j = lp->columns++;
    if (j % HM_LP_BLOCK == 0)
        for (int k = j; k < j + HM_LP_BLOCK; k++) blank(lp, k);
    double price = 0;
    for (int i = 0; i < lp->rows; i++) {
        lp->a[i][j] = entries[i];
        price += lp->dual[i] * entries[i];
    }
    lp->cost[j] = cost, lp->lower[j] = lower, lp->upper[j] = upper, lp->price[j] = price, lp->x[j] = 0;
    place(lp, j);
    if (lp->x[j] != 0) lp->stale |= STALE_VALUES;
    return j;
}

int hm_lp_add_row(hm_lp *lp, const double *entries, double lower, double upper)
{
    if (lp->rows == HM_LP_ROWS || lp->columns == HM_LP_COLUMNS) return -1;
    static const double NONE[HM_LP_ROWS] = {0};
    int slack = hm_lp_add_column(lp, NONE, 0, lower, upper), row = lp->rows++;
    memcpy(lp->a[row], entries, (size_t)slack * sizeof(double));
    lp->a[row][slack] = -1;
    lp->slack[row] = slack;
    lp->dual[row] = lp->slope[row] = 0;
    lp->position[slack] = row;
    reenter(lp, slack);

    /* The basis gains a row and the slack; its inverse is bordered to match. */
    memset(lp->inverse[row], 0, (size_t)row * sizeof(double));
    for (int p = 0; p < row; p++) {
        add_scaled(lp->inverse[row], entries[lp->basis[p]], lp->inverse[p], row);
        lp->inverse[p][row] = 0;
    }
    lp->inverse[row][row] = -1;
    lp->stale |= STALE_VALUES;
    return slack;
}

void hm_lp_set_column(hm_lp *lp, int j, const double *entries, double cost, double lower, double upper)
{
    if (entries)
        for (int i = 0; i < lp->rows; i++) lp->a[i][j] = entries[i];
    int priced_anew = entries || cost != lp->cost[j];
    lp->cost[j] = cost, lp->lower[j] = lower, lp->upper[j] = upper;
    if (lp->position[j] >= 0) {
        double slope = lp->slope[lp->position[j]];
        reenter(lp, j);
        priced_anew |= slope != lp->slope[lp->position[j]];
    } else {
        place(lp, j);
    }
    lp->stale |= priced_anew ? STALE_BASIS : STALE_VALUES;
}

void hm_lp_drop_column(hm_lp *lp, int j)
{
    int last = --lp->columns;
    if (lp->x[j] != 0) lp->stale |= STALE_VALUES;
    for (int i = 0; i < lp->rows; i++) {
        lp->a[i][j] = lp->a[i][last];
        if (lp->slack[i] == last) lp->slack[i] = j;
    }
    lp->cost[j] = lp->cost[last], lp->lower[j] = lp->lower[last], lp->upper[j] = lp->upper[last];
    lp->x[j] = lp->x[last], lp->price[j] = lp->price[last], lp->position[j] = lp->position[last];
    lp->price_low[j] = lp->price_low[last], lp->price_high[j] = lp->price_high[last];
    if (lp->position[j] >= 0) lp->basis[lp->position[j]] = j;
    blank(lp, last);
}

void hm_lp_drop_row(hm_lp *lp, int row, int basic_column)
{
    int last = --lp->rows, p = lp->position[basic_column], was_slack = basic_column == lp->slack[row];
    memmove(lp->a[row], lp->a[last], (size_t)lp->columns * sizeof(double));
    lp->slack[row] = lp->slack[last], lp->dual[row] = lp->dual[last];
    lp->basis[p] = lp->basis[last], lp->slope[p] = lp->slope[last];
    lp->piece_low[p] = lp->piece_low[last], lp->piece_high[p] = lp->piece_high[last];
    lp->position[lp->basis[p]] = p;
    lp->position[basic_column] = -1;
    lp->x[basic_column] = 0;
    if (!was_slack) {
        lp->stale |= STALE_BASIS;
        return;
    }
    /* Without a row and its own slack, the rest of the inverse stands. */
    memmove(lp->inverse[p], lp->inverse[last], (size_t)(last + 1) * sizeof(double));
    for (int k = 0; k < last; k++) lp->inverse[k][row] = lp->inverse[k][last];
}

/* Gauss-Jordan elimination with partial pivoting. */
static int invert_basis(hm_lp *lp)
{
    int m = lp->rows;
    for (int i = 0; i < m; i++)
        for (int p = 0; p < m; p++) {
            lp->scratch[i][p] = lp->a[i][lp->basis[p]];
            lp->inverse[i][p] = i == p;
        }
    for (int p = 0; p < m; p++) {
        int best = p;
        for (int i = p + 1; i < m; i++)
            if (fabs(lp->scratch[i][p]) > fabs(lp->scratch[best][p])) best = i;
        if (!(fabs(lp->scratch[best][p]) > 1e-3 * lp->pivot_tolerance)) return 0;
        double factor = 1 / lp->scratch[best][p];
        for (int k = 0; k < m; k++) {
            double left = lp->scratch[best][k], right = lp->inverse[best][k];
            lp->scratch[best][k] = lp->scratch[p][k], lp->inverse[best][k] = lp->inverse[p][k];
            lp->scratch[p][k] = left * factor, lp->inverse[p][k] = right * factor;
        }
        for (int i = 0; i < m; i++) {
            double multiple = -lp->scratch[i][p];
            if (i == p || multiple == 0) continue;
            add_scaled(lp->scratch[i] + p, multiple, lp->scratch[p] + p, m - p);
            add_scaled(lp->inverse[i], multiple, lp->inverse[p], m);
        }
    }
    lp->since_factorisation = 0;
    return 1;
}

static void reprice(hm_lp *lp)
{
    int m = lp->rows;
    memset(lp->dual, 0, (size_t)m * sizeof(double));
    for (int pass = 0; pass < 2; pass++) { /* the second pass is iterative refinement */
        double shortfall[HM_LP_ROWS];
        for (int p = 0; p < m; p++) {
            shortfall[p] = lp->slope[p];
            for (int i = 0; i < m; i++) shortfall[p] -= lp->dual[i] * lp->a[i][lp->basis[p]];
        }
        for (int p = 0; p < m; p++) add_scaled(lp->dual, shortfall[p], lp->inverse[p], m);
    }
    memset(lp->price, 0, (size_t)lp->columns * sizeof(double));
    for (int i = 0; i < m; i++)
        if (lp->dual[i] != 0) add_scaled(lp->price, lp->dual[i], lp->a[i], lp->columns);
    lp->parked = 0;
    for (int j = 0; j < lp->columns; j++)
        if (lp->position[j] < 0) place(lp, j);
}

/* Move the basic columns so as to cancel `excess` in the rows. */
static void absorb(hm_lp *lp, const double *excess)
{
    for (int p = 0; p < lp->rows; p++) lp->x[lp->basis[p]] -= dot(lp->inverse[p], excess, lp->rows);
}

static void add_column_to(const hm_lp *lp, int j, double amount, double *excess)
{
    for (int i = 0; i < lp->rows; i++) excess[i] += amount * lp->a[i][j];
}

static void settle_values(hm_lp *lp)
{
    double excess[HM_LP_ROWS];
    memset(excess, 0, (size_t)lp->rows * sizeof(double));
    for (int j = 0; j < lp->columns; j++)
        if (lp->x[j] != 0) add_column_to(lp, j, lp->x[j], excess);
    absorb(lp, excess);
}

/* The basic column furthest off its piece, by steepest edge; -1 if there is none. */
static int choose_leaving(const hm_lp *lp)
{
    int leaving = -1;
    double best = 0;
    for (int p = 0; p < lp->rows; p++) {
        double x = lp->x[lp->basis[p]], off = larger(lp->piece_low[p] - x, x - lp->piece_high[p]);
        if (off <= PRIMAL_TOLERANCE * lp->scale) continue;
        double merit = off * off / dot(lp->inverse[p], lp->inverse[p], lp->rows);
        if (merit > best) best = merit, leaving = p;
    }
    return leaving;
}

static inline double room(const hm_lp *lp, int j)
{
    double above = lp->price_high[j] - lp->price[j], below = lp->price[j] - lp->price_low[j];
    return lp->alpha[j] > 0 ? above : below;
}

/* How far the duals can go before column j must move. The tolerance makes the larger pivot win a tie
 * (Harris, 1973). */
static inline double ratio(const hm_lp *lp, int j, double least_pivot)
{
    double size = fabs(lp->alpha[j]), step = (larger(room(lp, j), 0) + PRICE_TOLERANCE) / size;
    return size > least_pivot ? step : INFINITY;
}

static inline double least_of_block(const double *values)
{
    double half[HM_LP_BLOCK / 2], lanes[4];
    for (int k = 0; k < HM_LP_BLOCK / 2; k++) half[k] = smaller(values[k], values[k + HM_LP_BLOCK / 2]);
    for (int k = 0; k < 4; k++)
        lanes[k] = smaller(smaller(half[k], half[k + 4]), smaller(half[k + 8], half[k + 12]));
    return smaller(smaller(lanes[0], lanes[2]), smaller(lanes[1], lanes[3]));
}

HM_VECTORISED static void compute_ratios(hm_lp *lp, int blocks, double least_pivot)
{
    for (int block = 0; block < blocks; block++) {
        int first = block * HM_LP_BLOCK;
        double alpha[HM_LP_BLOCK] = {0};
        for (int i = 0; i < lp->rows; i++)
            if (lp->ray[i] != 0) add_scaled(alpha, lp->ray[i], lp->a[i] + first, HM_LP_BLOCK);
        memcpy(lp->alpha + first, alpha, sizeof alpha);
        for (int k = 0; k < HM_LP_BLOCK; k++) lp->ratio[first + k] = ratio(lp, first + k, least_pivot);
        lp->block_ratio[block] = least_of_block(lp->ratio + first);
    }
}

HM_VECTORISED static void move_duals(hm_lp *lp, double step)
{
    add_scaled(lp->price, step, lp->alpha, lp->columns);
    add_scaled(lp->dual, step, lp->ray, lp->rows);
}

static int least_ratio(const hm_lp *lp, int blocks)
{
    int best = 0;
    for (int block = 1; block < blocks; block++)
        if (lp->block_ratio[block] < lp->block_ratio[best]) best = block;
    if (!(lp->block_ratio[best] < INFINITY)) return -1;
    int j = best * HM_LP_BLOCK;
    while (lp->ratio[j] != lp->block_ratio[best]) j++;
    return j;
}

/* Update the inverse for column j taking a position. */
static void exchange_in_inverse(hm_lp *lp, int position, int j)
{
    int m = lp->rows;
    double column[HM_LP_ROWS], *pivot_row = lp->inverse[position];
    for (int i = 0; i < m; i++) column[i] = lp->a[i][j];
    double factor = 1 / dot(pivot_row, column, m);
    for (int i = 0; i < m; i++) pivot_row[i] *= factor;
    for (int p = 0; p < m; p++) {
        double multiple = dot(lp->inverse[p], column, m);
        if (p != position && multiple != 0) add_scaled(lp->inverse[p], -multiple, pivot_row, m);
    }
}

static int grow_parking(hm_lp *lp)
{
    lp->parking *= 100;
    lp->stale |= STALE_BASIS;
    return lp->parking <= LAST_PARKING;
}

/* No column can bring the basic column at `position` back by `shortfall`. */
static hm_status dead_end(hm_lp *lp, int position, double end, double shortfall, double least_pivot)
{
    int leaving = lp->basis[position];
    double reach = sqrt(dot(lp->ray, lp->ray, lp->rows));
    if (shortfall <= RANK_TOLERANCE * lp->scale * reach) {
        /* The row depends on the others, and agrees with them to rounding. */
        double slack = 2 * RANK_TOLERANCE * lp->scale * reach;
        lp->piece_low[position] = smaller(lp->piece_low[position], end - slack);
        lp->piece_high[position] = larger(lp->piece_high[position], end + slack);
        return HM_BUSY;
    }
    for (int j = 0; lp->parked && j < lp->columns; j++)
        if (j != leaving && is_parked(lp, j) && fabs(lp->alpha[j]) > least_pivot && lp->alpha[j] * lp->x[j] > 0)
            return grow_parking(lp) ? HM_BUSY : HM_SINGULAR;
    return HM_INFEASIBLE;
}

/* One dual step. It passes the breakpoints of as many columns as still leave the dual objective rising,
 * flipping each to its next stop. */
static hm_status pivot(hm_lp *lp, int position)
{
    int m = lp->rows, leaving = lp->basis[position], blocks = (lp->columns + HM_LP_BLOCK - 1) / HM_LP_BLOCK;
    double was = lp->x[leaving], end = clamp(was, lp->piece_low[position], lp->piece_high[position]);
    double sign = was > end ? 1 : -1, shortfall = fabs(was - end), excess[HM_LP_ROWS];
    for (int i = 0; i < m; i++) lp->ray[i] = sign * lp->inverse[position][i], excess[i] = 0;
    double least_pivot = lp->pivot_tolerance * sqrt(dot(lp->ray, lp->ray, m));
    end = clamp(end, lp->lower[leaving], lp->upper[leaving]);
    rest(lp, leaving, end);
    add_column_to(lp, leaving, end - was, excess);
    compute_ratios(lp, blocks, least_pivot);
    /* The other basic columns should have no part in this row. What they show is rounding, and no pivot
     * may be nearly that small. */
    double noise = 0;
    for (int p = 0; p < m; p++)
        if (p != position) noise = larger(noise, fabs(lp->alpha[lp->basis[p]]));
    if (ABOVE_NOISE * noise > least_pivot) compute_ratios(lp, blocks, least_pivot = ABOVE_NOISE * noise);

    int entering, flipped = 0;
    double step = 0;
    while ((entering = least_ratio(lp, blocks)) >= 0) {
        double size = fabs(lp->alpha[entering]), from = lp->x[entering];
        double stop = next_stop(lp, entering, from, lp->alpha[entering] > 0), gain = size * fabs(stop - from);
        /* A step is never zero, so the dual objective always rises and no basis can come round again
         * (after Gill, Murray, Saunders and Wright, 1989). */
        step = larger(step, larger(room(lp, entering), 1e-3 * PRICE_TOLERANCE) / size);
        if (gain >= shortfall - PRIMAL_TOLERANCE * lp->scale) break;
        shortfall -= gain;
        flipped = 1;
        rest(lp, entering, stop);
        add_column_to(lp, entering, stop - from, excess);
        lp->ratio[entering] = ratio(lp, entering, least_pivot);
        int block = entering / HM_LP_BLOCK;
        lp->block_ratio[block] = least_of_block(lp->ratio + block * HM_LP_BLOCK);
    }
    lp->pivots++;
    if (entering < 0) {
        /* Go back to the basis as it was; repricing undoes the flips. */
        lp->position[leaving] = position;
        lp->price_low[leaving] = -INFINITY, lp->price_high[leaving] = INFINITY;
        lp->stale |= flipped ? STALE_BASIS : STALE_VALUES;
        if (lp->since_factorisation == 0) return dead_end(lp, position, end, shortfall, least_pivot);
        lp->stale |= STALE_BASIS; /* so grave a verdict deserves a fresh factorisation */
        return HM_BUSY;
    }
    move_duals(lp, step);
    exchange_in_inverse(lp, position, entering);
    enter(lp, position, entering, lp->x[entering], lp->alpha[entering] > 0);
    absorb(lp, excess);
    if (++lp->since_factorisation >= FACTORISE_EVERY) lp->stale |= STALE_BASIS;
    return HM_BUSY;
}

static int any_parked(const hm_lp *lp)
{
    for (int j = 0; j < lp->columns; j++)
        if (is_parked(lp, j)) return 1;
    return 0;
}

/* The basis of slacks can always be inverted, and its duals are zero. */
static void restart_from_slacks(hm_lp *lp)
{
    for (int p = 0; p < lp->rows; p++) lp->position[lp->basis[p]] = -1;
    for (int j = 0; j < lp->columns; j++) lp->x[j] = 0;
    for (int row = 0; row < lp->rows; row++) {
        lp->position[lp->slack[row]] = row;
        reenter(lp, lp->slack[row]);
    }
    invert_basis(lp);
}

hm_status hm_lp_solve(hm_lp *lp, int pivot_limit)
{
    int settled = 0;
    for (;;) {
        if (lp->stale & STALE_BASIS) {
            if (!invert_basis(lp)) restart_from_slacks(lp);
            reprice(lp);
        }
        if (lp->stale) settle_values(lp);
        lp->stale = 0;

        int position = choose_leaving(lp);
        if (position >= 0) {
            if (lp->pivots >= pivot_limit) return HM_BUSY;
            hm_status status = pivot(lp, position);
            if (status != HM_BUSY) return status;
            settled = 0;
        } else if (lp->parked && (lp->parked = any_parked(lp))) {
            if (!grow_parking(lp)) return HM_SINGULAR;
        } else if (!settled) {
            lp->stale = STALE_VALUES; /* one round of refinement before the answer stands */
            settled = 1;
        } else {
            return HM_OK;
        }
    }
}
