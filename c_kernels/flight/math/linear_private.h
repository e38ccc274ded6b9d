/* Two factorisations that tolerate a lack of rank. */
#pragma once

#define HM_MOST_UNKNOWNS 32

/* Make six rows orthonormal in place, and return the matrix that does so. A row that depends on those
 * before it becomes zero. */
void hm_whiten(double *rows[6], int length, double transform[6][6]);

/* Solve the n equations [A | b] by complete pivoting. Unknowns that they leave open come out as zero. */
void hm_solve_linear(int n, double system[][HM_MOST_UNKNOWNS + 1], double *x);
