/* Nonlinear prediction of both vehicles by Runge-Kutta steps, with J2, drag, finite burns, solar pressure, the Sun
 * and the Moon (forces as in Montenbruck and Gill 2000, chapter 3). SI units, ECI. */
#pragma once
#include "dynamics/burn.h"
#include "dynamics/orbit.h"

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

/* Begin a prediction at `time` (s). To integrate the transition matrix too, set `with_transition` afterwards.
 *   target_eci  m and m/s
 *   offset_eci  chaser minus target, before any impulse at `time`
 *   burns       in order of their starts; not copied, so they must outlive the prediction */
void hm_predictor_start(hm_predictor *predictor, const hm_model *model, double time, const double target_eci[6],
                        const double offset_eci[6], const hm_burn *burns, int burn_count);

/* Advance to `time` (s), stopping before any impulse at that time. An earlier time does nothing.
 * Returns HM_OK; HM_BUSY once `steps` has reached step_limit (call again); or HM_SINGULAR if a vehicle meets the
 * Earth or its position is not finite. */
hm_status hm_predictor_advance(hm_predictor *predictor, double time, int step_limit);

/* Apply the impulses at the present time, to read the state after them. Advancing would apply them again. */
void hm_predictor_apply_impulses(hm_predictor *predictor);

/* The present state (out), in m and m/s: the target's and the chaser's offset in ECI, or the chaser's in LVLH. */
void hm_predictor_eci(const hm_predictor *predictor, double target_eci[6], double offset_eci[6]);
void hm_predictor_lvlh(const hm_predictor *predictor, double lvlh[6]);

/* The chaser's drag acceleration minus the target's (out), in ECI and m/s2. */
void hm_differential_drag(const hm_predictor *predictor, double acceleration[3]);

/* Solar radiation pressure at the present time.
 *   acceleration  out, ECI, in m/s2 per m2/kg of reflectivity; zero in the Earth's shadow
 * Returns the pressure outside the shadow, in N/m2, or 0 if both reflectivities are zero. */
double hm_sunlight(const hm_predictor *predictor, double acceleration[3]);

/* Where a distant body is (out, ECI, m) at `time`. */
void hm_locate_body(const hm_body *body, double time, double position[3]);

/* The gradient (out, 1/s2) of point-mass and J2 gravity at an ECI position (m). */
void hm_gravity_gradient(const double position[3], double j2, double gradient[3][3]);
