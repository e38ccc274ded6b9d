#include "planning/problem.h"

#include "dynamics/elements.h"
#include "math/algebra_private.h"

double hm_burn_size(hm_cost cost, const double dv[3])
{
    return cost == HM_L2 ? norm3(dv) : larger(fabs(dv[0]), larger(fabs(dv[1]), fabs(dv[2])));
}

double hm_burn_fuel(hm_cost cost, const double dv[3])
{
    if (cost == HM_L1) return fabs(dv[0]) + fabs(dv[1]) + fabs(dv[2]);
    return cost == HM_L2 ? norm3(dv) : dot(dv, dv, 3);
}

double hm_plan_fuel(hm_cost cost, const hm_plan *plan, int first)
{
    double fuel = 0;
    for (int k = first; k < plan->count; k++) fuel += hm_burn_fuel(cost == HM_L2 ? HM_L2 : HM_L1, plan->burns[k].dv);
    return fuel;
}

/* sensitivity = rows * response * gain: from the response to a delivered delta-v, to the rows' to a commanded one. */
static void to_rows(const hm_problem *problem, const double rows[6][6], double response[3][6], double sensitivity[3][6])
{
    for (int axis = 0; axis < 3; axis++) {
        double commanded[6] = {0};
        for (int j = 0; j < 3; j++) add_scaled(commanded, problem->gain[j][axis], response[j], 6);
        for (int i = 0; i < 6; i++) sensitivity[axis][i] = dot(rows[i], commanded, 6);
    }
}

void hm_sensitivity_at(const hm_problem *problem, const hm_phase *phase, double sensitivity[3][6], double rate[3][6])
{
    double inverse[6][6], response[3][6];
    hm_ya_inverse(phase, inverse);
    for (int axis = 0; axis < 3; axis++)
        for (int i = 0; i < 6; i++) response[axis][i] = inverse[i][3 + axis];
    to_rows(problem, problem->to_rows, response, sensitivity);
    if (!rate) return;

    double coriolis = 2 * phase->rate * square(1 + phase->e * phase->cosine);
    for (int i = 0; i < 6; i++) {
        response[0][i] = -inverse[i][0] + coriolis * inverse[i][5];
        response[1][i] = -inverse[i][1];
        response[2][i] = -inverse[i][2] - coriolis * inverse[i][3];
    }
    to_rows(problem, problem->to_rows, response, rate);
}

static void store_sensitivity(hm_problem *problem, int node, double sensitivity[3][6])
{
    for (int axis = 0; axis < 3; axis++)
        for (int i = 0; i < 6; i++) {
            problem->sensitivity[axis][i][node] = sensitivity[axis][i];
            problem->largest_sensitivity = larger(problem->largest_sensitivity, fabs(sensitivity[axis][i]));
        }
}

static void load_sensitivity(const hm_problem *problem, int node, double sensitivity[3][6])
{
    for (int axis = 0; axis < 3; axis++)
        for (int i = 0; i < 6; i++) sensitivity[axis][i] = problem->sensitivity[axis][i][node];
}

static int is_past(const hm_problem *problem, int node) { return problem->time[node] < problem->rules.earliest; }

void hm_set_element_basis(hm_problem *problem, const double target_eci[6], double time)
{
    /* Only the argument of latitude matters, so a circle will do. The correction's passes absorb the rest. */
    double n = problem->orbit.mean_motion, angle = n * (problem->rules.arrival - time), later[6];
    for (int i = 0; i < 3; i++) {
        later[i] = target_eci[i] * cos(angle) + target_eci[3 + i] / n * sin(angle);
        later[3 + i] = target_eci[3 + i] * cos(angle) - target_eci[i] * n * sin(angle);
    }
    hm_elements_matrix(later, problem->to_elements);
    hm_elements_inverse(later, problem->from_elements);
}

void hm_arrival_sigmas(const hm_problem *problem, double time, double covariance[6][6], double sigmas[6])
{
    double transition[6][6], row[6], product[6];
    hm_ya_transition(&problem->orbit, time, problem->rules.arrival, transition);
    for (int i = 0; i < 6; i++) {
        if (problem->in_elements) combine6(transition, problem->to_elements[i], row);
        else memcpy(row, transition[i], sizeof row);
        apply6(covariance, row, product);
        sigmas[i] = sqrt(larger(dot(row, product, 6), 0));
    }
}

void hm_linearise(hm_problem *problem)
{
    const hm_rules *rules = &problem->rules;
    double per_time = larger(problem->orbit.mean_motion, 1 / larger(rules->arrival - rules->earliest, 1));
    hm_phase arrival = hm_phase_at(&problem->orbit, rules->arrival);
    hm_ya_solution(&arrival, problem->to_rows);
    if (problem->in_elements) {
        double solution[6][6];
        memcpy(solution, problem->to_rows, sizeof solution);
        multiply6(problem->to_elements, solution, problem->to_rows);
    }
    for (int i = 0; i < 6; i++) {
        problem->row_scale[i] = i < 3 || problem->in_elements ? per_time : 1;
        for (int j = 0; j < 6; j++) problem->to_rows[i][j] *= problem->row_scale[i];
    }
    problem->largest_sensitivity = 1;
    problem->sensitivity_version++;
    for (int node = 0; node < problem->nodes; node++) {
        double sensitivity[3][6] = {{0}};
        if (!is_past(problem, node)) {
            problem->phase[node] = hm_phase_at(&problem->orbit, problem->time[node]);
            hm_sensitivity_at(problem, &problem->phase[node], sensitivity, 0);
        }
        store_sensitivity(problem, node, sensitivity);
    }
}

int hm_first_node_from(const hm_problem *problem, double time)
{
    int low = 0, high = problem->nodes;
    while (low < high) {
        int middle = (low + high) / 2;
        if (problem->time[middle] < time) low = middle + 1;
        else high = middle;
    }
    return low;
}

hm_status hm_linearise_along(hm_problem *problem, hm_predictor *predictor, int step_limit)
{
    double target[6], offset[6], response[3][6], sensitivity[3][6];
    hm_status status;
    /* The sensitivity is T(arrival) T(node)^-1, with T the transition matrix from the start. This first pass stores the
     * velocity columns of T(node)^-1. The flow is symplectic, but for drag, so the inverse is a transposition. */
    for (int node = hm_first_node_from(problem, predictor->time); node < problem->nodes; node++) {
        if ((status = hm_predictor_advance(predictor, problem->time[node], step_limit)) != HM_OK) return status;
        if (predictor->time == problem->rules.arrival && node < problem->nodes - 1) continue;
        double axes[3][3];
        hm_predictor_eci(predictor, target, offset);
        hm_lvlh_axes(target, axes);
        memset(response, 0, sizeof response);
        for (int axis = 0; axis < 3; axis++)
            for (int j = 0; j < 3; j++) {
                add_scaled(response[axis], -axes[axis][j], predictor->transition[j] + 3, 3);
                add_scaled(response[axis] + 3, axes[axis][j], predictor->transition[j], 3);
            }
        store_sensitivity(problem, node, response);
    }
    if ((status = hm_predictor_advance(predictor, problem->rules.arrival, step_limit)) != HM_OK) return status;

    double frame[6][6], rows[6][6];
    hm_predictor_eci(predictor, target, offset);
    hm_lvlh_matrix(target, frame);
    multiply6(frame, predictor->transition, rows);
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++) rows[i][j] *= problem->row_scale[i];
    problem->largest_sensitivity = 1;
    problem->sensitivity_version++;
    for (int node = 0; node < problem->nodes; node++) {
        load_sensitivity(problem, node, response);
        if (is_past(problem, node)) memset(sensitivity, 0, sizeof sensitivity);
        else to_rows(problem, rows, response, sensitivity);
        store_sensitivity(problem, node, sensitivity);
    }
    return HM_OK;
}

static void add_sensitivity(const hm_problem *problem, int node, double time, const double dv[3], double rows[6])
{
    double sensitivity[3][6];
    if (node < 0) node = hm_first_node_from(problem, time);
    if (node < problem->nodes && problem->time[node] == time && !is_past(problem, node)) {
        load_sensitivity(problem, node, sensitivity);
    } else {
        hm_phase phase = hm_phase_at(&problem->orbit, time);
        hm_sensitivity_at(problem, &phase, sensitivity, 0);
    }
    for (int axis = 0; axis < 3; axis++) add_scaled(rows, dv[axis], sensitivity[axis], 6);
}

void hm_aim(hm_problem *problem, const hm_plan *plan, const double arrives_lvlh[6])
{
    for (int i = 0; i < 6; i++) problem->rhs[i] = (problem->goal[i] - arrives_lvlh[i]) * problem->row_scale[i];
    for (int k = plan->fixed; k < plan->count; k++)
        add_sensitivity(problem, -1, plan->burns[k].node_time, plan->burns[k].dv, problem->rhs);
    /* If the free drift already reaches the goal, what is left is rounding, and no burn should be planned for it. */
    double size = norm3(problem->goal) * problem->row_scale[0] + norm3(problem->goal + 3);
    if (dot(problem->rhs, problem->rhs, 6) < square(1e-11 * size))
        memset(problem->rhs, 0, sizeof problem->rhs);
}

void hm_expected_error(const hm_problem *problem, const hm_solution *solution, double error[6])
{
    memset(error, 0, 6 * sizeof(double));
    for (int k = 0; k < solution->count; k++)
        add_sensitivity(problem, solution->impulses[k].node, solution->impulses[k].time, solution->impulses[k].dv,
                        error);
    for (int i = 0; i < 6; i++) error[i] = (error[i] - problem->rhs[i]) / problem->row_scale[i];
}

int hm_arrives(const hm_problem *problem, const hm_solution *solution, double slack)
{
    double error[6];
    hm_expected_error(problem, solution, error);
    for (int i = 0; i < 6; i++)
        if (!((fabs(error[i]) - problem->box[i] - problem->band[i]) * problem->row_scale[i] <= slack)) return 0;
    return 1;
}

void hm_solution_cost(const hm_problem *problem, hm_cost cost, hm_solution *solution)
{
    solution->fuel = 0;
    solution->penalty = problem->slack_price * solution->slack;
    for (int k = 0; k < solution->count; k++)
        solution->fuel += hm_burn_fuel(cost, solution->impulses[k].dv);
    if (dot(problem->band, problem->band, 6) == 0 || cost == HM_ENERGY) return;
    double error[6];
    hm_expected_error(problem, solution, error);
    for (int i = 0; i < 6; i++)
        solution->penalty += problem->band_price[i] * clamp(fabs(error[i]) - problem->box[i], 0, problem->band[i]);
}

/* Keeps the burns from `first` on in order of their starts. */
static void insert_burn(hm_plan *plan, int first, hm_burn burn)
{
    int at = plan->count++;
    for (; at > first && plan->burns[at - 1].start > burn.start; at--) plan->burns[at] = plan->burns[at - 1];
    plan->burns[at] = burn;
}

static void add_burn(const hm_rules *rules, const hm_impulse *impulse, const double dv[3], hm_plan *plan)
{
    double size = hm_burn_size(rules->cost, dv);
    if (size == 0 || plan->count == HM_MAX_BURNS) return;
    double duration = smaller(size / rules->acceleration, impulse->closes - impulse->opens);
    double start = larger(smaller(impulse->time - duration / 2, impulse->closes - duration), impulse->opens);
    if (start + duration > impulse->closes) duration = nextafter(impulse->closes - start, 0); /* rounding */
    insert_burn(plan, plan->fixed, (hm_burn){start, duration, {dv[0], dv[1], dv[2]}, impulse->time});
}

void hm_append_by_axis(hm_plan *plan, hm_burn burn, double acceleration)
{
    int first = plan->count;
    for (int axis = 0; axis < 3; axis++) {
        hm_burn pulse = {.duration = fabs(burn.dv[axis]) / acceleration, .node_time = burn.node_time};
        pulse.start = burn.start + larger(burn.duration - pulse.duration, 0) / 2;
        pulse.dv[axis] = burn.dv[axis];
        if (pulse.duration > 0) insert_burn(plan, first, pulse);
    }
}

void hm_schedule(const hm_problem *problem, const hm_solution *solution, hm_plan *plan)
{
    const hm_rules *rules = &problem->rules;
    int needs_straight = problem->safety.drift_time > 0 || problem->safety.max_closing > 0;
    plan->count = plan->fixed;
    for (int k = 0; k < solution->count; k++) {
        const hm_impulse *impulse = &solution->impulses[k];
        if (rules->cost == HM_L2 || isinf(rules->acceleration) || (needs_straight && !rules->on_off)) {
            add_burn(rules, impulse, impulse->dv, plan);
            continue;
        }
        for (int axis = 0; axis < 3; axis++) {
            double dv[3] = {0, 0, 0};
            dv[axis] = impulse->dv[axis];
            add_burn(rules, impulse, dv, plan);
        }
    }
}
