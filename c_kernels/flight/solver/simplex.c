/* The dual simplex, with a bound-flipping ratio test and an explicit inverse of the basis.
 * Functions take the number of rows, m, so that the compiler can specialise them for the usual six. */
#include <limits.h>

#include "math/vector_private.h"
#include "solver/simplex_private.h"

static const long long INDEX_BITS = 8191; /* the low bits of a ratio, which least_ratio() replaces by its column */

/* Gauss-Jordan elimination with partial pivoting. */
static int invert_basis(hm_lp *lp, int m)
{
    for (int i = 0; i < m; i++)
        for (int p = 0; p < padded(m); p++) {
            lp->scratch[i][p] = p < m ? lp->a[i][lp->basis[p]] : 0;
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
            lane_add_scaled(lp->inverse[i], multiple, lp->inverse[p], padded(m));
        }
    }
    lp->since_factorisation = 0;
    return 1;
}

static void reprice(hm_lp *lp, int m)
{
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
static void absorb(hm_lp *lp, int m, const double *excess)
{
    for (int p = 0; p < m; p++) lp->x[lp->basis[p]] -= lane_dot(lp->inverse[p], excess, padded(m));
}

static void add_column_to(const hm_lp *lp, int m, int j, double amount, double *restrict excess)
{
    for (int i = 0; i < m; i++) excess[i] += amount * lp->a[i][j];
}

static void recompute_basic_values(hm_lp *lp, int m)
{
    double excess[HM_LP_ROWS];
    for (int i = 0; i < padded(m); i++) excess[i] = 0;
    for (int j = 0, columns = lp->columns; j < columns; j++)
        if (is_set(&lp->x[j])) add_column_to(lp, m, j, lp->x[j], excess);
    absorb(lp, m, excess);
}

/* The position of the basic column that most violates its piece's bounds, by dual steepest edge; -1 if none does. */
static int choose_leaving(const hm_lp *lp, int m)
{
    int leaving = -1;
    double best = 0;
    for (int p = 0; p < m; p++) {
        double x = lp->x[lp->basis[p]], off = larger(lp->piece_low[p] - x, x - lp->piece_high[p]);
        if (off <= PRIMAL_TOLERANCE * lp->scale) continue;
        double merit = off * off / lane_dot(lp->inverse[p], lp->inverse[p], padded(m));
        if (merit > best) best = merit, leaving = p;
    }
    return leaving;
}

static inline double room(const hm_lp *lp, int j, double alpha)
{
    double above = lp->price_high[j] - lp->price[j], below = lp->price[j] - lp->price_low[j];
    return alpha > 0 ? above : below;
}

/* How far the duals can go before column j must move. The tolerance makes the larger pivot win a tie
 * (Harris, 1973). */
static inline double ratio(const hm_lp *lp, int j, double alpha, double least_pivot)
{
    double size = fabs(alpha), step = (larger(room(lp, j, alpha), 0) + PRICE_TOLERANCE) / size;
    return size > least_pivot ? step : INFINITY;
}

static void compute_ratios(hm_lp *lp, int m, int width, double least_pivot)
{
    double ray[6] = {lp->ray[0], lp->ray[1], lp->ray[2], lp->ray[3], lp->ray[4], lp->ray[5]};
    if (m != 6) {
        memset(lp->alpha, 0, (size_t)width * sizeof(double));
        for (int i = 0; i < m; i++)
            if (lp->ray[i] != 0) lane_add_scaled(lp->alpha, lp->ray[i], lp->a[i], width);
    }
    for (int j = 0; j < width; j++) {
        if (m == 6)
            lp->alpha[j] = ray[0] * lp->a[0][j] + ray[1] * lp->a[1][j] + ray[2] * lp->a[2][j] +
                           ray[3] * lp->a[3][j] + ray[4] * lp->a[4][j] + ray[5] * lp->a[5][j];
        lp->ratio[j] = ratio(lp, j, lp->alpha[j], least_pivot);
    }
}

/* Returns the column with the least ratio, or -1. Positive doubles order as their bits do, so with the column in the
 * low bits this is one integer minimum, which the compiler can vectorise. */
static int least_ratio(const hm_lp *lp, int width)
{
    long long least = LLONG_MAX, key;
    for (int j = 0; j < width; j++) {
        memcpy(&key, &lp->ratio[j], sizeof key);
        key = (key & ~INDEX_BITS) | j;
        least = key < least ? key : least;
    }
    return lp->ratio[least & INDEX_BITS] < INFINITY ? (int)(least & INDEX_BITS) : -1;
}

/* Make column j basic at `position`, whose column was set back to its bound by `moved`. Update the inverse and x. */
static void swap_in(hm_lp *lp, int m, int position, int j, double moved)
{
    double column[HM_LP_ROWS], multiple[HM_LP_ROWS], pivot_row[HM_LP_ROWS];
    for (int i = 0; i < padded(m); i++) column[i] = i < m ? lp->a[i][j] : 0;
    for (int p = 0; p < m; p++) multiple[p] = lane_dot(lp->inverse[p], column, padded(m));
    /* cppcheck-suppress uninitvar ; the position is below m */
    double factor = 1 / multiple[position];
    multiple[position] = 0;
    for (int i = 0; i < padded(m); i++) pivot_row[i] = lp->inverse[position][i] * factor;
    for (int p = 0; p < m; p++) {
        lp->x[lp->basis[p]] -= moved * factor * multiple[p];
        if (m == 6 || multiple[p] != 0) lane_add_scaled(lp->inverse[p], -multiple[p], pivot_row, padded(m));
    }
    memcpy(lp->inverse[position], pivot_row, (size_t)padded(m) * sizeof(double));
    lp->x[j] += moved * factor;
}

static int grow_parking(hm_lp *lp)
{
    lp->parking *= 100;
    lp->stale |= STALE_BASIS;
    return lp->parking <= LAST_PARKING;
}

/* No entering column removes the violation `shortfall` at `position`. That proves infeasibility, unless it is only
 * rounding or an artificial bound is in the way. */
static hm_status judge_infeasibility(hm_lp *lp, int position, double end, double shortfall, double least_pivot)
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
static hm_status pivot(hm_lp *lp, int m, int position)
{
    int leaving = lp->basis[position], width = padded(lp->columns);
    double was = lp->x[leaving], end = clamp(was, lp->piece_low[position], lp->piece_high[position]);
    double sign = was > end ? 1 : -1, shortfall = fabs(was - end), excess[HM_LP_ROWS];
    for (int i = 0; i < padded(m); i++) lp->ray[i] = sign * lp->inverse[position][i];
    double least_pivot = lp->pivot_tolerance * sqrt(lane_dot(lp->ray, lp->ray, padded(m)));
    end = clamp(end, lp->lower[leaving], lp->upper[leaving]);
    rest(lp, leaving, end);
    compute_ratios(lp, m, width, least_pivot);
    /* The other basic columns should have no part in this row. What they show is rounding, and no pivot
     * may be nearly that small. */
    double noise = 0;
    for (int p = 0; p < m; p++)
        if (p != position) noise = larger(noise, fabs(lp->alpha[lp->basis[p]]));
    if (ABOVE_NOISE * noise > least_pivot) compute_ratios(lp, m, width, least_pivot = ABOVE_NOISE * noise);

    int entering, flipped = 0;
    double step = 0;
    while ((entering = least_ratio(lp, width)) >= 0) {
        double size = fabs(lp->alpha[entering]), from = lp->x[entering];
        double stop = next_stop(lp, entering, from, lp->alpha[entering] > 0), gain = size * fabs(stop - from);
        /* A step is never zero, so the dual objective always rises and no basis can come round again
         * (after Gill, Murray, Saunders and Wright, 1989). */
        step = larger(step, larger(room(lp, entering, lp->alpha[entering]), 1e-3 * PRICE_TOLERANCE) / size);
        if (gain >= shortfall - PRIMAL_TOLERANCE * lp->scale) break;
        shortfall -= gain;
        if (!flipped++) memset(excess, 0, (size_t)padded(m) * sizeof(double));
        rest(lp, entering, stop);
        add_column_to(lp, m, entering, stop - from, excess);
        lp->ratio[entering] = ratio(lp, entering, lp->alpha[entering], least_pivot);
    }
    lp->pivots++;
    if (entering < 0) {
        /* Go back to the basis as it was; repricing undoes the flips. */
        lp->position[leaving] = position;
        lp->price_low[leaving] = -INFINITY, lp->price_high[leaving] = INFINITY;
        lp->stale |= flipped ? STALE_BASIS : STALE_VALUES;
        if (lp->since_factorisation == 0) return judge_infeasibility(lp, position, end, shortfall, least_pivot);
        lp->stale |= STALE_BASIS; /* refactorise, so that rounding is not taken for infeasibility */
        return HM_BUSY;
    }
    lane_add_scaled(lp->price, step, lp->alpha, width);
    lane_add_scaled(lp->dual, step, lp->ray, padded(m));
    double from = lp->x[entering];
    swap_in(lp, m, position, entering, was - end);
    enter(lp, position, entering, from, lp->alpha[entering] > 0);
    if (flipped) absorb(lp, m, excess);
    if (++lp->since_factorisation >= FACTORISE_EVERY) lp->stale |= STALE_BASIS;
    return HM_BUSY;
}

static int any_parked(const hm_lp *lp)
{
    for (int j = 0; j < lp->columns; j++)
        if (is_set(&lp->x[j]) && is_parked(lp, j)) return 1;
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
    for (int row = 0; row < lp->rows; row++)
        for (int k = 0; k < padded(lp->rows); k++) lp->inverse[row][k] = -(k == row);
    lp->since_factorisation = 0;
}

static hm_status solve(hm_lp *lp, int m, int pivot_limit)
{
    for (;;) {
        if (lp->stale & STALE_BASIS) {
            if (!invert_basis(lp, m)) restart_from_slacks(lp);
            reprice(lp, m);
        }
        if (lp->stale) recompute_basic_values(lp, m);
        lp->stale = 0;

        int position = choose_leaving(lp, m);
        if (position >= 0) {
            if (lp->pivots >= pivot_limit) return HM_BUSY;
            hm_status status = pivot(lp, m, position);
            if (status != HM_BUSY) return status;
        } else if (lp->parked && (lp->parked = any_parked(lp))) {
            if (!grow_parking(lp)) return HM_SINGULAR;
        } else {
            return HM_OK;
        }
    }
}

HM_VECTORISED int hm_lp_refine(hm_lp *lp)
{
    if (lp->rows == 6) recompute_basic_values(lp, 6);
    else recompute_basic_values(lp, lp->rows);
    return choose_leaving(lp, lp->rows) < 0;
}

HM_VECTORISED hm_status hm_lp_solve(hm_lp *lp, int pivot_limit)
{
    int m = lp->rows;
    if (m == 6) return solve(lp, 6, pivot_limit);
    /* Knowing the number of blocks is enough for the compiler to unroll the loops along a row. */
    if (m > 8 && m <= 12) return solve(lp, 9 + ((m - 9) & 3), pivot_limit);
    return solve(lp, m, pivot_limit);
}
