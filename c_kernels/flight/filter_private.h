/* filter.c keeps the history; estimate.c carries one estimate through one second. */
#pragma once
#include "algebra_private.h"
#include "filter.h"

enum { SCALE = 6, DENSITY = 9, BIAS = 10 }; /* places in the relative state */

/* How a reading fared. Position and velocity are judged apart, so a jump in one leaves the other in use. */
enum { POSITION_AGREES = 1, VELOCITY_AGREES = 2, ALL_AGREES = 3 };

/* One second's thrust, in LVLH. A gross surplus is the fault of a thruster, or else of the accelerometer. */
typedef struct {
    hm_commanded commanded;
    double expected[3], measured[3], surplus[3], axes[3][3];
    int gross, taken;
    double predicted_velocity[3];
} hm_thrust;

int hm_estimate_start(const hm_filter *filter, hm_estimate *estimate, const hm_reading *readings, double time);
int hm_estimate_propagate(const hm_filter *filter, hm_estimate *estimate, const hm_reading *accelerometer,
                          double time, const hm_burn *burns, int burn_count, hm_thrust *thrust);

/* Once the second's other readings are in: the surplus as they see it. */
void hm_witnessed_surplus(const hm_thrust *thrust, const hm_estimate *estimate, double surplus[3]);
int hm_estimate_update(const hm_filter *filter, hm_estimate *estimate, hm_sensor sensor, const hm_reading *reading,
                       double time);
void hm_estimate_publish(hm_filter *filter, const hm_estimate *estimate);
