/* Burns and plans. Times are mission seconds; a delta-v is as commanded, in LVLH and m/s. */
#pragma once

#define HM_MAX_NODES 2112 /* 2,000 of the user's, and those that a flight adds */
#define HM_MAX_BURNS 6400 /* one for each node and axis, and those already under way */

typedef struct {
    double start, duration; /* a constant acceleration; an impulse if the duration is 0 */
    double dv[3];
    double node_time; /* time of its impulse in the linear model; burns that share one are commanded together */
} hm_burn;

typedef struct {
    int count;
    int fixed; /* how many of the first burns are committed, so that a replan must keep them */
    hm_burn burns[HM_MAX_BURNS]; /* in order of their starts */
} hm_plan;
