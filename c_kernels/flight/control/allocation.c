#include "control/allocation.h"

#include "control/tuning_private.h"
#include "math/vector_private.h"

/* The tableau's columns: the thrusters, an unmet part of each sign for each row, and the right-hand side. */
enum { UNMET = HM_MAX_THRUSTERS, RHS = UNMET + 12, WIDTH = RHS + 4 };

void hm_allocation_start(hm_allocation *allocation)
{
    double strongest[2] = {1e-300, 1e-300};
    for (int j = 0; j < allocation->count; j++)
        for (int part = 0; part < 2; part++)
            strongest[part] = larger(strongest[part], norm3(allocation->column[j] + 3 * part));
    for (int i = 0; i < 6; i++) allocation->row_scale[i] = 1 / strongest[i / 3];
    for (int j = 0; j < allocation->count; j++) allocation->cost[j] = norm3(allocation->column[j]) / strongest[0];
}

/* Row 6 holds the reduced costs. The first basis is the unmet part of each row that has the right sign. */
static void set_up(const hm_allocation *allocation, const double impulse[6], double tableau[7][WIDTH], int basis[6])
{
    memset(tableau, 0, 7 * sizeof tableau[0]);
    for (int j = 0; j < allocation->count; j++) tableau[6][j] = allocation->cost[j];
    for (int j = UNMET; j < RHS; j++) tableau[6][j] = PENALTY;
    for (int i = 0; i < 6; i++) {
        int is_negative = impulse[i] < 0;
        double sign = is_negative ? -1 : 1, scale = sign * allocation->row_scale[i];
        for (int j = 0; j < allocation->count; j++)
            tableau[i][j] = allocation->retired[j] ? 0 : scale * allocation->column[j][i];
        tableau[i][UNMET + 2 * i] = sign, tableau[i][UNMET + 2 * i + 1] = -sign, tableau[i][RHS] = scale * impulse[i];
        basis[i] = UNMET + 2 * i + is_negative;
        lane_add_scaled(tableau[6], -PENALTY, tableau[i], WIDTH);
    }
}

HM_VECTORISED hm_status hm_allocate(const hm_allocation *allocation, const double impulse[6],
                                    double times[HM_MAX_THRUSTERS])
{
    double tableau[7][WIDTH], size = 0, unmet = 0;
    int basis[6];
    set_up(allocation, impulse, tableau, basis);
    for (int i = 0; i < 6; i++) size += tableau[i][RHS];
    for (int pivots = 0; pivots < MOST_PIVOTS; pivots++) {
        /* Dantzig's rule; then Bland's, which cannot cycle, in case a degenerate demand has made that stall. */
        int entering = -1, leaving = -1;
        double steepest = -1e-8, step = INFINITY;
        for (int j = 0; j < RHS && (entering < 0 || pivots < MOST_PIVOTS / 2); j++)
            if (tableau[6][j] < steepest) steepest = tableau[6][j], entering = j;
        if (entering < 0) break;
        for (int i = 0; i < 6; i++) {
            if (tableau[i][entering] <= 1e-7) continue;
            double ratio = larger(tableau[i][RHS], 0) / tableau[i][entering];
            if (ratio < step || (leaving >= 0 && ratio == step && basis[i] < basis[leaving])) step = ratio, leaving = i;
        }
        if (leaving < 0) break;
        double per_pivot = 1 / tableau[leaving][entering];
        for (int j = 0; j < WIDTH; j++) tableau[leaving][j] *= per_pivot;
        for (int i = 0; i < 7; i++)
            if (i != leaving) lane_add_scaled(tableau[i], -tableau[i][entering], tableau[leaving], WIDTH);
        basis[leaving] = entering;
    }
    memset(times, 0, HM_MAX_THRUSTERS * sizeof(double));
    for (int i = 0; i < 6; i++)
        if (basis[i] < UNMET) times[basis[i]] = larger(tableau[i][RHS], 0);
        else unmet += tableau[i][RHS];
    return unmet <= TOLERANCE * size ? HM_OK : HM_INFEASIBLE;
}

int hm_allocation_gaps(const hm_allocation *allocation)
{
    int gaps = 0;
    for (int k = 0; k < 12; k++) {
        double impulse[6] = {0}, times[HM_MAX_THRUSTERS];
        impulse[k / 2] = k % 2 ? -1 : 1;
        gaps |= (hm_allocate(allocation, impulse, times) != HM_OK) << k;
    }
    return gaps;
}

void hm_round_pulses(const hm_allocation *allocation, double least, double times[HM_MAX_THRUSTERS])
{
    double shortest = ceil(1e3 * least - 1e-6) / 1e3;
    for (int j = 0; j < allocation->count; j++)
        times[j] = times[j] < shortest / 2 ? 0 : larger(round(1e3 * times[j]) / 1e3, shortest);
}
