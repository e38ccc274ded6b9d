/* A rigid body with thrusters, and perhaps wheels: one cycle a second, from body sensors to on-times.
 *
 * At second t the readings of [t - 1, t] are in, and the pulses of [t, t + 1] have been ordered. hm_vehicle_sense
 * takes the first, and hm_vehicle_command predicts through the second and orders those of [t + 1, t + 2].
 * SI units and radians. Quaternions are Hamilton's, scalar first. */
#pragma once
#include "control/allocation.h"
#include "navigation/attitude.h"
#include "navigation/solution.h"

#define HM_FLOWN_BURNS 16

typedef enum { HM_GYRO, HM_STAR_TRACKER, HM_BODY_ACCELEROMETER, HM_DOCKING_SENSOR, HM_BODY_SENSORS } hm_body_sensor;

typedef struct {
    double time, values[6];
    double last_good; /* time */
    int is_sound;     /* finite, and not a repeat of the one before */
} hm_body_reading;

/* One second's orders. */
typedef struct {
    double time; /* of its start; NaN if there are none */
    unsigned id;
    double on[HM_MAX_THRUSTERS], wheel_torque[3];
    double dv[3]; /* that the pulses should give, LVLH */
} hm_pulses;

/* What a guidance law may ask for one cycle, in place of the plan's burns. */
typedef struct {
    double time;        /* of the second that it is for */
    double dv[3];       /* LVLH */
    double attitude[4]; /* body to LVLH */
    double tightness;   /* 1 for the usual deadband of attitude, and more for a narrower one */
} hm_demand;

typedef struct {
    /* From the parameter table. */
    double mass, inertia[3][3];
    double least_on, lag; /* s; the lag is from an order to the middle of its response */
    double thrust_error;  /* standard deviation of a thruster's force, as a share, in size and direction together */
    double wheel_torque, wheel_momentum;
    double accelerometer_noise, accelerometer_bias;
    double nominal[4]; /* body to LVLH, when nothing else is asked */
    int points_camera; /* body x then follows the target instead */
    hm_allocation allocation;
    hm_attitude attitude;

    /* What hm_vehicle_start works out from those. */
    int gaps;  /* see hm_allocation_gaps */
    int turns; /* it has gaps and wheels, so it turns to burn, with the thrusters that push along `thrust_axis` */
    double inverse_inertia[3][3], thrust_axis[3], thrust, thrust_torque[3];
    double acceleration; /* that a plan may ask for on every axis at once */
    double braking;      /* the most along body -x; or, if it turns, the most at all */
    double least_dv[3], least_rate[3]; /* that the shortest pulses give, on each body axis */
    double slew_rate, turn_time;       /* if it turns: the fastest, and the time for any turn and its settling */
    double largest_burn;               /* if it turns: what the wheels can take the torque of */

    /* Inputs. */
    hm_body_reading readings[HM_BODY_SENSORS];
    double echo_time, wheels[3];
    unsigned echo_id;
    hm_demand demand;

    /* The state. */
    double time;     /* of the last hm_vehicle_sense */
    double rate[3], rate_sigma; /* of the body then */
    double error;    /* the angle from the wanted attitude */
    double bias[3], bias_variance; /* of the accelerometer, in body axes */
    int has_dv;      /* whether the accelerometer gave `dv` */
    double dv[3], dv_sigma; /* of the last second, LVLH; the sigma is that of its pulses' own delta-v */
    double owed[3];  /* asked for by the plan and not yet delivered, LVLH */
    double aim[3], last_wanted; /* if it turns: the burn's direction in LVLH, and when the plan last asked for any */
    double integral[3];
    int looks_away; /* it has turned its camera from the target, to burn */
    hm_pulses pending, next;
    int flown_count;
    hm_burn flown[HM_FLOWN_BURNS]; /* the last seconds' pulses, for the navigation filter */

    /* Finding a failed thruster. */
    int seconds_sensed; /* in a row */
    double dead_score[HM_MAX_THRUSTERS];
    int dead, stuck, stuck_seconds; /* thrusters, counted from 0; or -1 */
} hm_vehicle;

/* After the table's fields are set. It clears the state, and keeps retired thrusters retired. */
void hm_vehicle_start(hm_vehicle *vehicle);

/* Keep a reading until its second. The values are those of the sensor's packet, padded with zeros. */
void hm_vehicle_offer(hm_vehicle *vehicle, hm_body_sensor sensor, double time, double a, double b, double c, double d,
                      double e, double f);

/* Take in the second that ends at `time`: the attitude, the delta-v, and the thrusters' health.
 *   solution  of the second before; only the target's orbit and the trust in the accelerometer are used */
void hm_vehicle_sense(hm_vehicle *vehicle, const hm_navigation *solution, double time);

/* Fill in `next`, for the second that starts one after the last hm_vehicle_sense.
 *   burns, ordered, count  the plan in force, of which so many are to be flown; a vehicle that turns faces the next
 * Returns whether there is anything to send. */
int hm_vehicle_command(hm_vehicle *vehicle, const hm_navigation *solution, const hm_burn *burns, int ordered,
                       int count);

/* Whether delta-v that has been asked for is still to come. */
int hm_vehicle_owes(const hm_vehicle *vehicle);

/* Never use this thruster again. */
void hm_vehicle_retire(hm_vehicle *vehicle, int thruster);
