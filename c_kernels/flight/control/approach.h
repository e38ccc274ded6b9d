/* The law of the final approach, port to port along the target's docking axis: a reference that follows the stages'
 * speeds and holds, and the feedback that keeps the chaser on it. It steers by the pose, or without one by the
 * relative state.
 *
 * The target's docking frame is a fixed turn from LVLH, and the chaser comes along its +x. SI units and radians. */
#pragma once
#include "control/demand.h"
#include "navigation/solution.h"

#define HM_MAX_STAGES 8

/* Wait where the chaser is, then close at `speed` until the gap between the ports is `until`. */
typedef struct {
    double wait;
    int needs_go;
    double speed, until;
} hm_stage;

typedef struct {
    /* From the parameter table. */
    int stages;
    hm_stage stage[HM_MAX_STAGES];
    double frame[4];       /* the docking frame to LVLH */
    double target_port[3]; /* in that frame, from the target's centre */
    double port[3];        /* the chaser's, in body axes from its centre of mass */
    double corridor_radius, corridor_slope;
    double range_bias, bearing_bias; /* standard deviations, of the docking sensor */

    /* Where the sequence stands; a restart keeps these. */
    int at;        /* the stage */
    double waited; /* s, in it */
    int has_go, is_paused;

    double time;                 /* of the last step; NaN if the next starts afresh */
    double tilt[3], tilt_weight; /* the target's, smoothed; and the seconds behind that */
    double reference_gap, reference_speed;
    int is_waiting; /* at a hold point, for nothing but the ground's go */

    /* From hm_approach_locate. */
    double gap, closing; /* between the ports, and its rate of fall */
    double outside;      /* m by which the chaser's port is outside the corridor, beyond the estimate's errors */
    int is_sure;         /* the estimate's errors fit in the corridor */
} hm_approach;

/* Work out where the ports are. Returns 0, and changes nothing, if the solution does not say. */
int hm_approach_locate(hm_approach *approach, const hm_navigation *solution);

/* Run the solution's second, and fill in the demand for the next. Returns 0 if the solution does not suffice. */
int hm_approach_step(hm_approach *approach, const hm_navigation *solution, const hm_capability *capability,
                     hm_demand *demand);
