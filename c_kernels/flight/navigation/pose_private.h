#pragma once
#include "navigation/delivery_private.h"
#include "navigation/filter.h"
#include "navigation/pose.h"

/* What the pose filter builds on, each already brought to the queue's present second. */
typedef struct {
    hm_queue *queue;
    const hm_pulse_log *log;
    const hm_attitude_filter *attitude;
    const hm_deliveries *deliveries;
    const hm_filter *orbits;
    const hm_navigation *solution;
} hm_pose_inputs;

/* Fill in the pose's `is_in_view` and `range`, from the rest of the solution. */
void hm_pose_look(const hm_docking_sensor *sensor, hm_navigation *solution);

void hm_pose_advance(hm_pose_filter *filter, const hm_pose_inputs *inputs);
