/* The linear rendezvous problem that every solver reads (Kara-Zaitri 2010, part II). Choose a delta-v u at each node
 * so that
 *
 *   sum of sensitivity[node] u  =  rhs + error,   |error| <= box + band
 *
 * The six rows are the LVLH state at arrival, with positions scaled to m/s by `row_scale`. With HM_L1 or HM_L2 the
 * path constraints of `safety` apply too: the hover box always, the corridor and sphere unless `free_times`. */
#pragma once
#include "constraints/hover.h"

#define HM_MAX_WINDOWS 24

/* A burn's cost: |x| + |y| + |z| for thrusters on each axis, its magnitude for one steered engine, or that squared. */
typedef enum { HM_L1, HM_L2, HM_ENERGY } hm_cost;

/* What every burn must obey. A limit is on each axis, or on the magnitude with HM_L2. */
typedef struct {
    hm_cost cost;
    double earliest, arrival;
    double acceleration, max_burn; /* infinite for impulses and for no limit */
    double min_burn, min_spacing;  /* 0 for none */
    int on_off;                    /* the valves cannot throttle, so each axis fires for its own time */
    double settling;               /* burns end this long before the arrival, for late valves to finish */
    int max_burns;                 /* 0 for no limit */
    int windows;
    double window[HM_MAX_WINDOWS][2]; /* spans with no burn, in order and apart */
} hm_rules;

/* What the solver may choose. With HM_L2 only axis 0 is used: it bounds the magnitude, and a positive
 * lower bound also pins the direction. */
typedef struct {
    double lower[3][HM_MAX_NODES], upper[3][HM_MAX_NODES];
    double pinned[HM_MAX_NODES][3];
    double weight[HM_MAX_NODES]; /* cost of a unit of delta-v */
} hm_choices;

typedef struct {
    hm_rules rules;
    hm_orbit orbit;
    double gain[3][3];
    double goal[6];
    /* If set, the goal, the box and the band are relative orbital elements (elements.h), and these matrices take an
     * LVLH state at the arrival to them and back. */
    int in_elements;
    double to_elements[6][6], from_elements[6][6];
    double box[6];                 /* half-widths inside which an error is free; m and m/s */
    double band[6], band_price[6]; /* a further width, at this cost for each m or m/s */

    hm_safety safety;
    hm_hover hover;
    double tolerance;  /* violation of a path constraint that is accepted, m */
    double overshoot;  /* a cut asks for this fraction more margin than it must, so that fewer cuts are needed */
    double slack_price; /* m/s per m of safety.slack, which the solver then chooses; 0 leaves that fixed */
    hm_track track;    /* nonlinear prediction of a plan near the answer; the path is linearised about it */

    /* The outside of the keep-out sphere is not convex, so tangent planes replace it. They face the reference track,
     * displaced by `sway` (m): two out-of-plane constants, and the ratio of a radial swing a quarter turn from
     * theirs. If `side` is a unit vector instead of zero, the one plane on that side is used. */
    hm_track reference;
    double sway[3];
    double side[3];

    /* A first guess passes through a waypoint: just after this node, these parts of the LVLH state have these values.
     * The others are NaN. It counts only while safety.guess is active. */
    int waypoint_node;
    double waypoint[6];

    int nodes;
    int free_times; /* the nodes only sample the primer vector; burns may fall between them */
    double time[HM_MAX_NODES];
    double edge[HM_MAX_NODES + 1];                     /* node k has the slot from edge k to edge k + 1 */
    double opens[HM_MAX_NODES], closes[HM_MAX_NODES];  /* the part of the slot that the rules leave */
    double share[HM_MAX_NODES];                        /* slot length over an even slot's; weights the energy */
    double limit[3][HM_MAX_NODES];                     /* 0 at a closed node */
    hm_choices choices;

    double row_scale[6], rhs[6];
    double to_rows[6][6]; /* from the Yamanaka-Ankersen constants */
    double largest_sensitivity;
    unsigned sensitivity_version; /* rises whenever `sensitivity` changes */
    hm_phase phase[HM_MAX_NODES];
    double sensitivity[3][6][HM_MAX_NODES];
} hm_problem;

typedef struct {
    int node; /* or -1, between nodes */
    double time, opens, closes;
    double dv[3];
} hm_impulse;

typedef struct {
    int count;
    double fuel, penalty; /* the cost, in two parts: the burns, and the use of the band and of `slack` */
    double slack;
    double bound;         /* a proven lower bound on fuel + penalty */
    hm_impulse impulses[HM_MAX_NODES]; /* in order of time */
} hm_solution;

/* Fill in the row scales and the sensitivity matrix from the Yamanaka-Ankersen solution. The rules, orbit, gain and
 * nodes must be set. A node before the earliest time gets zeros. */
void hm_linearise(hm_problem *problem);

/* Set `to_elements` and `from_elements` for the arrival, from the target's ECI state at a time (s) before it. */
void hm_set_element_basis(hm_problem *problem, const double target_eci[6], double time);

/* The standard deviations that an LVLH covariance at a time (s) grows to by the arrival, in the goal's own terms. */
void hm_arrival_sigmas(const hm_problem *problem, double time, double covariance[6][6], double sigmas[6]);

/* After hm_linearise, replace the sensitivity matrix by that of the nonlinear path.
 *   predictor  started on the plan, with `with_transition` set
 * Returns as hm_predictor_advance; call again after HM_BUSY. */
hm_status hm_linearise_along(hm_problem *problem, hm_predictor *predictor, int step_limit);

/* The sensitivity of the six rows to a commanded impulse at any time.
 *   phase        of that time
 *   sensitivity  out, [axis][row], dimensionless
 *   rate         out, its time derivative in 1/s; may be NULL */
void hm_sensitivity_at(const hm_problem *problem, const hm_phase *phase, double sensitivity[3][6], double rate[3][6]);

/* Returns the first node at or after `time` (s), or `nodes` if there is none. */
int hm_first_node_from(const hm_problem *problem, double time);

/* The nonlinear correction: rhs = row_scale (goal - arrives) + sum of sensitivity dv over the plan's unfixed burns.
 * The linear problem is then exact for that plan.
 *   arrives_lvlh  m and m/s; where the plan is predicted to arrive */
void hm_aim(hm_problem *problem, const hm_plan *plan, const double arrives_lvlh[6]);

/* A solution's arrival state minus the goal (out, m and m/s), by the linear problem. */
void hm_expected_error(const hm_problem *problem, const hm_solution *solution, double error[6]);

/* Returns 1 if that error is inside box + band, to within `slack` m/s in each scaled row. */
int hm_arrives(const hm_problem *problem, const hm_solution *solution, double slack);

/* Set a solution's `fuel` and `penalty` from its impulses and slack. */
void hm_solution_cost(const hm_problem *problem, hm_cost cost, hm_solution *solution);

/* Returns the size to which limits apply, in m/s: the magnitude with HM_L2, otherwise the largest component. */
double hm_burn_size(hm_cost cost, const double dv[3]);

/* Returns a burn's cost: in m/s, or m2/s2 with HM_ENERGY. */
double hm_burn_fuel(hm_cost cost, const double dv[3]);

/* Returns the delta-v, in m/s, of the burns from index `first` on: in the l2 norm with HM_L2, otherwise in l1. */
double hm_plan_fuel(hm_cost cost, const hm_plan *plan, int first);

/* Add a burn to the end of a plan as one pulse for each axis, each at full `acceleration` (m/s2) and centred
 * on the burn's middle. The plan must have room for three more. */
void hm_append_by_axis(hm_plan *plan, hm_burn burn, double acceleration);

/* Turn a solution's impulses into burns, which replace those after the plan's fixed ones. A finite burn runs at full
 * thrust, centred as near its node as its slot allows.
 *
 * A burn can be cut off at any point. If all its thrusters start and stop together, the delta-v delivered is always
 * a fraction of the whole, so there is only one family of drifts to check. The closing speed then
 * lies between those at the burn's ends, too. That is done where either rule applies and the valves can throttle.
 * Otherwise each axis's thruster fires for its own time. */
void hm_schedule(const hm_problem *problem, const hm_solution *solution, hm_plan *plan);
