#include "planning/choices.h"

#include "math/algebra_private.h"

static int thrusters(const hm_problem *problem) { return problem->rules.cost == HM_L2 ? 1 : 3; }

static double size_on(const hm_problem *problem, const hm_impulse *impulse, int axis)
{
    return problem->rules.cost == HM_L2 ? norm3(impulse->dv) : fabs(impulse->dv[axis]);
}

static int is_small(const hm_problem *problem, double size)
{
    return size > 0 && size < problem->rules.min_burn * (1 - 1e-12);
}

void hm_choices_release(hm_problem *problem)
{
    hm_choices *choices = &problem->choices;
    for (int axis = 0; axis < 3; axis++)
        for (int node = 0; node < problem->nodes; node++) {
            choices->upper[axis][node] = problem->limit[axis][node];
            choices->lower[axis][node] = problem->rules.cost == HM_L2 ? 0 : -problem->limit[axis][node];
        }
    for (int node = 0; node < problem->nodes; node++) choices->weight[node] = 1;
}

void hm_choices_copy(const hm_choices *from, hm_choices *to, int nodes)
{
    size_t size = (size_t)nodes * sizeof(double);
    for (int axis = 0; axis < 3; axis++) {
        memcpy(to->lower[axis], from->lower[axis], size);
        memcpy(to->upper[axis], from->upper[axis], size);
    }
    memcpy(to->pinned, from->pinned, 3 * size);
    memcpy(to->weight, from->weight, size);
}

int hm_has_small_burn(const hm_problem *problem, const hm_solution *solution)
{
    for (int k = 0; k < solution->count; k++)
        for (int axis = 0; axis < thrusters(problem); axis++)
            if (is_small(problem, size_on(problem, &solution->impulses[k], axis))) return 1;
    return 0;
}

static void raise_burn(const hm_problem *problem, const hm_impulse *impulse, int axis, hm_choices *choices)
{
    double least = problem->rules.min_burn;
    if (problem->rules.cost == HM_L2) {
        for (int i = 0; i < 3; i++) choices->pinned[impulse->node][i] = impulse->dv[i] / norm3(impulse->dv);
        choices->lower[0][impulse->node] = least;
    } else if (impulse->dv[axis] > 0) {
        choices->lower[axis][impulse->node] = least;
    } else {
        choices->upper[axis][impulse->node] = -least;
    }
}

static void close_burn(hm_choices *choices, int node, int axis)
{
    choices->lower[axis][node] = choices->upper[axis][node] = 0;
}

void hm_choices_raise_largest(const hm_problem *problem, const hm_solution *solution, hm_choices *choices)
{
    int best = -1, best_axis = 0;
    double largest = 0;
    for (int k = 0; k < solution->count; k++)
        for (int axis = 0; axis < thrusters(problem); axis++) {
            double size = size_on(problem, &solution->impulses[k], axis);
            if (is_small(problem, size) && size > largest) largest = size, best = k, best_axis = axis;
        }
    if (best >= 0) raise_burn(problem, &solution->impulses[best], best_axis, choices);
}

void hm_choices_raise_enough(const hm_problem *problem, const hm_solution *solution, hm_choices *choices,
                             hm_choices *instead)
{
    int width = 3 / thrusters(problem);
    for (int axis = 0; axis < thrusters(problem); axis++) {
        const double *raised = 0;
        double surplus = 0; /* m/s that the raised burns supply beyond what the small ones so far asked for */
        for (const hm_impulse *impulse = solution->impulses; impulse < solution->impulses + solution->count;
             impulse++) {
            double size = size_on(problem, impulse, axis);
            if (!is_small(problem, size)) continue;
            if (!raised || dot(raised, impulse->dv + axis, width) <= 0) surplus = 0;
            if ((surplus -= size) >= 0) continue;
            raise_burn(problem, impulse, axis, choices);
            close_burn(instead, impulse->node, axis);
            raised = impulse->dv + axis, surplus += problem->rules.min_burn;
        }
    }
}

void hm_choices_keep_large(const hm_problem *problem, const hm_solution *solution, hm_choices *choices)
{
    for (int node = 0, k = 0; node < problem->nodes; node++) {
        const hm_impulse *impulse = k < solution->count && solution->impulses[k].node == node
                                        ? &solution->impulses[k++] : 0;
        for (int axis = 0; axis < thrusters(problem); axis++) {
            double size = impulse ? size_on(problem, impulse, axis) : 0;
            if (size == 0 || is_small(problem, size)) close_burn(choices, node, axis);
        }
    }
}

void hm_choices_thin_out(const hm_problem *problem, const hm_solution *solution, hm_choices *choices)
{
    for (int axis = 0; axis < thrusters(problem); axis++) {
        double total = 0;
        int count = 0;
        for (int k = 0; k < solution->count; k++) {
            double size = size_on(problem, &solution->impulses[k], axis);
            if (is_small(problem, size)) total += size, count++;
        }
        for (int k = 0; k < solution->count; k++) {
            const hm_impulse *impulse = &solution->impulses[k];
            double size = size_on(problem, impulse, axis);
            if (!is_small(problem, size)) continue;
            if (size > 0.6 * problem->rules.min_burn) raise_burn(problem, impulse, axis, choices);
            else if (size * count <= total * (1 + 1e-9)) close_burn(choices, impulse->node, axis);
        }
    }
}

void hm_choices_pin(const hm_problem *problem, const hm_solution *solution, double share, hm_choices *choices)
{
    for (int k = 0; k < solution->count; k++)
        for (int axis = 0; axis < thrusters(problem); axis++)
            if (size_on(problem, &solution->impulses[k], axis) >= share * problem->rules.min_burn)
                raise_burn(problem, &solution->impulses[k], axis, choices);
}

void hm_drop_small_burns(const hm_problem *problem, hm_solution *solution)
{
    for (int k = 0; k < solution->count; k++) {
        hm_impulse before = solution->impulses[k];
        for (int axis = 0; axis < 3; axis++)
            if (is_small(problem, size_on(problem, &before, axis))) solution->impulses[k].dv[axis] = 0;
    }
    hm_solution_cost(problem, problem->rules.cost, solution);
}

void hm_choices_prefer(hm_problem *problem, const hm_solution *solution, double surcharge)
{
    for (int node = 0; node < problem->nodes; node++) problem->choices.weight[node] = 1 + surcharge;
    for (int k = 0; k < solution->count; k++)
        if (solution->impulses[k].node >= 0) problem->choices.weight[solution->impulses[k].node] = 1;
}
