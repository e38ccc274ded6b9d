/* Finishing the exchange. Alone it closes the gap slowly, and leaves each burn as a few columns with
 * nearly the same time and direction. Once those groups are clear, Newton's method solves
 *
 *   the rows;   |primer| = cost at each burn below its limit;   d|primer|/dt = 0 at each free time
 *
 * for the multipliers, sizes and times together. */
#include "math/linear_private.h"
#include "solver/exchange_private.h"
#include "solver/tuning_private.h"

typedef struct {
    hm_impulse impulse;
    int axis; /* -1 if steered */
    int movable;
    double size, direction[3];
    double sensitivity[3][6], rate[3][6];
    hm_phase phase;
} unknown_burn;

/* The active set: the burns and rows that Newton's method works on. `transform` makes those rows orthonormal. */
typedef struct {
    const hm_problem *problem;
    int count;
    unknown_burn burns[POLISH_BURNS];
    int binding[6];   /* the rows that are held at a value */
    double target[6]; /* that value */
    double transform[6][6];
} structure;

static void node_sensitivity(const hm_problem *problem, int node, double sensitivity[3][6])
{
    for (int axis = 0; axis < 3; axis++)
        for (int i = 0; i < 6; i++) sensitivity[axis][i] = problem->sensitivity[axis][i][node];
}

static void evaluate(const hm_problem *problem, unknown_burn *burn)
{
    if (!problem->free_times) {
        node_sensitivity(problem, burn->impulse.node, burn->sensitivity);
        return;
    }
    burn->phase = hm_phase_at(&problem->orbit, burn->impulse.time);
    hm_sensitivity_at(problem, &burn->phase, burn->sensitivity, burn->rate);
}

static void along(double sensitivity[3][6], const double direction[3], double out[6])
{
    for (int i = 0; i < 6; i++)
        out[i] = sensitivity[0][i] * direction[0] + sensitivity[1][i] * direction[1] + sensitivity[2][i] * direction[2];
}

static void primer_of(double sensitivity[3][6], const double *multipliers, double primer[3])
{
    for (int axis = 0; axis < 3; axis++) primer[axis] = dot(sensitivity[axis], multipliers, 6);
}

/* A burn that Newton's method only turns, or leaves alone: at its limit, or pinned. */
static int is_bounded(const hm_problem *problem, const hm_impulse *impulse)
{
    if (problem->free_times) return 0;
    return problem->choices.lower[0][impulse->node] > 0 ||
           norm3(impulse->dv) > 0.97 * problem->choices.upper[0][impulse->node];
}

/* Add an impulse to the unknowns, or merge it with one that is within `reach` radians and 60 degrees of it.
 * Returns 0 if there are too many. */
static int group_burn(structure *s, const hm_impulse *impulse, int axis, double reach)
{
    double dv[3] = {0, 0, 0};
    for (int i = 0; i < 3; i++)
        if (axis < 0 || i == axis) dv[i] = impulse->dv[i];
    double size = norm3(dv);
    if (size == 0) return 1;
    for (int k = 0; k < s->count && s->problem->free_times; k++) {
        unknown_burn *burn = &s->burns[k];
        double apart = impulse->time - burn->impulse.time;
        if (burn->axis != axis || burn->impulse.opens != impulse->opens) continue;
        if (apart > reach * hm_radian_time(&burn->phase) || dot(burn->direction, dv, 3) < 0.5 * size) continue;
        burn->impulse.time += apart * size / (burn->size + size);
        add_scaled(burn->impulse.dv, 1, dv, 3);
        burn->size = norm3(burn->impulse.dv);
        for (int i = 0; i < 3; i++) burn->direction[i] = burn->impulse.dv[i] / burn->size;
        return 1;
    }
    if (s->count == POLISH_BURNS) return 0;
    unknown_burn *burn = &s->burns[s->count++];
    *burn = (unknown_burn){.impulse = *impulse, .axis = axis, .size = size};
    memcpy(burn->impulse.dv, dv, sizeof dv);
    add_scaled(burn->direction, 1 / size, dv, 3);
    if (s->problem->free_times) burn->phase = hm_phase_at(&s->problem->orbit, impulse->time);
    return 1;
}

/* Group the simplex's burns that lie within `reach` radians, and see which rows bind. */
static int read_structure(hm_exchange *ex, structure *s, double reach)
{
    const hm_problem *problem = s->problem = ex->problem;
    const hm_lp *lp = &ex->lp;
    hm_solution *trial = &ex->trial;
    hm_pool_solution(ex, trial);
    s->count = 0;
    int bounded = 0, steered = problem->rules.cost == HM_L2;
    for (int k = 0; k < trial->count; k++) {
        hm_impulse impulse = trial->impulses[k];
        if (is_bounded(problem, &impulse)) trial->impulses[bounded++] = impulse;
        else
            for (int axis = steered ? -1 : 0; axis < (steered ? 0 : 3); axis++)
                if (!group_burn(s, &impulse, axis, reach)) return 0;
    }
    trial->count = bounded;

    for (int i = 0; i < 6; i++) {
        int slack = lp->slack[i];
        s->binding[i] = lp->position[slack] < 0 || lp->lower[slack] == lp->upper[slack] || problem->safety.faces;
        s->target[i] = clamp(lp->x[slack], lp->lower[slack], lp->upper[slack]);
    }
    for (int j = 0; j < lp->columns; j++)
        if (ex->columns[j].role == HM_BAND) {
            s->binding[ex->columns[j].axis] &= lp->position[j] < 0;
            s->target[ex->columns[j].axis] += lp->x[j];
        }

    double table[6][6 * POLISH_BURNS + 6] = {{0}}, *rows[6];
    for (int k = 0; k < s->count; k++) {
        unknown_burn *burn = &s->burns[k];
        evaluate(problem, burn);
        burn->movable = problem->free_times && burn->impulse.time > burn->impulse.opens &&
                        burn->impulse.time < burn->impulse.closes;
        double time_unit = problem->free_times ? hm_radian_time(&burn->phase) : 0;
        for (int i = 0; i < 6; i++)
            for (int axis = 0; axis < 3 && s->binding[i]; axis++) {
                table[i][6 + 6 * k + axis] = burn->sensitivity[axis][i];
                table[i][9 + 6 * k + axis] = burn->rate[axis][i] * time_unit;
            }
    }
    for (int i = 0; i < 6; i++) {
        table[i][i] = s->binding[i] * (bounded ? 1 : 1e-3);
        rows[i] = table[i];
    }
    hm_whiten(rows, 6 + 6 * s->count, s->transform);
    return 1;
}

/* Add weight * S (I - d d') S' to the multipliers' block of the Jacobian, with S the sensitivity and d the direction.
 * A steered burn follows the primer, so this is how a change of the multipliers turns it and moves the rows. */
static void add_turning(structure *s, double sensitivity[3][6], const double direction[3], double weight,
                        double system[][HM_MOST_UNKNOWNS + 1])
{
    double response[6], across[6], whitened[6];
    along(sensitivity, direction, response);
    for (int axis = 0; axis < 3; axis++) {
        for (int i = 0; i < 6; i++) across[i] = sensitivity[axis][i] - direction[axis] * response[i];
        apply6(s->transform, across, whitened);
        for (int i = 0; i < 6; i++) add_scaled(system[i], weight * whitened[i], whitened, 6);
    }
}

/* Point `direction` along the primer. Returns the primer's magnitude. */
static double steer(double sensitivity[3][6], const double *multipliers, double direction[3])
{
    double primer[3];
    primer_of(sensitivity, multipliers, primer);
    double size = larger(norm3(primer), 1e-9);
    for (int i = 0; i < 3; i++) direction[i] = primer[i] / size;
    return size;
}

/* Take the burns of fixed size out of `miss`. Those at their limit still turn with the primer; pinned ones do not. */
static void add_bounded(structure *s, hm_solution *bounded, const double *multipliers, double unit, double miss[6],
                        double system[][HM_MOST_UNKNOWNS + 1])
{
    for (int k = 0; k < bounded->count; k++) {
        hm_impulse *impulse = &bounded->impulses[k];
        double sensitivity[3][6], direction[3], response[6], limit = s->problem->choices.upper[0][impulse->node];
        node_sensitivity(s->problem, impulse->node, sensitivity);
        if (s->problem->choices.lower[0][impulse->node] == 0) {
            add_turning(s, sensitivity, direction, limit / unit / steer(sensitivity, multipliers, direction), system);
            for (int i = 0; i < 3; i++) impulse->dv[i] = limit * direction[i];
        }
        along(sensitivity, impulse->dv, response);
        add_scaled(miss, -1, response, 6);
    }
}

/* Add one burn's equations, from unknown `at` on: |primer| = cost for its size, and d|primer|/dt = 0 for its time if
 * that is free. Returns the next unknown. */
static int add_equations(structure *s, unknown_burn *burn, const double *multipliers, double unit, int at,
                         double miss[6], double system[][HM_MOST_UNKNOWNS + 1], double *right)
{
    double primer[3], response[6], whitened[6], *d = burn->direction, size = 1;
    primer_of(burn->sensitivity, multipliers, primer);
    if (burn->axis < 0) {
        size = steer(burn->sensitivity, multipliers, d);
        add_turning(s, burn->sensitivity, d, burn->size / unit / size, system);
    }
    along(burn->sensitivity, d, response);
    add_scaled(miss, -burn->size, response, 6);
    apply6(s->transform, response, whitened);
    for (int i = 0; i < 6; i++) system[i][at] = system[at][i] = whitened[i];
    right[at] = (s->problem->free_times ? 1 : s->problem->choices.weight[burn->impulse.node]) - dot(primer, d, 3);
    if (!burn->movable) return at + 1;

    double state[6], acceleration[3], turning[3] = {0, 0, 0}, turned[6], time_unit = hm_radian_time(&burn->phase);
    memcpy(state, primer, sizeof primer);
    primer_of(burn->rate, multipliers, state + 3);
    hm_ya_acceleration(&burn->phase, state, acceleration);
    double slope = dot(d, state + 3, 3);
    for (int i = 0; i < 3 && burn->axis < 0; i++) turning[i] = (state[3 + i] - slope * d[i]) / size;
    along(burn->rate, d, response);
    along(burn->sensitivity, turning, turned);
    add_scaled(response, 1, turned, 6);
    apply6(s->transform, response, whitened);
    for (int i = 0; i < 6; i++) {
        system[at + 1][i] = whitened[i] * time_unit;
        system[i][at + 1] = whitened[i] * time_unit * burn->size / unit;
    }
    system[at][at + 1] = slope * time_unit;
    system[at + 1][at + 1] = (dot(d, acceleration, 3) + dot(turning, state + 3, 3)) * time_unit * time_unit;
    right[at + 1] = -slope * time_unit;
    return at + 2;
}

static void move(const hm_problem *problem, unknown_burn *burn, double radians)
{
    hm_impulse *impulse = &burn->impulse;
    impulse->time = clamp(impulse->time + radians * hm_radian_time(&burn->phase), impulse->opens, impulse->closes);
    burn->movable = impulse->time > impulse->opens && impulse->time < impulse->closes;
    evaluate(problem, burn);
}

/* Apply a Newton step, damped so that no scaled unknown moves by more than 0.5, and drop the burns that vanish. */
static void take_step(structure *s, const double *step, int unknowns, double unit, double *multipliers)
{
    double fraction = 1;
    for (int j = 0; j < unknowns; j++) fraction = smaller(fraction, 0.5 / larger(fabs(step[j]), 0.5));
    for (int i = 0; i < 6; i++) add_scaled(multipliers, fraction * step[i], s->transform[i], 6);
    int kept = 0;
    for (int k = 0, at = 6; k < s->count; k++) {
        unknown_burn *burn = &s->burns[k];
        burn->size += fraction * step[at++] * unit;
        if (burn->movable) move(s->problem, burn, fraction * step[at++]);
        if (burn->size > 1e-10 * unit) s->burns[kept++] = *burn;
    }
    s->count = kept;
}

/* Put the burns into `trial`, and see whether it keeps the limits and arrives. */
static int finish(hm_exchange *ex, const structure *s)
{
    const hm_problem *problem = ex->problem;
    hm_solution *trial = &ex->trial;
    for (int k = 0; k < s->count; k++) {
        hm_impulse impulse = s->burns[k].impulse;
        if (problem->free_times) impulse.node = -1;
        else if (s->burns[k].size > problem->choices.upper[0][impulse.node]) return 0;
        for (int i = 0; i < 3; i++) impulse.dv[i] = s->burns[k].size * s->burns[k].direction[i];
        int at = 0;
        while (at < trial->count && trial->impulses[at].time < impulse.time - 1e-6) at++;
        if (at < trial->count && trial->impulses[at].time <= impulse.time + 1e-6) {
            add_scaled(trial->impulses[at].dv, 1, impulse.dv, 3);
            continue;
        }
        memmove(trial->impulses + at + 1, trial->impulses + at, (size_t)(trial->count++ - at) * sizeof impulse);
        trial->impulses[at] = impulse;
    }
    hm_solution_cost(problem, fuel_cost(problem), trial);
    return hm_arrives(problem, trial, 1e-10 * ex->lp.scale);
}

int hm_polish(hm_exchange *ex, double *multipliers)
{
    structure s;
    if (hm_pool_has_cuts(ex) || !read_structure(ex, &s, clamp(8 * sqrt(ex->polish_at), 0.02, 0.8))) return 0;
    memcpy(multipliers, ex->lp.dual, (size_t)ex->lp.rows * sizeof(double));
    double unit = larger(ex->trial.fuel, 1e-12), last_residual = INFINITY;
    for (int iteration = 0; iteration < POLISH_STEPS; iteration++) {
        double system[HM_MOST_UNKNOWNS][HM_MOST_UNKNOWNS + 1], right[HM_MOST_UNKNOWNS], miss[6];
        memset(system, 0, (size_t)(6 + 2 * s.count) * sizeof system[0]);
        memcpy(miss, s.target, sizeof miss);
        add_bounded(&s, &ex->trial, multipliers, unit, miss, system);
        int unknowns = 6;
        for (int k = 0; k < s.count; k++)
            unknowns = add_equations(&s, &s.burns[k], multipliers, unit, unknowns, miss, system, right);
        for (int i = 0; i < 6; i++) right[i] = dot(s.transform[i], miss, 6) / unit;
        ex->work += 30 + ex->trial.count;

        double residual = sqrt(dot(right, right, unknowns));
        if (residual < 1e-13 || (residual < 1e-9 && residual > 0.1 * last_residual)) return finish(ex, &s);
        if (iteration > 3 && !(residual < last_residual)) return 0;
        last_residual = residual;
        for (int j = 0; j < unknowns; j++) system[j][unknowns] = right[j];
        hm_solve_linear(unknowns, system, right);
        take_step(&s, right, unknowns, unit, multipliers);
    }
    return 0;
}

int hm_merge(hm_exchange *ex)
{
    structure s;
    if (!ex->problem->free_times || !read_structure(ex, &s, 0.02)) return 0;
    /* Gauss-Newton on the rows alone. Each burn changes in proportion to its size, so that to first
     * order the cost changes only as the multipliers say, and those terms cancel. */
    for (int iteration = 0; iteration < 6; iteration++) {
        double system[6][HM_MOST_UNKNOWNS + 1] = {{0}}, jacobian[POLISH_BURNS][4][6] = {{{0}}}, miss[6], step[6];
        memcpy(miss, s.target, sizeof miss);
        for (int k = 0; k < s.count; k++) {
            unknown_burn *burn = &s.burns[k];
            double response[6];
            along(burn->sensitivity, burn->direction, response);
            add_scaled(miss, -burn->size, response, 6);
            for (int axis = 0; axis < 3; axis++)
                if (burn->axis < 0 || burn->axis == axis)
                    apply6(s.transform, burn->sensitivity[axis], jacobian[k][axis]);
            along(burn->rate, burn->direction, response);
            for (int i = 0; i < 6 && burn->movable; i++)
                jacobian[k][3][i] = dot(s.transform[i], response, 6) * hm_radian_time(&burn->phase);
            for (int way = 0; way < 4; way++)
                for (int i = 0; i < 6; i++)
                    add_scaled(system[i], burn->size * jacobian[k][way][i], jacobian[k][way], 6);
        }
        for (int i = 0; i < 6; i++) system[i][6] = dot(s.transform[i], miss, 6);
        hm_solve_linear(6, system, step);
        for (int k = 0; k < s.count; k++) {
            unknown_burn *burn = &s.burns[k];
            double dv[3];
            for (int i = 0; i < 3; i++) dv[i] = burn->size * (burn->direction[i] + dot(jacobian[k][i], step, 6));
            burn->size = norm3(dv);
            for (int i = 0; i < 3; i++) burn->direction[i] = dv[i] / burn->size;
            if (burn->movable) move(s.problem, burn, dot(jacobian[k][3], step, 6));
        }
        ex->work += 20;
    }
    return finish(ex, &s);
}
