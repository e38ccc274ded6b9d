#include "planning/nodes.h"

#include "math/algebra_private.h"
#include "planning/choices.h"
#include "planning/tuning_private.h"

void hm_nodes_open(hm_problem *problem)
{
    const hm_rules *rules = &problem->rules;
    for (int node = 0; node < problem->nodes; node++) {
        double time = problem->time[node];
        double opens = larger(problem->edge[node], rules->earliest), closes = problem->edge[node + 1];
        if (problem->free_times) opens = rules->earliest, closes = rules->arrival;
        closes = smaller(closes, rules->arrival - rules->settling);
        int open = time >= opens && closes >= opens;
        for (int w = 0; w < rules->windows; w++) {
            if (rules->window[w][1] <= time) opens = larger(opens, rules->window[w][1]);
            else if (rules->window[w][0] >= time) closes = smaller(closes, rules->window[w][0]);
            else open = 0;
        }
        double by_thrust = isinf(rules->acceleration) ? INFINITY : rules->acceleration * (closes - opens);
        double limit = problem->free_times ? INFINITY : smaller(rules->max_burn, by_thrust);
        problem->opens[node] = opens, problem->closes[node] = closes;
        for (int axis = 0; axis < 3; axis++)
            problem->limit[axis][node] = open && limit >= rules->min_burn ? limit : 0;
    }
    hm_choices_release(problem);
}

/* Put the slots' edges midway between the nodes. */
static void share_out_time(hm_problem *problem, int count, int free_times)
{
    problem->nodes = count;
    problem->free_times = free_times;
    for (int node = 0; node < count; node++) {
        problem->edge[node] = node ? (problem->time[node - 1] + problem->time[node]) / 2 : problem->rules.earliest;
        problem->share[node] = 1;
    }
    problem->edge[count] = problem->rules.arrival;
    hm_nodes_open(problem);
}

void hm_nodes_even(hm_problem *problem, int count)
{
    double start = problem->rules.earliest, span = problem->rules.arrival - start;
    for (int node = 0; node < count - 1; node++) problem->time[node] = start + span * node / (count - 1);
    problem->time[count - 1] = problem->rules.arrival;
    share_out_time(problem, count, 0);
}

void hm_nodes_at(hm_problem *problem, const double *times, int count)
{
    memmove(problem->time, times, (size_t)count * sizeof(double));
    share_out_time(problem, count, 0);
}

hm_status hm_nodes_for_search(hm_problem *problem)
{
    const hm_rules *rules = &problem->rules;
    const hm_orbit *orbit = &problem->orbit;
    int count = 0;
    double from = rules->earliest;
    for (int w = 0; w <= rules->windows; w++) {
        double to = w < rules->windows ? smaller(rules->window[w][0], rules->arrival) : rules->arrival;
        double longest = (to - from) / 8;
        /* Walking in eccentric anomaly needs no solution of Kepler's equation. */
        double start_anomaly = orbit->mean_anomaly + orbit->mean_motion * (from - orbit->epoch);
        double anomaly = hm_eccentric_anomaly(orbit->e, start_anomaly).angle;
        for (double time = from; time <= to;) {
            if (count == HM_MAX_NODES) return HM_FULL;
            problem->time[count++] = time;
            if (time == to) break;
            double r_over_a = 1 - orbit->e * cos(anomaly);
            anomaly += smaller(SEARCH_ANGLE * sqrt(r_over_a), longest * orbit->mean_motion / r_over_a);
            double next = from + (anomaly - orbit->e * sin(anomaly) - start_anomaly) / orbit->mean_motion;
            time = next <= time || next + 0.2 * (next - time) > to ? to : next;
        }
        if (w < rules->windows) from = larger(from, rules->window[w][1]);
    }
    share_out_time(problem, count, 1);
    return HM_OK;
}

/* The time at which the eccentric anomaly has gone this part of its way between two times. */
static double time_at_fraction(const hm_orbit *orbit, double e, double from, double to, double part)
{
    double mean = orbit->mean_anomaly + orbit->mean_motion * (from - orbit->epoch);
    double first = hm_eccentric_anomaly(e, mean).angle;
    double anomaly = first + part * (hm_eccentric_anomaly(e, mean + orbit->mean_motion * (to - from)).angle - first);
    return from + (anomaly - e * sin(anomaly) - mean) / orbit->mean_motion;
}

void hm_nodes_for_flight(hm_problem *problem, double start, int count, double shortest, int by_anomaly)
{
    const hm_rules *rules = &problem->rules;
    double span = rules->arrival - start, even = larger(span / count, shortest);
    double tail[48], body_end = rules->arrival, at = start;
    int tail_slots = 0, nodes = 0;
    for (double slot = shortest; slot < even && body_end - start > 2 * slot && tail_slots < 48;) {
        tail[tail_slots++] = body_end;
        body_end -= slot;
        slot = larger(shortest, (rules->arrival - body_end) * (TAIL_GROWTH - 1));
    }
    for (int k = HEAD_SLOTS; k > 0; k--) {
        double slot = even / (1 << k);
        if (slot < shortest || body_end - at < 2 * even) continue;
        problem->edge[nodes++] = at;
        at += slot;
    }
    int fits_both_ends = rules->min_spacing > 0 && shortest >= even && span >= shortest;
    int body_slots = (int)larger(1 + fits_both_ends, floor((body_end - at) / even));
    double e = by_anomaly * smaller((problem->orbit.e - IGNORED_E) / (1 - IGNORED_E), 1 - shortest / even);
    for (int k = 0; k < body_slots; k++)
        problem->edge[nodes++] = e > 0 && k ? time_at_fraction(&problem->orbit, e, at, body_end, (double)k / body_slots)
                                            : at + (body_end - at) * k / body_slots;
    problem->edge[nodes] = body_end;
    while (tail_slots) problem->edge[++nodes] = tail[--tail_slots];

    /* A burn centred in its slot acts as an impulse there, whatever its length. */
    for (int node = 0; node < nodes; node++) {
        problem->time[node] = (problem->edge[node] + problem->edge[node + 1]) / 2;
        problem->share[node] = (problem->edge[node + 1] - problem->edge[node]) / even;
    }
    if (isinf(rules->acceleration) || shortest >= even) problem->time[nodes - 1] = rules->arrival;
    if ((isinf(rules->acceleration) || shortest >= even) && nodes > 1) problem->time[0] = start;
    problem->nodes = nodes;
    problem->free_times = 0;
    hm_nodes_open(problem);
}

static int in_window(const hm_rules *rules, double time)
{
    for (int w = 0; w < rules->windows; w++)
        if (time > rules->window[w][0] && time < rules->window[w][1]) return 1;
    return 0;
}

/* Add a time to the sorted nodes if it keeps its distance. Returns the new count. */
static int insert_apart(hm_problem *problem, int count, double time, double spacing)
{
    double *times = problem->time, apart = spacing * (1 - 1e-12);
    int at = count;
    while (at > 0 && times[at - 1] > time) at--;
    if (count == HM_MAX_NODES || in_window(&problem->rules, time)) return count;
    if ((at > 0 && time - times[at - 1] < apart) || (at < count && times[at] - time < apart)) return count;
    memmove(times + at + 1, times + at, (size_t)(count - at) * sizeof(double));
    times[at] = time;
    return count + 1;
}

void hm_nodes_spaced(hm_problem *problem, const hm_solution *solution, double spacing, double step)
{
    const hm_rules *rules = &problem->rules;
    double span = rules->arrival - rules->earliest, middle = rules->earliest + span / 2;
    if (step > 0) spacing = step * ceil(spacing / step - 1e-9);
    int count = 0;
    /* Largest first; among burns at their limit, the outermost. */
    double last_rank = INFINITY;
    for (int taken = 0; taken < solution->count && taken < 64; taken++) {
        double best_rank = 0, time = 0;
        for (int k = 0; k < solution->count; k++) {
            const hm_impulse *impulse = &solution->impulses[k];
            double outward = fabs(impulse->time - middle) / span + 1e-3 * k / solution->count;
            double rank = hm_burn_size(rules->cost, impulse->dv) * (1 + 1e-3 * outward);
            if (rank < last_rank && rank > best_rank) best_rank = rank, time = impulse->time;
        }
        if (best_rank > 0) count = insert_apart(problem, count, time, spacing);
        last_rank = best_rank;
    }
    count = insert_apart(problem, count, rules->earliest, spacing);
    count = insert_apart(problem, count, rules->arrival, spacing);
    /* Fill each gap from both of its ends, so that a long burn can spread either way. */
    double stride = larger(spacing, span / (HM_MAX_NODES / 2));
    if (step > 0) stride = step * ceil(stride / step - 1e-9);
    for (int gap = count; gap >= 0; gap--) {
        double low = gap > 0 ? problem->time[gap - 1] : rules->earliest;
        double high = gap < count ? problem->time[gap] : rules->arrival;
        for (int k = 1; 2 * k * stride <= high - low + stride && k < HM_MAX_NODES; k++) {
            count = insert_apart(problem, count, smaller(low + k * stride, high), spacing);
            count = insert_apart(problem, count, larger(high - k * stride, low), spacing);
        }
    }
    share_out_time(problem, count, 0);
}

void hm_nodes_move_to(hm_problem *problem, const hm_solution *solution, double shortest)
{
    for (int k = 0, node = 0; k < solution->count; k++) {
        double time = solution->impulses[k].time;
        while (node < problem->nodes - 1 && problem->edge[node + 1] <= time) node++;
        if (problem->edge[node + 1] - problem->edge[node] >= shortest) problem->time[node] = time;
    }
    hm_nodes_open(problem);
}

void hm_nodes_keep_reserve(hm_problem *problem, double error, double allowance, const double reserve[3])
{
    int next = 0;
    while (next < problem->nodes && problem->limit[0][next] == 0) next++;
    for (int axis = 0; axis < 3; axis++) {
        double *limit = problem->limit[axis], spare[HM_MAX_NODES], correctable = allowance;
        for (int node = problem->nodes - 1, later = node; node >= next; node--) {
            for (; later > node && problem->opens[later] >= problem->closes[node] + REACTION_TIME; later--)
                correctable += spare[later];
            double safe = larger(correctable / error, 2 * problem->rules.min_burn);
            double utmost = smaller(limit[node], 2 * safe), planned = smaller(limit[node] * (1 - reserve[axis]), safe);
            planned = larger(planned, smaller(utmost, problem->rules.min_burn));
            spare[node] = isinf(utmost) ? 0 : utmost - planned;
            limit[node] = node == next ? utmost : planned;
        }
    }
    hm_choices_release(problem);
}

int hm_nodes_thin_out(hm_problem *problem)
{
    int open = 0, kept = 0;
    for (int node = 0; node < problem->nodes; node++) {
        if (problem->limit[0][node] == 0) continue;
        if (open++ % 2 == 0 || node == problem->nodes - 1) kept++;
        else problem->limit[0][node] = problem->limit[1][node] = problem->limit[2][node] = 0;
    }
    hm_choices_release(problem);
    return kept;
}

void hm_nodes_add_prompt(hm_problem *problem, double lead)
{
    double earliest = problem->rules.earliest;
    int node = 0;
    while (node < problem->nodes - 1 && problem->edge[node + 1] < earliest + 2 * lead) node++;
    if (node > 0 && problem->time[node] > earliest + 4 * lead) {
        /* This node is too far ahead to move. Reuse the one before it, whose time has passed. */
        problem->edge[node] = (earliest + lead + problem->time[node]) / 2;
        node--;
    }
    if (problem->time[node] < earliest || problem->time[node] > earliest + lead)
        problem->time[node] = clamp(earliest + lead, problem->edge[node], problem->edge[node + 1]);
    hm_nodes_open(problem);
}

double hm_first_open_time(const hm_problem *problem)
{
    int node = 0;
    while (node < problem->nodes && problem->limit[0][node] == 0) node++;
    return node < problem->nodes ? problem->time[node] : problem->rules.arrival;
}
