/* The target's attitude, and how the two docking ports stand to each other. SI units and radians. */
#pragma once

#include "body.h"

typedef struct {
    int is_rbar;           /* the docking frame is LVLH turned by +90 degrees about y; otherwise LVLH itself */
    double target_port[3]; /* from the target's centre of mass, in its own axes */
    double chaser_port[3]; /* from the chaser's, in its own */
    /* The target is turned from the docking frame by the rotation vector error + swing sin(frequency t + phase). */
    double error[3], swing, frequency, phase[3];
} hm_ports;

/* Both bodies at an instant. */
typedef struct {
    double target_eci[6], offset_eci[6];
    hm_rotation chaser, target;
} hm_pose;

/* The chaser's port against the target's. */
typedef struct {
    double offset[3];   /* in the docking frame, along which the corridor lies */
    double attitude[3]; /* the rotation vector from the docking frame to the chaser's axes */
    /* The rest are in the target's true axes, and as seen from the turning target. */
    double position[3], velocity[3];
    double misalignment[3]; /* the rotation vector from the target's axes to the chaser's */
    double rate[3];
} hm_port_state;

/* Set pose->target from pose->target_eci: the docking frame, with the error and the swing at this time. */
void hm_ports_turn_target(const hm_ports *ports, double time_s, hm_pose *pose);

/* Fill `state` from a whole pose. */
void hm_ports_relate(const hm_ports *ports, const hm_pose *pose, hm_port_state *state);
