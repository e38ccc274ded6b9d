/* The linear problem that every solver reads: choose a delta-v u at each node so that
 *
 *   sum of effect[node] u  =  needed + error,   |error| <= box + band
 *
 * The six rows are the LVLH state at arrival, with positions scaled to m/s by `row_scale`. The fuel costs
 * also keep the rules of `safety`: its faces at any burn times, its walls and sphere on nodes. */
#pragma once
#include "hover.h"

#define HM_MAX_WINDOWS 24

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
    double box[6];                 /* half-widths inside which an error is free; m and m/s */
    double band[6], band_price[6]; /* a further width, at this cost for each m or m/s */

    hm_safety safety;
    hm_hover hover;
    double tolerance;  /* of those rules, m */
    double overshoot;  /* a row keeps this share more margin than is asked, so that fewer rows are needed */
    double slack_price; /* for each metre of safety.give, which the solver then chooses; 0 keeps it as it is */
    hm_track track;    /* of a plan near the answer */
    hm_track reference; /* the sphere is replaced by its tangents nearest to this ... */
    double sway[3];     /* ... with two out-of-plane constants added, and the third times as much radially ... */
    double side[3];     /* ... or, unless this is zero, by its tangent on this side */

    int nodes;
    int free_times; /* the nodes only sample the primer vector; burns may fall between them */
    double time[HM_MAX_NODES];
    double edge[HM_MAX_NODES + 1];                     /* node k has the slot from edge k to edge k + 1 */
    double opens[HM_MAX_NODES], closes[HM_MAX_NODES];  /* the part of the slot that the rules leave */
    double share[HM_MAX_NODES];                        /* of an even node's time; weights the energy */
    double limit[3][HM_MAX_NODES];                     /* 0 at a closed node */
    hm_choices choices;

    double row_scale[6], rhs[6];
    double to_rows[6][6]; /* from the Yamanaka-Ankersen constants */
    double largest_sensitivity;
    unsigned sensitivity_version; /* changes whenever they do */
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
    double bound;         /* no solution's two parts add up to less */
    hm_impulse impulses[HM_MAX_NODES]; /* in order of time */
} hm_solution;

/* Fill in the effects from the Yamanaka-Ankersen solution. */
void hm_linearise(hm_problem *problem);

/* Fill them in from the predictor's own transition matrix instead, which follows the real path.
 * Start the predictor with `with_transition` set, and call again while this returns HM_BUSY. */
hm_status hm_linearise_along(hm_problem *problem, hm_predictor *predictor, int step_limit);

/* The effect of an impulse at any time, one row for each axis, and its rate if `rate` is not NULL. */
void hm_sensitivity_at(const hm_problem *problem, const hm_phase *phase, double sensitivity[3][6], double rate[3][6]);

/* The first node at or after a time. */
int hm_first_node_from(const hm_problem *problem, double time);

/* Set `rhs`, given the state in which a plan really arrives. This is the nonlinear correction. */
void hm_aim(hm_problem *problem, const hm_plan *plan, const double arrives_lvlh[6]);

/* The arrival error, in m and m/s, that the linear problem expects of a solution. */
void hm_expected_error(const hm_problem *problem, const hm_solution *solution, double error[6]);

/* Whether that error is inside the box and band, give or take `slack` m/s in each row. */
int hm_arrives(const hm_problem *problem, const hm_solution *solution, double slack);

/* Work out a solution's fuel and penalty from its impulses. */
void hm_price_solution(const hm_problem *problem, hm_solution *solution);

/* The size of a delta-v as the rules' limits measure it, and as the fuel does. */
double hm_burn_size(hm_cost cost, const double dv[3]);
double hm_burn_fuel(hm_cost cost, const double dv[3]);

/* The delta-v of a plan's burns from one on, in the l2 norm for that cost and otherwise in l1. */
double hm_plan_fuel(hm_cost cost, const hm_plan *plan, int first);

/* Add a burn to the end of a plan as one pulse for each axis, each at full `acceleration` (m/s2) and centred
 * on the burn's middle. The plan must have room for three more. */
void hm_append_by_axis(hm_plan *plan, hm_burn burn, double acceleration);

/* Replace the burns after the plan's fixed ones. A finite burn runs at full thrust, as near its node as
 * its slot allows. Where a drift must be safe and the valves can throttle, a node's
 * thrusters start and stop together, so that a burn that is cut short is a fraction of the whole. */
void hm_schedule(const hm_problem *problem, const hm_solution *solution, hm_plan *plan);
