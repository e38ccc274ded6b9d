/* Integration of an extremal: adaptive steps that end on each switching, differentiated in forward mode. */
#include "low_thrust_step_private.h"

#define TWO_PI 6.283185307179586
#define SHORTEST_STEP 1e-11

/* The regime changes where one of these functions changes sign. */
typedef enum { IGNITION, SATURATION, CONE_EDGE, REVERSAL, GUARDS } guard;

typedef struct {
    double value[GUARDS], slope[GUARDS];
} guard_values;

static double guard_value(const model *m, const point *x, guard which)
{
    const double along = x->primer[1] * m->cone_sin;
    switch (which) {
    case IGNITION: return x->benefit - m->linear;
    case SATURATION: return x->benefit - m->linear - m->exponent * m->curved;
    case CONE_EDGE: return along * along - x->sideways * m->cone_cos * m->cone_cos;
    default: return x->primer[1];
    }
}

/* The sign that a guard keeps in the present regime, or 0 if it cannot end that regime. */
static int guard_sign(const model *m, guard which)
{
    switch (which) {
    case IGNITION: return m->regime == OFF ? -1 : m->regime == PARTIAL || (m->curved == 0 && m->linear > 0);
    case SATURATION: return m->regime == PARTIAL ? -1 : m->regime == FULL && m->curved > 0;
    case CONE_EDGE: return !m->has_cone || m->cone_sin == 0 ? 0 : m->edge ? -1 : 1;
    default: return -m->edge;
    }
}

static void cross_guard(model *m, const point *x, guard which)
{
    switch (which) {
    case IGNITION: m->regime = m->regime != OFF ? OFF : m->curved > 0 ? PARTIAL : FULL; break;
    case SATURATION: m->regime = m->regime == FULL ? PARTIAL : FULL; break;
    case CONE_EDGE: m->edge = m->edge ? 0 : x->primer[1] < 0 ? 1 : -1; break;
    default: m->edge = -m->edge;
    }
}

static guard_values read_guards(const model *m, const point *x)
{
    const double nudge = 1e-5;
    point near[2];
    for (int side = 0; side < 2; side++) {
        const double angle = side ? nudge : -nudge;
        for (int i = 0; i < WIDTH; i++) near[side].y[i] = x->y[i] + angle * x->rate[i];
        place(&near[side], x, angle);
        steer(m, &near[side]);
    }
    guard_values read;
    for (guard g = 0; g < GUARDS; g++) {
        read.value[g] = guard_value(m, x, g);
        read.slope[g] = (guard_value(m, &near[1], g) - guard_value(m, &near[0], g)) * (0.5 / nudge);
    }
    return read;
}

/* How far inside its regime a guard is, at a fraction of the step. */
static double margin(integrator *it, guard which, double fraction)
{
    point x;
    interpolate(it, fraction, &x);
    steer(&it->model, &x);
    return guard_sign(&it->model, which) * guard_value(&it->model, &x, which);
}

static double margin_descent(integrator *it, guard which, double fraction)
{
    return (margin(it, which, fraction - 1e-4) - margin(it, which, fraction + 1e-4)) / 2e-4;
}

/* Where a function that is positive at a and negative at b vanishes (Anderson and Bjorck, 1973). */
static double root(double (*function)(integrator *, guard, double), integrator *it, guard which, double a,
                   double at_a, double b, double at_b, double tolerance)
{
    for (int round = 0; round < 60; round++) {
        const double next = b - at_b * (b - a) / (at_b - at_a);
        if (fabs(next - b) < tolerance) return next;
        const double value = function(it, which, next);
        if (value * at_b < 0) {
            a = b;
            at_a = at_b;
        } else {
            const double shrink = 1 - value / at_b;
            at_a *= shrink > 0 ? shrink : 0.5;
        }
        b = next;
        at_b = value;
    }
    return b;
}

/* The fraction of the step at which a guard first leaves its regime; above 1 if it does not. */
static double first_crossing(integrator *it, guard which, const guard_values *start, const guard_values *end)
{
    const int sign = guard_sign(&it->model, which);
    if (sign == 0) return 2;
    double inside = 0, at_inside = sign * start->value[which], outside = 1, at_outside = sign * end->value[which];
    const double fall = -sign * start->slope[which] * it->step, rise = sign * end->slope[which] * it->step;
    if (at_outside >= 0) {
        /* A short arc may lie wholly within the step, around a turning point. */
        if (fall <= 0 || rise <= 0 || at_inside > fall || at_outside > rise) return 2;
        outside = root(margin_descent, it, which, 0, fall, 1, -rise, 1e-5);
        at_outside = margin(it, which, outside);
        if (at_outside >= 0) return 2;
    }
    /* Just after a switching the guard starts at zero: find a point clear of that root. */
    if (at_inside <= 0 || fall < 0) {
        for (inside = outside / 2; (at_inside = margin(it, which, inside)) <= 0; inside /= 2) {
            if (inside * it->step < SHORTEST_STEP) return inside;
            outside = inside;
            at_outside = at_inside;
        }
    }
    return root(margin, it, which, inside, at_inside, outside, at_outside, 1e-12);
}

/* Change regime at stage 0. Where the rates jump, a change of the inputs moves the switching by
 * -(change of the guard) / slope, and the state gains the difference of the rates over that shift. */
static void switch_regime(integrator *it, guard which, double slope)
{
    const model old = it->model;
    const point before = it->stage[0];
    cross_guard(&it->model, &before, which);
    evaluate(&it->model, &it->stage[0]);
    if (which != REVERSAL && !(which == IGNITION && old.curved == 0)) return;
    for (int group = 0; group < it->groups; group++) {
        point_change d;
        linearise(&old, &before, &it->model_change[group], it->change[group], &d);
        const lanes moved = which == REVERSAL ? d.transverse_primer : d.benefit - it->model_change[group].linear;
        for (int i = 0; i < HM_LT_STATES; i++)
            it->change[group][i] += (it->stage[0].rate[i] - before.rate[i]) / slope * moved;
    }
}

static void record(integrator *it, hm_lt_segment *segment)
{
    /* Lobatto's points: the interpolation error all but cancels over a segment. */
    static const double NODE_AT[HM_LT_NODES] = {
        0, 0.06412992574519669, 0.2041499092834288, 0.3953503910487606,
        0.6046496089512394, 0.7958500907165712, 0.9358700742548033, 1};
    segment->longitude = it->longitude;
    segment->switching = -guard_value(&it->model, &it->stage[0], IGNITION);
    for (int node = 0; node < HM_LT_NODES; node++) {
        point x;
        interpolate(it, NODE_AT[node], &x);
        segment->time[node] = x.y[TIME];
        memset(segment->thrust[node], 0, sizeof segment->thrust[node]);
        if (it->model.regime == OFF) continue;
        steer(&it->model, &x);
        set_throttle(&it->model, &x);
        for (int i = 0; i < 3; i++) segment->thrust[node][i] = x.throttle * x.aim[i];
    }
}

static void begin(integrator *it, const double *inputs, int count, const double *directions)
{
    model *m = &it->model;
    *m = (model){.thrust = inputs[HM_LT_THRUST], .flow = 1 / inputs[HM_LT_EXHAUST_SPEED],
                 .linear = inputs[HM_LT_LINEAR], .curved = inputs[HM_LT_CURVED], .exponent = inputs[HM_LT_EXPONENT],
                 .cone_sin = sin(inputs[HM_LT_CONE]), .cone_cos = cos(inputs[HM_LT_CONE]),
                 .has_cone = inputs[HM_LT_CONE] < TWO_PI / 4, .quadratic = inputs[HM_LT_EXPONENT] == 2};
    it->longitude = inputs[HM_LT_START_L];
    it->groups = (count + LANES - 1) / LANES;
    memset(it->change, 0, sizeof it->change);
    memset(it->model_change, 0, sizeof it->model_change);
    for (int k = 0; k < count; k++) {
        const double *direction = directions + k * HM_LT_INPUTS;
        model_change *dm = &it->model_change[k / LANES];
        for (int i = 0; i < HM_LT_STATES; i++) it->change[k / LANES][i][k % LANES] = direction[i];
        dm->thrust[k % LANES] = direction[HM_LT_THRUST];
        dm->linear[k % LANES] = direction[HM_LT_LINEAR];
        dm->curved[k % LANES] = direction[HM_LT_CURVED];
        dm->exponent[k % LANES] = direction[HM_LT_EXPONENT];
        dm->cone[k % LANES] = direction[HM_LT_CONE];
        if (direction[HM_LT_EXPONENT] != 0) m->quadratic = false;
    }

    point *x = &it->stage[0];
    *x = (point){.s = sin(it->longitude), .c = cos(it->longitude)};
    memcpy(x->y, inputs, HM_LT_STATES * sizeof(double));
    steer(m, x);
    if (m->has_cone && (m->cone_sin == 0 || guard_value(m, x, CONE_EDGE) < 0)) {
        cross_guard(m, x, CONE_EDGE);
        steer(m, x);
    }
    const bool free_fuel = m->linear == 0 && m->curved == 0;
    m->regime = free_fuel || guard_value(m, x, SATURATION) > 0 ? FULL : guard_value(m, x, IGNITION) > 0 ? PARTIAL : OFF;
    evaluate(m, x);
}

static bool is_lost(const point *x)
{
    const double *y = x->y;
    return !(y[P] > 1e-4 && y[P] < 1e4 && y[EX] * y[EX] + y[EY] * y[EY] < 4 && x->W > 1e-4 && y[MASS] > 1e-3
             && x->per_L > 0 && x->C < 1e6);
}

static hm_lt_status integrate(integrator *it, hm_lt_run *run, double span, double costate_size)
{
    /* Errors in the slow variables add up over the revolutions. That in the costate of longitude does
     * not, because each step restores it from the Hamiltonian, which is constant. */
    double over_allowed[WIDTH] = {0};
    for (int i = 0; i < CO_L; i++)
        over_allowed[i] = (1 + span / TWO_PI) / (run->tolerance * (i < CO_P ? 1 : costate_size));
    over_allowed[CO_L] = 1 / (run->tolerance * costate_size);

    point *start = &it->stage[0], *end = &it->stage[END_STAGE];
    const double last = it->longitude + span, level = hamiltonian(start);
    guard_values at_start = read_guards(&it->model, start);
    double wanted = fmin(0.2, run->max_step), best_before = wanted;
    for (int attempt = 0; attempt < run->max_steps; attempt++) {
        double step = fmin(wanted, last - it->longitude);
        /* A steep ramp of the throttle is soon over: do not extrapolate it far. */
        for (guard g = IGNITION; g <= SATURATION && it->model.regime == PARTIAL; g++) {
            const double ahead = -at_start.value[g] / at_start.slope[g];
            if (guard_sign(&it->model, g) * at_start.slope[g] < 0) step = fmin(step, fmax(2 * ahead, 1e-6));
        }
        take_step(it, step = representable(it, step));
        const double error = is_lost(end) ? INFINITY : step_error(it, over_allowed);
        const double growth = 0.85 / sqrt(sqrt(sqrt(error)));
        if (!(error <= 1)) {
            wanted = step * fmax(0.2, growth);
            if (wanted < SHORTEST_STEP) return HM_LT_LOST;
            continue;
        }
        /* Toward apogee each step must be shorter than the last: follow that trend (Gustafsson, 1994). */
        const double best = step * growth, trend = fmax(0.5, fmin(1, best / best_before));
        wanted = fmin(run->max_step, fmin(best * trend, 4 * wanted));
        best_before = fmin(best, run->max_step);

        guard_values at_end = read_guards(&it->model, end);
        guard crossed = GUARDS;
        double fraction = 1.5;
        for (guard g = 0; g < GUARDS; g++) {
            const double at = first_crossing(it, g, &at_start, &at_end);
            if (at < fraction) fraction = at, crossed = g;
        }
        if (crossed != GUARDS) {
            take_step(it, step = representable(it, step * fraction));
            at_end = read_guards(&it->model, end);
        }
        differentiate_step(it);
        if (run->segments) record(it, &run->segments[run->steps]);
        run->steps++;

        const bool arrived = step >= last - it->longitude;
        it->longitude += step;
        memcpy(start->y, end->y, sizeof start->y);
        start->y[CO_L] -= (hamiltonian(end) - level) * end->per_L;
        start->s = sin(it->longitude);
        start->c = cos(it->longitude);
        evaluate(&it->model, start);
        if (arrived) return HM_LT_OK;
        at_start = at_end;
        if (crossed != GUARDS) {
            switch_regime(it, crossed, at_end.slope[crossed]);
            if (crossed == REVERSAL) at_start = read_guards(&it->model, start);
        }
    }
    return HM_LT_STEP_LIMIT;
}

hm_lt_status hm_lt_shoot(hm_lt_run *run, const double *inputs, double *outputs, int count,
                         const double *directions, double *derivatives)
{
    integrator it;
    const point *x = &it.stage[0];
    run->steps = 0;
    begin(&it, inputs, count, directions);
    double norm = 0;
    for (int i = CO_P; i <= CO_HY; i++) norm += inputs[i] * inputs[i];
    outputs[HM_LT_CO_NORM] = norm = sqrt(norm);
    outputs[HM_LT_HAMILTONIAN] = hamiltonian(x);
    if (is_lost(x) || !(inputs[HM_LT_SPAN] > 0 && inputs[HM_LT_THRUST] > 0 && norm > 0)) return HM_LT_LOST;
    point_change initial[GROUPS];
    for (int group = 0; group < it.groups; group++)
        linearise(&it.model, x, &it.model_change[group], it.change[group], &initial[group]);

    const hm_lt_status status = integrate(&it, run, inputs[HM_LT_SPAN], norm);
    memcpy(outputs, x->y, HM_LT_STATES * sizeof(double));
    outputs[HM_LT_COST] = x->y[COST];
    for (int k = 0; k < count; k++) {
        const double *direction = directions + k * HM_LT_INPUTS;
        double *row = derivatives + k * HM_LT_OUTPUTS;
        for (int i = 0; i < HM_LT_STATES; i++)
            row[i] = it.change[k / LANES][i][k % LANES] + x->rate[i] * direction[HM_LT_SPAN];
        row[HM_LT_HAMILTONIAN] = initial[k / LANES].hamiltonian[k % LANES];
        row[HM_LT_CO_NORM] = row[HM_LT_COST] = 0;
        for (int i = CO_P; i <= CO_HY; i++) row[HM_LT_CO_NORM] += inputs[i] * direction[i] / norm;
    }
    return status;
}
