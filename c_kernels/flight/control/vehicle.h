/* The actuation of a rigid body with thrusters, and perhaps wheels: from demands to on-times, once a second.
 *
 * At second t the estimate is of t, and the pulses of [t, t + 1] have been ordered. hm_vehicle_command predicts
 * through that second, and orders those of [t + 1, t + 2]. SI units and radians. */
#pragma once
#include "control/allocation.h"
#include "control/demand.h"
#include "navigation/solution.h"

#define HM_MAX_DEMANDS 16

typedef struct {
    /* From the parameter table. */
    hm_rigid_body body;
    double least_on;   /* s */
    double nominal[4]; /* body to LVLH, when nothing else is asked */
    int faces_target;  /* body x then follows the target instead, for a camera */

    /* What hm_vehicle_start works out from those. */
    hm_capability capability;
    hm_allocation allocation;
    int gaps;  /* see hm_allocation_gaps */
    int turns; /* it has gaps and wheels, so it turns to burn, with the thrusters that push along `thrust_axis` */
    double thrust_axis[3], thrust, thrust_torque[3];
    double least_rate[3];        /* that the shortest pulses give, about each body axis */
    double slew_rate, turn_time; /* if it turns: the fastest, and the time for any turn and its settling */
    double largest_burn;         /* if it turns: what the wheels can take the torque of */

    /* The state. */
    int demand_count;
    hm_demand demands[HM_MAX_DEMANDS]; /* that are not wholly ordered yet */
    double remaining[3];               /* delta-v that has been demanded and not yet delivered, LVLH */
    double counted_surplus[3];         /* of the solution's, what `remaining` allows for; NaN before the first */
    double aim[3], last_wanted;        /* if it turns: the burn's direction in LVLH, and when any was last demanded */
    double last_fired;                 /* and the start of the last second in which it fired */
    double integral[3];
    hm_pulses pending, next; /* the second that is under way, and the one that is being ordered */
} hm_vehicle;

/* Call once the table's fields are set. */
void hm_vehicle_start(hm_vehicle *vehicle);

/* Returns 0 if there is no room for it. */
int hm_vehicle_take(hm_vehicle *vehicle, const hm_demand *demand);

/* Drop every demand, and what remains of earlier ones. */
void hm_vehicle_cut_off(hm_vehicle *vehicle);

/* Fill in `next`, for the second that starts one after the solution's time. A vehicle that turns to burn faces the
 * burn that is `coming`, which may be NULL. Returns whether there is anything to send. */
int hm_vehicle_command(hm_vehicle *vehicle, const hm_navigation *solution, const hm_burn *coming);

/* Whether delta-v that has been demanded is still to come. */
int hm_vehicle_is_delivering(const hm_vehicle *vehicle);

/* Never use this thruster again. */
void hm_vehicle_retire(hm_vehicle *vehicle, int thruster);
