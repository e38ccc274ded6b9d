/* A rigid body with thrusters and perhaps wheels, as the board is told of it. Vectors are in body axes; SI units. */
#pragma once

#define HM_MAX_THRUSTERS 24

typedef struct {
    double mass, inertia[3][3];
    int thrusters;
    double column[HM_MAX_THRUSTERS][6]; /* N, and N m about the centre of mass */
    double lag;                         /* s, from an order to the middle of a valve's response */
    double wheel_torque, wheel_momentum; /* the most of each of three wheels along the axes; 0 if there are none */
    double inverse_inertia[3][3];       /* from hm_rigid_body_start */
} hm_rigid_body;

/* One second's orders. */
typedef struct {
    double time; /* of its start; NaN if there are none */
    unsigned id;
    double on[HM_MAX_THRUSTERS], wheel_torque[3]; /* s, and N m on the body */
    double dv_eci[3];                             /* that the pulses are meant to give */
} hm_pulses;

/* What thrusters and wheels do to the body. */
typedef struct {
    double dv[3], rate_change[3];
    double gross_dv, gross_rate_change; /* root sums of squares over the thrusters, to which errors are proportional */
    /* Only from hm_response_to: */
    double turn[3]; /* what the change of rate adds to the second's turn */
    double middle;  /* s from the second's start to the middle of the thrust */
} hm_response;

/* Call once the rest is set. */
void hm_rigid_body_start(hm_rigid_body *body);

/* The response to one thruster that is open for so many seconds. */
hm_response hm_response_of(const hm_rigid_body *body, int thruster, double open);

/* The response to each thruster being open for its time, and to an angular impulse from the wheels. */
hm_response hm_response_of_all(const hm_rigid_body *body, const double open[HM_MAX_THRUSTERS],
                               const double wheel_impulse[3]);

/* The response to one second's orders. */
hm_response hm_response_to(const hm_rigid_body *body, const hm_pulses *pulses);

/* The angular acceleration (out) that the body's own spin and the wheels' momentum give it, by Euler's equations. */
void hm_gyroscopic(const hm_rigid_body *body, const double rate[3], const double wheels[3], double acceleration[3]);
