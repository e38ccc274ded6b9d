/* The search over time for violations of the path constraints: sample each stretch, and refine each local minimum. */
#include "constraints/safety_private.h"
#include "constraints/tuning_private.h"

typedef struct {
    double time, clearance;
    double reach[2]; /* of each end from the zone's centre, squared; see hm_zone_reach */
} probe;

void hm_search_start(hm_search *search, const hm_safety *safety, const hm_track *track, double tolerance)
{
    *search = (hm_search){safety, track, track->arc, track->arcs, safety->slack, tolerance, safety->dwell, .next = 0};
}

static double clearance_of(const hm_view *view, int face)
{
    const hm_safety *safety = view->search->safety;
    if (face == HM_CLOSING) return hm_closing_clearance(view, 0);
    if (face == HM_ZONE) return hm_zone_clearance(view, 0);
    return hm_face_clearance(view, (view->stretch == HM_DWELLING ? safety->face : safety->wall) + face, HM_AFTER, 0);
}

static void evaluate_at(hm_search *search, hm_view *view, double time)
{
    hm_view_time(view, time);
    search->work += search->safety->uncertainty.sigmas > 0 ? 3 : 1;
}

static probe probe_of(const hm_view *view, int face)
{
    return (probe){
        view->time, clearance_of(view, face), {hm_zone_reach(view, HM_BEFORE), hm_zone_reach(view, HM_AFTER)}};
}

static probe probe_at(hm_search *search, hm_view *view, int face, double time)
{
    evaluate_at(search, view, time);
    return probe_of(view, face);
}

/* Minimise the clearance between `left` and `right` by parabolic interpolation, with golden-section steps as a
 * safeguard. `best` is the lowest of the three, and may be one of the ends. Stops early once the minimum is sure to
 * be above `enough`. */
static probe refine_minimum(hm_search *search, hm_view *view, int face, probe left, probe best, probe right,
                            double enough)
{
    if (best.time == left.time || best.time == right.time) {
        double inward = 1e-4 * (right.time - left.time) * (best.time == left.time ? 1 : -1);
        probe inner = probe_at(search, view, face, best.time + inward);
        if (inner.clearance >= best.clearance) return best;
        best = inner;
    }
    for (int k = 0; k < MOST_PROBES; k++) {
        double before = best.time - left.time, after = right.time - best.time;
        double fall = (left.clearance - best.clearance) / before, rise = (right.clearance - best.clearance) / after;
        double most_to_gain = larger(fall * after, rise * before); /* if it is convex here */
        double precision = larger(search->tolerance / 4, -hm_is_trial(search) * TRIAL_PRECISION * best.clearance);
        if (!(most_to_gain > precision) || best.clearance - 1.5 * most_to_gain > enough) break;
        /* A parabola's vertex; or a step into the longer side, which is then the one that must shrink. */
        double step = (fall * after - rise * before) / (2 * (fall + rise)), longer = after > before ? after : -before;
        if (fabs(step) < 0.03 * fabs(longer)) step = 0.03 * longer;
        if (k % 4 == 3) step = 0.38 * longer;
        probe next = probe_at(search, view, face, best.time + step);
        if (next.time == best.time) break;
        if (next.clearance < best.clearance) *(step > 0 ? &left : &right) = best, best = next;
        else *(step > 0 ? &right : &left) = next;
    }
    return best;
}

/* The drifts with and without a small burn graze the zone moments apart, so the clearance has two minima that the
 * samples may show as one. Each end's own range shows its own. Returns the lowest of those and `best`. */
static probe try_each_end(hm_search *search, hm_view *view, const probe p[3], probe best)
{
    double before = p[1].time - p[0].time, after = p[2].time - p[1].time;
    for (int end = HM_BEFORE; end <= HM_AFTER && before > 0 && after > 0; end++) {
        double fall = (p[0].reach[end] - p[1].reach[end]) / before, rise = (p[2].reach[end] - p[1].reach[end]) / after;
        if (!(fall > 0 && rise >= 0)) continue;
        probe near = probe_at(search, view, HM_ZONE, p[1].time + (fall * after - rise * before) / (2 * (fall + rise)));
        if (near.clearance >= smaller(best.clearance, p[1].clearance)) continue;
        int is_later = near.time > p[1].time;
        best = near.clearance < p[2 * is_later].clearance
                   ? refine_minimum(search, view, HM_ZONE, p[is_later], near, p[is_later + 1], 0)
                   : near;
    }
    return best;
}

/* The least clearance about the middle one of three samples; infinite if it has no minimum there. */
static probe least_between(hm_search *search, hm_view *view, int face, const probe p[3], int is_first)
{
    probe least = {.clearance = INFINITY};
    if (p[1].clearance <= p[2].clearance && (p[1].clearance < p[0].clearance || is_first))
        least = refine_minimum(search, view, face, p[0], p[1], p[2], view->stretch == HM_DWELLING ? INFINITY : 0);
    int may_touch = face == HM_ZONE && fabs(p[1].clearance) < TOUCHING * search->safety->keep_out;
    if (view->stretch == HM_IN_A_BURN && may_touch && least.clearance >= -search->tolerance)
        least = try_each_end(search, view, p, least);
    return least;
}

/* Keep a minimum in the sorted list of the worst violations, if it is one. */
static void record_minimum(hm_search *search, const hm_view *view, int face, probe found)
{
    if (view->stretch == HM_DWELLING)
        search->dwell_clearance[face] = smaller(search->dwell_clearance[face], found.clearance);
    if (found.clearance >= -search->tolerance) return;
    for (int k = 0; k < search->violations; k++) {
        const hm_violation *known = &search->violation[k]; /* two coasts share the instant between them */
        if (view->stretch == HM_ON_THE_WAY && known->time == found.time && known->face == face && face != HM_CLOSING)
            return;
    }
    int at = search->violations;
    if (at < HM_MOST_VIOLATIONS) search->violations++;
    else if (found.clearance >= search->violation[--at].clearance) return;
    for (; at > 0 && search->violation[at - 1].clearance > found.clearance; at--)
        search->violation[at] = search->violation[at - 1];
    search->violation[at] = (hm_violation){found.clearance, found.time, view->stretch, view->arc, face};
}

/* A drift that grazes the zone can have several minima close together, so it is sampled more finely. There is no need
 * where wide margins dwarf the differences between them, or where a trial is well inside. */
static double sample_step(const hm_view *view, double from_zone, double span)
{
    const hm_safety *safety = view->search->safety;
    double least = hm_is_trial(view->search) ? -TOUCHING * safety->keep_out : -INFINITY;
    int grazes =
        safety->uncertainty.sigmas <= 1 && from_zone > least && from_zone < GRAZING_CLEARANCE * safety->keep_out;
    return smaller(SAMPLE_ANGLE * view->radian_time, span / 2) / (grazes ? 5 : 1);
}

/* Search one stretch between two times, for all its constraints at once. */
static void scan(hm_search *search, hm_stretch stretch, int arc, double from, double to)
{
    const hm_safety *safety = search->safety;
    int has_zone = stretch != HM_DWELLING && safety->keep_out > 0;
    if (safety->guess.active) has_zone &= search->arcs[arc].time < safety->guess.until && stretch != HM_AFTER_ARRIVAL;
    int first = stretch == HM_ON_THE_WAY && safety->max_closing > 0 ? HM_CLOSING : has_zone ? HM_ZONE : 0;
    int end = stretch == HM_ON_THE_WAY ? safety->walls : stretch == HM_DWELLING ? safety->faces : 0;
    if (first == end || !(from < to)) return;
    double time = from;
    probe recent[HM_MAX_FACES - HM_CLOSING][3];
    int may_skip = first == HM_ZONE && end == 0 && (hm_is_exact(search) || hm_is_trial(search)), has_skipped = 0;
    hm_view view, closer;
    hm_view_stretch(&view, search, stretch, arc);
    closer = view;
    /* The first and last samples count twice, so that a minimum at either end is seen like any other. */
    for (int sample = 0, past_end = 0; past_end < 2; sample++) {
        if (!past_end) evaluate_at(search, &view, time);
        for (int face = first; face < end; face++) {
            if (face == HM_ZONE && !has_zone) continue;
            probe *p = recent[face - HM_CLOSING], here = past_end ? p[2] : probe_of(&view, face);
            p[0] = sample ? p[1] : here, p[1] = sample ? p[2] : here, p[2] = here;
            if (sample && !has_skipped)
                record_minimum(search, &view, face, least_between(search, &closer, face, p, sample == 1));
        }
        search->work += end / 4;
        past_end += time == to;
        double from_zone = has_zone ? recent[HM_ZONE - HM_CLOSING][2].clearance : INFINITY;
        double step = sample_step(&view, from_zone, to - from);
        double skip = may_skip && from_zone > safety->keep_out ? hm_time_beyond_zone(&view) : 0;
        has_skipped = skip > 1.2 * step;
        if (has_skipped && time + skip >= to) return;
        if (has_skipped) time += skip;
        else time = time + 1.2 * step >= to || !(time + step > time) ? to : time + step;
    }
}

void hm_safety_first_chance(hm_safety *safety, const hm_track *track, double time)
{
    hm_safety bare = {.arrival = nextafter(time, -INFINITY), .keep_out = safety->keep_out};
    memcpy(bare.flattening, safety->flattening, sizeof bare.flattening);
    bare.clear_of_axis = safety->clear_of_axis;
    hm_search search;
    hm_search_start(&search, &bare, track, 0.01 * safety->keep_out);
    scan(&search, HM_AFTER_ARRIVAL, hm_arc_at(track->arc, track->arcs, bare.arrival), time, time + safety->drift_time);
    safety->first_chance = time, safety->drift_is_safe = !search.violations;
}

hm_status hm_search_run(hm_search *search, int work_limit)
{
    const hm_safety *safety = search->safety;
    int last = search->arc_count - 1;
    for (; search->next < 2 * search->arc_count; search->next++) {
        if (search->work >= work_limit) return HM_BUSY;
        int arc = search->next / 2;
        double time = search->arcs[arc].time, next = arc < last ? search->arcs[arc + 1].time : safety->arrival;
        double last_stop = time + (safety->drift_time > 0) * search->arcs[arc].duration / 2;
        if (search->next % 2) scan(search, HM_ON_THE_WAY, arc, larger(time, safety->start), next);
        else if (time >= safety->start) scan(search, HM_IN_A_BURN, arc, time, last_stop + safety->drift_time);
    }
    scan(search, HM_AFTER_ARRIVAL, last, safety->arrival, safety->arrival + safety->drift_time);
    if (hm_is_trial(search)) return HM_OK; /* hover.h handles its hover box */
    for (int face = 0; face < safety->faces; face++) search->dwell_clearance[face] = INFINITY;
    scan(search, HM_DWELLING, last, safety->arrival, safety->arrival + search->dwell);
    return HM_OK;
}
