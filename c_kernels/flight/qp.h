/* The two quadratic problems, on OSQP's generated solver (Stellato and others, 2020):
 *
 *   energy:    least sum of squared burns that ends inside the box
 *   recovery:  the burns that end nearest the goal, measured in tolerances
 *
 * The generated code has no polishing step, so a few Newton steps on the six multipliers finish its
 * answer. Its workspace is the kernels' only global: one solve at a time in a process. */
#pragma once
#include "problem.h"

#define HM_QP_NODES 256
#define HM_QP_VARIABLES 774 /* three for each node, and the six errors */

typedef struct {
    const hm_problem *problem;
    int iterations;
    int work; /* about a thousand instructions each */
    hm_solution solution;

    int recovering, usable, with_osqp, burns, steps;
    int node[HM_QP_NODES];
    double unit;                  /* m/s; the variables are scaled so that the cost is half their squares */
    double size[HM_QP_VARIABLES]; /* of a unit of each */
    double rows[6][HM_QP_VARIABLES], rhs[6], transform[6][6];
    double stiffness[HM_QP_VARIABLES], centre[HM_QP_VARIABLES], lower[HM_QP_VARIABLES], upper[HM_QP_VARIABLES];
    double multipliers[6], physical_multipliers[6];
    double x[HM_QP_VARIABLES], pull[HM_QP_VARIABLES], sway[HM_QP_VARIABLES];
    double scratch[7 * HM_QP_VARIABLES];
} hm_qp;

/* Both return HM_FULL if more than HM_QP_NODES nodes are open. `warm` starts from the last multipliers. */
hm_status hm_qp_start_energy(hm_qp *qp, const hm_problem *problem, int warm);
hm_status hm_qp_start_recovery(hm_qp *qp, const hm_problem *problem, const double tolerance[6]);

/* HM_OK; HM_BUSY once `work` has reached `work_limit`; HM_INFEASIBLE; HM_ITERATION_CAP. */
hm_status hm_qp_run(hm_qp *qp, int work_limit);
