/* The states of a column. simplex_table.c changes the problem, and simplex.c solves it. */
#pragma once
#include "math/algebra_private.h"
#include "solver/simplex.h"
#include "solver/tuning_private.h"

enum { STALE_VALUES = 1, STALE_BASIS = 2 };

static inline int padded(int count) { return (count + HM_LP_BLOCK - 1) & -HM_LP_BLOCK; }

/* The next bound, or kink of the cost, from `x` in a direction. */
static inline double next_stop(const hm_lp *lp, int j, double x, int upward)
{
    if (upward) return lp->cost[j] > 0 && x < 0 ? smaller(lp->upper[j], 0) : lp->upper[j];
    return lp->cost[j] > 0 && x > 0 ? larger(lp->lower[j], 0) : lp->lower[j];
}

/* A nonbasic column is "parked" when it sits at an artificial bound, short of its real one (the big-M method). */
static inline int is_parked(const hm_lp *lp, int j)
{
    return lp->position[j] < 0 && lp->x[j] != 0 && lp->x[j] > lp->lower[j] && lp->x[j] < lp->upper[j];
}

/* Make column j nonbasic at x. */
static inline void rest(hm_lp *lp, int j, double x)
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
static inline void place(hm_lp *lp, int j)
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
static inline void enter(hm_lp *lp, int position, int j, double from, int upward)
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
static inline void reenter(hm_lp *lp, int j)
{
    int position = lp->position[j];
    int positive = lp->lower[j] >= 0 || (lp->upper[j] > 0 && lp->slope[position] >= 0);
    double kink = clamp(0, lp->lower[j], lp->upper[j]);
    enter(lp, position, j, kink, positive);
    lp->piece_low[position] = positive && lp->cost[j] > 0 ? kink : lp->lower[j];
    lp->piece_high[position] = !positive && lp->cost[j] > 0 ? kink : lp->upper[j];
}
