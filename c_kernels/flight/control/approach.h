/* The final approach, port to port along the target's docking axis: a position filter on the docking sensor, a
 * reference that follows the stages' speeds and holds, and the control law that keeps the chaser on it.
 *
 * The target's docking frame is a fixed turn from LVLH, and the chaser comes along its +x. SI units and radians. */
#pragma once
#include "control/vehicle.h"

#define HM_MAX_STAGES 8

/* Wait where the chaser is, then close at `speed` until the gap between the ports is `until`. */
typedef struct {
    double wait;
    int needs_go;
    double speed, until;
} hm_stage;

typedef struct {
    /* From the parameter table. The errors are standard deviations. */
    int stages;
    hm_stage stage[HM_MAX_STAGES];
    double frame[4];                     /* the docking frame to LVLH */
    double target_port[3], reflector[3]; /* in that frame: from the target's centre, and from its port */
    double port[3], sensor[3];           /* the chaser's, in body axes from its centre of mass */
    double corridor_radius, corridor_slope;
    double range_noise, range_noise_share, range_bias, bearing_noise, bearing_bias;

    /* Where the sequence stands; a restart keeps these. */
    int at;        /* the stage */
    double waited; /* s, in it */
    int has_go, is_paused;

    /* The estimate: the chaser's centre of mass from the target's, in LVLH, as the ports see it. */
    int running, rejected;
    double time, last_seen;
    hm_gaussian position;
    double tilt[3], tilt_weight; /* the target's rotation vector from its docking frame; sightings behind it */

    double reference_gap, reference_speed;
    int is_waiting;    /* at a hold point, for nothing but the ground's go */
    double gap, closing; /* between the ports, and its rate of fall */
    double outside;    /* m by which the chaser's port is outside the corridor, beyond the sensor's errors */
} hm_approach;

/* Returns whether the navigation solution puts the chaser in the corridor, so that a stopped approach can go on. */
int hm_approach_can_go_on(const hm_approach *approach, const hm_navigation *solution);

/* Run the second of the last hm_vehicle_sense, and set the vehicle's demand for the next. With `running` cleared it
 * first starts from the navigation solution. Returns 0, and asks for nothing, until it has one and an attitude. */
int hm_approach_step(hm_approach *approach, hm_vehicle *vehicle, const hm_navigation *solution);
