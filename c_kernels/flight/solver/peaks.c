/* The peaks of the primer vector in continuous time.
 *
 * The primer is itself a free relative motion, so its rate and acceleration come with its value. */
#include "solver/exchange_private.h"

/* The squared primer, whole or along one axis, with its first two derivatives. */
typedef struct {
    double primer[3];
    double value, slope, curve;
} sample;

typedef struct {
    hm_exchange *ex;
    const hm_pricing *pricing;
    double constants[6]; /* the multipliers, as they act on the Yamanaka-Ankersen constants */
    int axis;            /* -1 for the whole vector */
    hm_priced priced;
} search;

static sample sample_at(const search *s, const hm_phase *phase)
{
    double inverse[6][6], costate[6], state[6], acceleration[3];
    hm_ya_inverse(phase, inverse);
    combine6(inverse, s->constants, costate);
    double coriolis = 2 * phase->rate * square(1 + phase->e * phase->cosine);
    memcpy(state, costate + 3, 3 * sizeof(double));
    state[3] = -costate[0] + coriolis * state[2];
    state[4] = -costate[1];
    state[5] = -costate[2] - coriolis * state[0];
    hm_ya_acceleration(phase, state, acceleration);

    sample out = {{0}, 0, 0, 0};
    for (int i = 0; i < 3; i++) {
        if (s->axis >= 0 && i != s->axis) continue;
        out.primer[i] = state[i];
        out.value += square(state[i]);
        out.slope += 2 * state[i] * state[3 + i];
        out.curve += 2 * (square(state[3 + i]) + state[i] * acceleration[i]);
    }
    s->ex->work++;
    return out;
}

/* Record a peak of the primer, and add a burn there if it pays. */
static void offer(search *s, int near_node, double time, const double primer[3])
{
    const hm_problem *problem = s->ex->problem;
    double size = norm3(primer);
    s->priced.peak = s->priced.unlimited_peak = larger(s->priced.peak, size);
    if (!s->pricing->adding || size <= s->pricing->fuel_price + s->pricing->tolerance) return;
    hm_column column = hm_column_at(problem, near_node, s->axis);
    if (time != column.time) column.node = -1, column.time = time;
    if (s->axis < 0) add_scaled(column.direction, 1 / size, primer, 3);
    s->priced.added += hm_pool_add(s->ex, column);
}

/* Find the peak between `low` and `high` by Newton's method on the slope, with bisection as a safeguard. */
static void climb(search *s, int near_node, double time, double low, double high, int steps)
{
    double best_time = time, width = high - low;
    sample best = {{0}, -1, 0, 0};
    while (steps--) {
        hm_phase phase = hm_phase_at(&s->ex->problem->orbit, time);
        sample here = sample_at(s, &phase);
        if (here.value > best.value) best = here, best_time = time;
        if (here.slope > 0) low = time;
        else high = time;
        double next = here.curve < 0 ? time - here.slope / here.curve : (low + high) / 2;
        if (!(next >= low && next <= high)) next = (low + high) / 2;
        if (fabs(next - time) < 1e-6 * width) break;
        time = next;
    }
    offer(s, near_node, best_time, best.primer);
}

/* Whether this sample and the next have no window without burns between them. */
static int is_unbroken(const hm_problem *problem, int node)
{
    return node >= 0 && node + 1 < problem->nodes && problem->opens[node] == problem->opens[node + 1];
}

static void offer_node(search *s, int node)
{
    double primer[3];
    for (int i = 0; i < 3; i++) primer[i] = s->axis < 0 || i == s->axis ? s->ex->primer[i][node] : 0;
    offer(s, node, s->ex->problem->time[node], primer);
}

/* Refine each local maximum of the samples that may exceed `least`, starting from a parabola through three samples.
 * This can miss a peak. */
static void search_quickly(search *s, const double *value, double least)
{
    const hm_problem *problem = s->ex->problem;
    const double *time = problem->time;
    for (int node = 0; node < problem->nodes; node++) {
        if (value[node] < 0.9 * least) continue;
        int before = is_unbroken(problem, node - 1), after = is_unbroken(problem, node);
        if ((before && value[node - 1] >= value[node]) || (after && value[node + 1] > value[node])) continue;
        int middle = before && after ? node : after ? node + 1 : node - 1;
        if (!is_unbroken(problem, middle - 1) || !is_unbroken(problem, middle) || !(before || after)) {
            offer_node(s, node);
            continue;
        }
        double left = time[middle] - time[middle - 1], right = time[middle + 1] - time[middle];
        double rise = (value[middle] - value[middle - 1]) / left, fall = (value[middle + 1] - value[middle]) / right;
        double bend = (fall - rise) / (left + right), slope = rise + bend * left;
        double shift = bend < 0 ? -slope / (2 * bend) : INFINITY;
        if (!(shift > -left && shift < right)) offer_node(s, node);
        else if (value[middle] + slope * shift / 2 > 0.999 * least)
            climb(s, node, time[middle] + shift, time[middle - 1], time[middle + 1], 2);
    }
}

/* Search between two samples. The quintic that matches value, slope and curvature at both is within 1e-6 of the
 * squared primer, and lies below its largest Bernstein coefficient. If that is under `least`, the cell is skipped. */
static void search_cell(search *s, int node, const sample *from, const sample *to, double least)
{
    enum { PARTS = 8 };
    double start = s->ex->problem->time[node], span = s->ex->problem->time[node + 1] - start;
    double a = from->slope * span / 5, b = to->slope * span / 5, curve = span * span / 20;
    const double control[6] = {from->value,
                               from->value + a,
                               from->value + 2 * a + from->curve * curve,
                               to->value - 2 * b + to->curve * curve,
                               to->value - b,
                               to->value};
    double highest = 0;
    int rises = 0, has_peak = 0;
    for (int k = 0; k < 6; k++) highest = larger(highest, control[k]);
    for (int k = 0; k < 5; k++) {
        has_peak |= rises && control[k + 1] <= control[k];
        rises |= control[k + 1] >= control[k];
    }
    if (highest < least * (1 - 1e-4) || !has_peak) return;

    double last_slope = control[1] - control[0];
    for (int part = 1; part <= PARTS; part++) {
        double u = (double)part / PARTS, slope[5];
        for (int k = 0; k < 5; k++) slope[k] = control[k + 1] - control[k];
        for (int order = 4; order > 0; order--)
            for (int k = 0; k < order; k++) slope[k] += u * (slope[k + 1] - slope[k]);
        if (last_slope >= 0 && slope[0] < 0) {
            double peak_at = u - slope[0] / (slope[0] - last_slope) / PARTS;
            climb(s, node, start + span * peak_at, start + span * larger(u - 1.5 / PARTS, 0),
                  start + span * smaller(u + 0.5 / PARTS, 1), 12);
        }
        last_slope = slope[0];
    }
}

static void search_thoroughly(search *s, const double *value, double least)
{
    const hm_problem *problem = s->ex->problem;
    sample from = {{0}, 0, 0, 0}, to = from;
    int have_from = 0;
    for (int node = 0; node < problem->nodes; node++) {
        int before = is_unbroken(problem, node - 1), after = is_unbroken(problem, node);
        if (!before || !after) offer_node(s, node);
        if (!after || larger(value[node], value[node + 1]) < 0.7 * least) {
            have_from = 0;
            continue;
        }
        from = have_from ? to : sample_at(s, &problem->phase[node]);
        to = sample_at(s, &problem->phase[node + 1]);
        have_from = 1;
        search_cell(s, node, &from, &to, least);
    }
}

hm_priced hm_price_peaks(hm_exchange *ex, const hm_pricing *pricing, int thorough)
{
    const hm_problem *problem = ex->problem;
    search s = {.ex = ex, .pricing = pricing};
    for (int i = 0; i < 6; i++) add_scaled(s.constants, pricing->multipliers[i], problem->to_rows[i], 6);
    int steered = problem->rules.cost == HM_L2;
    for (s.axis = steered ? -1 : 0; s.axis < (steered ? 0 : 3); s.axis++) {
        double highest = 0;
        for (int node = 0; node < problem->nodes; node++) {
            double primer[3] = {ex->primer[0][node], ex->primer[1][node], ex->primer[2][node]};
            ex->worth[node] = steered ? dot(primer, primer, 3) : square(primer[s.axis]);
            highest = larger(highest, ex->worth[node]);
        }
        s.priced.peak = s.priced.unlimited_peak = larger(s.priced.peak, sqrt(highest));
        /* Peaks far below the highest would only crowd the simplex. */
        double paying = square(pricing->fuel_price), least = larger(paying + 0.5 * (highest - paying), paying);
        if (highest <= square(pricing->tolerance)) continue;
        if (thorough) search_thoroughly(&s, ex->worth, larger(highest, paying));
        else search_quickly(&s, ex->worth, least);
    }
    return s.priced;
}
