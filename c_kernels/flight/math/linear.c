#include "math/algebra_private.h"
#include "math/linear_private.h"

void hm_whiten(double *rows[6], int length, double transform[6][6])
{
    double longest = 0;
    for (int i = 0; i < 6; i++) longest = larger(longest, sqrt(dot(rows[i], rows[i], length)));
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++) transform[i][j] = i == j;
        for (int pass = 0; pass < 2; pass++) /* twice is enough for orthogonality to rounding */
            for (int j = 0; j < i; j++) {
                double overlap = dot(rows[i], rows[j], length);
                add_scaled(rows[i], -overlap, rows[j], length);
                add_scaled(transform[i], -overlap, transform[j], 6);
            }
        double size = sqrt(dot(rows[i], rows[i], length)), factor = size > 1e-10 * longest ? 1 / size : 0;
        for (int k = 0; k < length; k++) rows[i][k] *= factor;
        for (int j = 0; j < 6; j++) transform[i][j] *= factor;
    }
}

void hm_solve_linear(int n, double system[][HM_MOST_UNKNOWNS + 1], double *x)
{
    int row_of[HM_MOST_UNKNOWNS], used[HM_MOST_UNKNOWNS] = {0};
    double first_pivot = 0;
    for (int j = 0; j < n; j++) row_of[j] = -1;
    for (int step = 0; step < n; step++) {
        int row = 0, column = 0;
        double best = 0;
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n && !used[i]; j++)
                if (fabs(system[i][j]) > best) best = fabs(system[i][j]), row = i, column = j;
        first_pivot = larger(first_pivot, best);
        if (!(best > 1e-13 * first_pivot)) break;
        used[row] = 1, row_of[column] = row;
        for (int i = 0; i < n; i++) {
            if (i == row || system[i][column] == 0) continue;
            add_scaled(system[i], -system[i][column] / system[row][column], system[row], n + 1);
            system[i][column] = 0;
        }
    }
    for (int j = 0; j < n; j++) x[j] = row_of[j] < 0 ? 0 : system[row_of[j]][n] / system[row_of[j]][j];
}
