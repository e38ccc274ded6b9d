/* The true motion of a target and a chaser, or of one body. SI units; ECI has the Earth's pole as z. */
#pragma once

#include "gravity.h"
#include "sky.h"

typedef enum {
    HM_TRUTH_OK,
    HM_TRUTH_TARGET_DOWN, /* re-entered, or met the ground */
    HM_TRUTH_CHASER_DOWN,
    HM_TRUTH_BROKE_DOWN, /* no step is small enough: no mass is left, or the forces are absurd */
    HM_TRUTH_PAST_SKY    /* the table of the Sun and Moon does not reach this far */
} hm_truth_status;

typedef struct {
    double target_eci[6];
    double offset_eci[6];     /* chaser minus target, which keeps the relative state's digits */
    double mass_kg;           /* the chaser's; 1 if unknown */
    double sensed_dv[3];      /* gathers the thrust as an accelerometer feels it: LVLH, or a rigid body's axes */
} hm_truth_state;

typedef struct {
    double time_s, dv_lvlh[3];
} hm_target_burn;

/* What a range is measured to. All zeros mean the target's centre. */
typedef struct {
    double weights[3]; /* on the LVLH axes: they turn an ellipsoid into a sphere */
    int along_axis;    /* measure z from the target's orbit, which curves away from the x axis */
} hm_zone;

typedef struct {
    double time_s;
    hm_truth_state state;

    int alone;              /* one body: the "target" is the chaser, and the offset stays 0 */
    int zonal_degree;       /* 0 for a point mass, up to 6 */
    double target_drag;     /* Cd area / mass, m2/kg */
    double chaser_drag_m2;  /* Cd area */
    double exhaust_m_s;     /* infinite if the mass never changes */

    hm_gravity_field field;    /* turns with the Earth, and takes the place of the zonals */
    double earth_angle;        /* from ECI x to the prime meridian at time 0, rad */
    hm_sky sky;
    int sun_and_moon;          /* whether their gravity acts */
    double target_sun_area;    /* reflectivity times area / mass, m2/kg */
    double chaser_sun_area_m2; /* reflectivity times area */

    /* The target's impulses still to come, in order. Each is made as the truth moves on from its time. */
    const hm_target_burn *target_burns;
    int target_burns_left;

    /* Thrust along the target's LVLH axes, as a force, an acceleration or both. Each "spent" is the sum
     * of the working thrusters' magnitudes, which sets the mass flow. */
    double force_lvlh[3], spent_force;
    double acceleration_lvlh[3], spent_acceleration;

    double step_s;        /* the integrator's next step; 0 lets it choose */
    double least_range_m; /* lowered as the flight goes; exact for steps of a few seconds */
    hm_zone zone;         /* for least_range_m */
} hm_truth;

/* A moment of an open-loop flight: an impulse, then a thrust that lasts until the next moment. */
typedef struct {
    double time_s;
    double impulse_lvlh[3], spent_impulse;
    double acceleration_lvlh[3], spent_acceleration;
    double force_lvlh[3], spent_force;
} hm_truth_moment;

/* Integrate to exactly time_s, forward or back, by the Dormand-Prince method of order 8.
 * Returns HM_TRUTH_OK, or the reason for stopping at truth->time_s. */
hm_truth_status hm_truth_advance(hm_truth *truth, double time_s);

/* Change the chaser's velocity now, using the propellant for a delta-v of spent_m_s. */
void hm_truth_impulse(hm_truth *truth, const double dv_lvlh[3], double spent_m_s);

/* Fly an open-loop sequence.
 *   moments  `count` of them, in order of time
 *   states   out, one for each moment, just after its impulses and the target's
 * Returns as hm_truth_advance. */
hm_truth_status hm_truth_fly(hm_truth *truth, int count, const hm_truth_moment *moments, hm_truth_state *states);

/* The acceleration, m/s2, that the turning field, the Sun, the Moon and sunlight would give the chaser here. */
void hm_truth_timed_forces(const hm_truth *truth, double time_s, const double position[3], double acceleration[3]);

/* The chaser's position and velocity (out, m and m/s) in the target's LVLH frame, which turns at h/r2. */
void hm_truth_relative(const hm_truth_state *state, double relative_lvlh[6]);

/* The same state as the zone measures it (out, m and m/s). */
void hm_truth_in_zone(const hm_truth_state *state, const hm_zone *zone, double weighted[6]);
