/* The two quadratic problems, on OSQP's generated solver (Stellato and others, 2020):
 *
 *   energy:    least sum of squared burns that ends inside the box
 *   recovery:  the burns that end nearest the goal, measured in tolerances
 *
 * The generated code has no polishing step, so a few Newton steps on the six multipliers finish its
 * answer. OSQP's workspace is the kernels' only global: one solve at a time in a process. */
#pragma once
#include "planning/problem.h"

#define HM_QP_NODES 256
#define HM_QP_VARIABLES 774 /* three for each node, and the six errors */

typedef struct {
    const hm_problem *problem;
    int iterations;
    int work; /* in units of about a thousand instructions */
    hm_solution solution;

    /* The rest is workspace. */
    int recovering, usable, with_osqp, burns, steps;
    int node[HM_QP_NODES];
    double unit;                  /* m/s; the variables are scaled so that the cost is half their squares */
    double size[HM_QP_VARIABLES]; /* m/s per unit of each variable */
    double rows[6][HM_QP_VARIABLES], rhs[6], transform[6][6];
    double stiffness[HM_QP_VARIABLES], centre[HM_QP_VARIABLES], lower[HM_QP_VARIABLES], upper[HM_QP_VARIABLES];
    double multipliers[6], physical_multipliers[6];
    double x[HM_QP_VARIABLES], pull[HM_QP_VARIABLES], sway[HM_QP_VARIABLES];
    double scratch[7 * HM_QP_VARIABLES];
} hm_qp;

/* Begin a solve.
 *   problem    linearised and aimed; it must outlive the solve. Its path constraints are ignored.
 *   warm       start from the multipliers of the last solve, if that was a successful one for energy
 *   tolerance  m and m/s, above 0; the unit in which each component of the miss is measured
 * Both return HM_OK, or HM_FULL if more than HM_QP_NODES nodes are open. */
hm_status hm_qp_start_energy(hm_qp *qp, const hm_problem *problem, int warm);
hm_status hm_qp_start_recovery(hm_qp *qp, const hm_problem *problem, const double tolerance[6]);

/* Go on with the solve. Returns HM_OK, with the answer in `solution`; HM_BUSY once `work` has reached work_limit
 * (call again); HM_INFEASIBLE; or HM_ITERATION_CAP. */
hm_status hm_qp_run(hm_qp *qp, int work_limit);
