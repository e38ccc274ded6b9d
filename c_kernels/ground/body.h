/* The chaser as a rigid body with on/off thrusters and reaction wheels. SI units, and the body's own axes. */
#pragma once

#include "truth.h"

#define HM_BODY_THRUSTERS 24
#define HM_BODY_ORDERS 16

typedef struct {
    double attitude[4]; /* Hamilton's quaternion, scalar first, that takes body vectors to ECI */
    double rate[3];     /* against ECI, in body axes */
} hm_rotation;

typedef struct {
    double force[3], torque[3]; /* at full thrust; the torque is about the centre of mass */
    double thrust;              /* the force's size */
    double health;              /* the share of that which an open valve gives: 0 if dead or latched shut */
    int is_stuck;               /* open, whatever is ordered */
    double level;               /* the share that it gives now, which follows the valve with a lag */
} hm_body_thruster;

/* A second of wheel torque from start_s, and a pulse of each valve from the body's delay_s later. */
typedef struct {
    double start_s;
    double wheel_torque[3]; /* on the body */
    double on_s[HM_BODY_THRUSTERS];
} hm_body_order;

/* What the thrusters have given since the owner last cleared this. */
typedef struct {
    double dv_eci[3];
    double spent_m_s;  /* the sum of every thruster's delta-v */
    double moment_m;   /* the integral of (t - since_s) d(spent), which places the thrust in time */
    double since_s;
} hm_body_thrust;

typedef struct {
    hm_rotation rotation;
    double wheel_momentum[3];
    hm_body_thrust given;
    double peak_wheel_momentum; /* the largest of any one wheel so far */

    double inertia[3][3], inverse_inertia[3][3];
    double disturbance[3]; /* a steady torque */
    double wheel_torque_limit, wheel_momentum_limit;
    double delay_s, rise_s;
    int thruster_count;
    hm_body_thruster thrusters[HM_BODY_THRUSTERS];

    /* By start time. The owner appends them, and each is dropped when it is over. */
    int order_count;
    hm_body_order orders[HM_BODY_ORDERS];
} hm_body;

/* Move the body and its orbit forward to time_s, which is at most a second ahead.
 * Euler's equations are integrated from one valve's edge to the next, with the gravity-gradient torque. The
 * orbit coasts, and then takes the velocity and the displacement that the thrust gave. That leaves out only
 * the gravity gradient across this displacement: under a millionth of the delta-v in low orbit.
 * Returns as hm_truth_advance, or HM_TRUTH_BROKE_DOWN if the body spins too fast to follow. */
hm_truth_status hm_body_advance(hm_body *body, hm_truth *truth, double time_s);
