/* How a flight kernel ended. */
#pragma once

typedef enum {
    HM_OK,
    HM_BUSY,          /* the step budget ran out; call again to go on */
    HM_INFEASIBLE,    /* proved to have no solution */
    HM_ITERATION_CAP, /* gave up after the allowed number of iterations */
    HM_FULL,          /* a fixed capacity is used up */
    HM_SINGULAR,      /* the numbers broke down */
    HM_BAD_INPUT
} hm_status;
