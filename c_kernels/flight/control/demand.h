/* The interface between guidance and actuation: what is asked, and what can be done. SI units and LVLH. */
#pragma once

/* A delta-v and an attitude that are wanted over a span of time. */
typedef struct {
    double start, duration;
    double dv[3];
    /* With a tightness of 0, actuation chooses the attitude, and makes up later whatever delta-v falls short.
     * Above 0 the demand is one cycle of a law that closes its own loop: nothing is carried over, and `attitude`
     * is held within the usual deadband divided by the tightness. */
    double tightness;
    double attitude[4]; /* body to LVLH: Hamilton's, scalar first */
} hm_demand;

/* What actuation can do now, and what it has already ordered. */
typedef struct {
    double acceleration; /* that a plan may ask for on every axis at once */
    double braking;      /* the most along body -x; or, if it turns to burn, the most at all */
    double least_dv[3];  /* that the shortest pulses give, on each body axis */
    int missing;         /* how many of the twelve signed forces and torques it needs and cannot give */
    int is_redundant;    /* it can allocate without a thruster that has died */
    double pointing_error; /* the angle from the wanted attitude */
    /* The cycle that was ordered last: its start, its delta-v, and the time from the middle of that to its end. */
    double ordered_time, ordered_dv[3], ordered_lever;
} hm_capability;
