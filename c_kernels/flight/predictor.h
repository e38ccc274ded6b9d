/* Nonlinear prediction of both vehicles, with J2, drag, finite burns, solar pressure, the Sun and the Moon.
 * SI units, ECI. */
#pragma once
#include "burn.h"
#include "orbit.h"

#define HM_TARGET 0
#define HM_CHASER 1

/* A distant body, taken to circle the Earth: at time t it is at position cos(rate t) + quarter_on sin(rate t). */
typedef struct {
    double position[3], quarter_on[3], rate;
} hm_body;

/* What the board believes about its surroundings and its thrusters. */
typedef struct {
    double j2;
    double density, density_radius, scale_height; /* an exponential atmosphere that turns with the Earth */
    double ballistic[2];                          /* Cd area / mass of each vehicle */
    double gain[3][3];                            /* delivered delta-v = gain * commanded */
    hm_body sun, moon;
    int third_bodies;         /* whether those two pull */
    double reflectivity[2];   /* reflectivity times area / mass of each vehicle, m2/kg */
    /* An acceleration of the chaser that nothing above explains: along the LVLH axes at its epoch, and dying
     * away with a time constant. */
    double empirical[3], empirical_epoch, empirical_time_constant;
} hm_model;

typedef struct {
    hm_model model;
    double time;
    double state[6][2]; /* the vehicles side by side, so that one vector instruction serves both */
    const hm_burn *burns;
    int burn_count, first_unfinished;
    int with_transition;
    double transition[6][6]; /* of the chaser's ECI state since the start */
    int steps;               /* taken so far, weighted by their cost */
} hm_predictor;

/* `offset_eci` is chaser minus target, before any impulse at `time`. The burns must outlive the run. */
void hm_predictor_start(hm_predictor *predictor, const hm_model *model, double time, const double target_eci[6],
                        const double offset_eci[6], const hm_burn *burns, int burn_count);

/* Advance to `time`, short of any impulse at it. HM_BUSY once `steps` has reached `step_limit`;
 * HM_SINGULAR if a vehicle meets the Earth. */
hm_status hm_predictor_advance(hm_predictor *predictor, double time, int step_limit);

/* Apply the impulses at the present time. */
void hm_predictor_kick(hm_predictor *predictor);

void hm_predictor_eci(const hm_predictor *predictor, double target_eci[6], double offset_eci[6]);
void hm_predictor_lvlh(const hm_predictor *predictor, double lvlh[6]);

/* The chaser's drag acceleration minus the target's. */
void hm_differential_drag(const hm_predictor *predictor, double acceleration[3]);

/* Sunlight's push on the chaser now, in m/s2 for each m2/kg of reflectivity. Zero in the Earth's shadow.
 * Returns its size outside the shadow, or 0 if the model has no Sun. */
double hm_sunlight(const hm_predictor *predictor, double acceleration[3]);

/* The derivative of gravity in position. */
void hm_gravity_gradient(const double position[3], double j2, double gradient[3][3]);
