/* The numbers that tune control. SI units and radians. */
#pragma once
#include "math/algebra_private.h"

/* Allocation. In scaled units the strongest thruster gives 1 for a cost of 1. A direction that costs more than the
 * penalty counts as one that the vehicle does not have. */
static const double PENALTY = 1e3;
static const double TOLERANCE = 1e-10;
enum { MOST_PIVOTS = 80 };

/* Sizing a vehicle */
static const double THRUST_SHARE = 0.85; /* of the thrust is planned on; the rest holds the attitude */
static const double LEAST_ON = 0.002;    /* s; on-times come in milliseconds */
static const double LAG_MARGIN = 0.06;   /* s by which a valve may be slower than declared */
static const double ALIGNED = 0.996;     /* the cosine of 5 degrees */
static const double FASTEST_SLEW = 3 * HM_PI / 180;
static const double SLEW_SHARE = 0.3, BURN_SHARE = 0.3; /* of a wheel's momentum, for a turn and for a burn */
static const double SETTLING_TIME = 30;                 /* s; the pointing loop's last 20 degrees, and a margin */

/* Attitude by thrusters: a phase-plane law on each axis, s = rate error + angle error / time, inside a deadband. */
static const double POINTING_TIME = 10, COASTING_TIME = 30; /* s; the second is for a vehicle that need not point */
static const double FASTEST_TURN = 0.5 * HM_PI / 180;
static const double DEADBAND_PULSES = 1.5;                        /* least changes of rate */
static const double NARROWEST_RATE_DEADBAND = 0.02 * HM_PI / 180; /* eight sigma of an ordinary gyro */
static const double WORTH_A_PULSE = 0.75;                         /* of the least delta-v */

/* Attitude by wheels: a rate loop inside an angle loop. Both are as fast as one cycle a second and its delay allow. */
static const double ANGLE_GAIN = 0.15, INTEGRAL_GAIN = 0.05, RATE_GAIN = 0.6;
static const double FIRING_ANGLE = 0.5 * HM_PI / 180, FIRING_RATE = 0.1 * HM_PI / 180;
/* Stopping splits a burn in two, so one that has begun goes on to this many times those. At 2 degrees it loses under
 * a thousandth of its thrust, and navigation measures what goes sideways. */
static const double BEGUN_GATE = 4;
static const double LONGEST_TRIM = 2; /* s from a burn's last pulse until it is over */
static const double FULLEST_WHEEL = 0.9, WORTH_UNLOADING = 0.15; /* shares of its momentum */
static const double BURN_PATIENCE = 60; /* s after a demand's end; then what remains of it is dropped */

/* The final approach's reference */
static const double RAMP = 5e-3;                      /* m/s2, or half of what the vehicle has if that is less */
static const double BACKING_SPEED = 0.01;             /* m/s */
static const double ALIGN_FROM = 20, ALIGNED_BY = 10; /* m; between these, the body turns to the target's attitude */
static const double TILT_MEMORY = 20;                 /* s; following the target's swing more closely costs fuel */
static const double NEAR = 6, NEAR_TIGHTNESS = 2;     /* m; within this, the attitude's deadband is narrower */
static const double UNSEEN_FOR = 8, BLIND_GAP = 2;    /* s without a sighting; m within which that is no matter */
static const double PORT_ALLOWANCE = 0.2;             /* m by which the relative state may misplace the port */

/* Its control law, on each axis: s = velocity error + position error / time, inside a deadband. Both the time and
 * the deadband shrink with the gap, as the corridor does. */
static const double TIME_AT_CONTACT = 15, TIME_PER_M = 3, LONGEST_TIME = 100;
static const double DEADBAND_PER_M = 1e-4, WIDEST_DEADBAND = 3e-3, NARROWEST_DEADBAND = 3e-4; /* m/s */
static const double FASTEST_CORRECTION = 0.02;                                                /* m/s */
