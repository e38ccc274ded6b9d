#include "math/vector_private.h"
#include "solver/simplex_private.h"

/* Loops run over whole blocks, so the columns that fill the last one must never be chosen. */
static void blank(hm_lp *lp, int j)
{
    lp->price[j] = 0;
    lp->price_low[j] = -INFINITY;
    lp->price_high[j] = INFINITY;
}

void hm_lp_reset(hm_lp *lp, int rows, const double *lower, const double *upper, double scale, double pivot_tolerance)
{
    lp->rows = lp->columns = rows;
    lp->pivots = lp->since_factorisation = lp->parked = lp->stale = 0;
    lp->scale = scale;
    lp->pivot_tolerance = pivot_tolerance;
    lp->parking = FIRST_PARKING;
    for (int j = 0; j < rows || j % HM_LP_BLOCK; j++) blank(lp, j);
    for (int row = 0; row < rows; row++) {
        for (int j = 0; j < padded(rows); j++) lp->a[row][j] = lp->inverse[row][j] = -(j == row);
        lp->slack[row] = lp->basis[row] = lp->position[row] = row;
        lp->dual[row] = lp->slope[row] = lp->cost[row] = lp->x[row] = 0;
        lp->lower[row] = lp->piece_low[row] = lower[row];
        lp->upper[row] = lp->piece_high[row] = upper[row];
    }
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

int hm_lp_add_resting(hm_lp *lp, int count)
{
    int first = lp->columns, end = lp->columns += count;
    for (int j = first; j < end; j++) {
        lp->price[j] = lp->x[j] = 0;
        lp->position[j] = -1;
        lp->price_low[j] = lp->lower[j] < 0 ? -lp->cost[j] : -INFINITY;
        lp->price_high[j] = lp->upper[j] > 0 ? lp->cost[j] : INFINITY;
    }
    for (int j = end; j % HM_LP_BLOCK; j++) blank(lp, j);
    return first;
}

HM_VECTORISED int hm_lp_add_row(hm_lp *lp, const double *entries, double lower, double upper)
{
    if (lp->rows == HM_LP_ROWS || lp->columns == HM_LP_COLUMNS) return -1;
    static const double NONE[HM_LP_ROWS] = {0};
    int slack = hm_lp_add_column(lp, NONE, 0, -INFINITY, INFINITY), row = lp->rows++;
    lp->lower[slack] = lower, lp->upper[slack] = upper;
    memcpy(lp->a[row], entries, (size_t)slack * sizeof(double));
    lp->a[row][slack] = -1;
    lp->slack[row] = slack;
    lp->dual[row] = lp->slope[row] = 0;
    lp->position[slack] = row;
    reenter(lp, slack);

    /* The basis gains a row and the slack; its inverse is bordered to match. */
    memset(lp->inverse[row], 0, (size_t)padded(row + 1) * sizeof(double));
    for (int p = 0; p < row && row % HM_LP_BLOCK == 0; p++)
        memset(lp->inverse[p] + row, 0, HM_LP_BLOCK * sizeof(double));
    for (int j = 0; j < slack; j++) {
        if (!is_set(&entries[j])) continue;
        lp->x[slack] += entries[j] * lp->x[j];
        if (lp->position[j] >= 0)
            lane_add_scaled(lp->inverse[row], entries[j], lp->inverse[lp->position[j]], padded(row));
    }
    lp->inverse[row][row] = -1;
    return slack;
}

void hm_lp_set_column(hm_lp *lp, int j, const double *entries, double cost, double lower, double upper)
{
    if (!entries && cost == lp->cost[j] && lower == lp->lower[j] && upper == lp->upper[j]) return;
    for (int i = 0; entries && i < lp->rows; i++) lp->a[i][j] = entries[i];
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

void hm_lp_set_row(hm_lp *lp, int row, const double *entries)
{
    memcpy(lp->a[row], entries, (size_t)lp->columns * sizeof(double));
    lp->a[row][lp->slack[row]] = -1;
    lp->stale |= STALE_BASIS;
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
    memmove(lp->inverse[p], lp->inverse[last], (size_t)padded(last + 1) * sizeof(double));
    for (int k = 0; k < last; k++) lp->inverse[k][row] = lp->inverse[k][last], lp->inverse[k][last] = 0;
}
