/* Extremals of the low-thrust transfer (Haberkorn, 2004), and their replay in Cartesian coordinates. */
#ifndef HM_LOW_THRUST_H
#define HM_LOW_THRUST_H

#define HM_LT_MAX_DIRECTIONS 12
#define HM_LT_NODES 8

/* Units: gravitational parameter 1, initial mass 1, any length. Time is multiplied by the thrust and the
 * costate of longitude divided by it, so that an extremal hardly changes when only the thrust does. */
enum hm_lt_state {
    HM_LT_P, HM_LT_EX, HM_LT_EY, HM_LT_HX, HM_LT_HY, HM_LT_MASS, HM_LT_TIME,
    HM_LT_CO_P, HM_LT_CO_EX, HM_LT_CO_EY, HM_LT_CO_HX, HM_LT_CO_HY, HM_LT_CO_MASS, HM_LT_CO_L,
    HM_LT_STATES
};

/* The inputs are the initial state, then these. A throttle r in [0, 1] costs
 * LINEAR r + CURVED r^EXPONENT per unit of time; with both weights zero the engine is always on. */
enum hm_lt_input {
    HM_LT_THRUST = 14, HM_LT_LINEAR, HM_LT_CURVED, HM_LT_EXPONENT,
    HM_LT_CONE, /* half-angle about the transverse axis, forward or backward; pi/2 leaves thrust free */
    HM_LT_SPAN, /* longitude to sweep */
    HM_LT_START_L, HM_LT_EXHAUST_SPEED, /* outputs are not differentiated with respect to these two */
    HM_LT_INPUTS
};

/* The outputs are the final state, then these. */
enum hm_lt_output {
    HM_LT_HAMILTONIAN = 14,
    HM_LT_CO_NORM, /* length of the initial costate of the five elements */
    HM_LT_COST,    /* has no derivatives */
    HM_LT_OUTPUTS
};

typedef enum {
    HM_LT_OK,
    HM_LT_LOST,      /* the orbit opened or collapsed, or the mass ran out */
    HM_LT_STEP_LIMIT /* more than max_steps attempts */
} hm_lt_status;

/* A stretch of a thrust programme with no switching inside. Thrust is the polynomial through the nodes,
 * which include both ends. It is radial, transverse and normal, as a fraction of the engine's. */
typedef struct {
    double longitude, switching; /* at the start; the engine is on where switching is negative */
    double time[HM_LT_NODES];
    double thrust[HM_LT_NODES][3];
} hm_lt_segment;

typedef struct {
    double tolerance; /* on the error of the whole integration, roughly */
    double max_step;  /* in longitude; at most 0.7, or a short arc may be missed */
    int max_steps;
    hm_lt_segment *segments; /* NULL, or room for max_steps */
    int steps;               /* out: accepted steps */
} hm_lt_run;

/* Integrate an extremal in longitude, locating every switching. Each of the `count` rows of `directions`
 * is a change of the inputs; the same row of `derivatives` receives the change of the outputs. */
hm_lt_status hm_lt_shoot(hm_lt_run *run, const double *inputs, double *outputs, int count,
                         const double *directions, double *derivatives);

/* Fly a thrust programme under central gravity, in any consistent units. `states` has count + 1 rows of
 * position, velocity and mass; the first is given. Returns the least radius on the way. */
double hm_lt_replay(double mu, double thrust, double exhaust_speed, int count, const hm_lt_segment *segments,
                    double *states);

/* The same flight between the ends of its segments, given the `states` that hm_lt_replay left. Row k of `out`
 * receives the position, velocity and mass at times[k], which lies in the segment rows[k]. */
void hm_lt_replay_at(double mu, double thrust, double exhaust_speed, const hm_lt_segment *segments,
                     const double *states, int count, const int *rows, const double *times, double *out);

#endif
