/* Cutting planes: find where the simplex's answer violates a path constraint most, and add a row that forbids it. */
#include "constraints/safety_private.h"
#include "solver/exchange_private.h"

static int add_cut(hm_exchange *ex, const hm_row *row)
{
    double lower, upper;
    hm_cut_bounds(ex->problem, row, &lower, &upper);
    return hm_pool_add_row(ex, row, lower, upper);
}

/* Add a row on the arrival state, whose gradient in that state is `by_state`. The slacks of the six arrival rows
 * are that state, up to scale and offset, so the row has entries in them alone. */
static int limit_arrival(hm_exchange *ex, hm_row_kind kind, int face, const double by_state[6])
{
    const double *row_scale = ex->problem->row_scale;
    hm_row row = {.kind = kind, .face = face};
    for (int i = 0; i < 6; i++) row.gradient[i] = row_scale[0] * by_state[i] / row_scale[i];
    return add_cut(ex, &row);
}

/* The part of a path row that says how the burns move its constants. */
static void set_gradient(const hm_exchange *ex, hm_row *row)
{
    for (int i = 0; i < 6; i++)
        add_scaled(row->gradient, ex->problem->row_scale[0] * row->constants[i], ex->from_rows[i], 6);
}

static void pass_through_waypoint(hm_exchange *ex)
{
    const hm_problem *problem = ex->problem;
    double time = problem->time[problem->waypoint_node], solution[6][6];
    hm_phase phase = hm_phase_at(&problem->orbit, time);
    hm_ya_solution(&phase, solution);
    for (int i = 0; i < 6; i++) {
        if (isnan(problem->waypoint[i])) continue;
        double to_metres = i < 3 ? 1 : 1 / problem->orbit.mean_motion;
        hm_row row = {.kind = HM_PATH_ROW, .node = problem->waypoint_node, .is_equality = 1, .time = time};
        row.cutoff = time, row.room = to_metres * problem->waypoint[i];
        add_scaled(row.constants, to_metres, solution[i], 6);
        set_gradient(ex, &row);
        add_cut(ex, &row);
    }
}

void hm_cuts_reset(hm_exchange *ex)
{
    const hm_problem *problem = ex->problem;
    const hm_safety *safety = &problem->safety;
    if (safety->faces) {
        hm_hover_basis(&problem->orbit, problem->rules.arrival, ex->hover_basis);
        limit_arrival(ex, HM_DRIFT_ROW, 0, ex->hover_basis[HM_DRIFT]);
    }
    if (!hm_has_path_rules(problem)) return;
    hm_phase arrival = hm_phase_at(&problem->orbit, problem->rules.arrival);
    hm_ya_inverse(&arrival, ex->from_rows);
    if (problem->in_elements) {
        double inverse[6][6];
        memcpy(inverse, ex->from_rows, sizeof inverse);
        for (int i = 0; i < 6; i++) combine6(problem->from_elements, inverse[i], ex->from_rows[i]);
    }
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++) ex->from_rows[i][j] /= problem->row_scale[j];
    if (problem->slack_price > 0) hm_pool_add(ex, (hm_column){.role = HM_PATH_SLACK, .node = -1, .axis = -1});
    if (safety->guess.active) pass_through_waypoint(ex);
}

/* Add a row for each face of the hover box that the orbit after arrival crosses. Returns how many, or -1 if full. */
static int cut_hover(hm_exchange *ex)
{
    const hm_problem *problem = ex->problem;
    double state[6], constants[6], by_constants[6], by_state[6];
    for (int i = 0; i < 6; i++)
        state[i] = problem->goal[i] + (ex->lp.x[ex->lp.slack[i]] - problem->rhs[i]) / problem->row_scale[i];
    apply6(ex->hover_basis, state, constants);
    int added = 0;
    for (int k = 0; k < problem->safety.faces; k++) {
        const hm_face *face = &problem->safety.face[k];
        double enough = face->limit - problem->hover.inset[k] + problem->tolerance;
        if (hm_hover_reach(problem->orbit.e, constants, face->normal, enough, by_constants) <= enough) continue;
        combine6(ex->hover_basis, by_constants, by_state);
        if (!limit_arrival(ex, HM_HOVER_ROW, k, by_state)) return -1;
        added++;
    }
    ex->work += 1 + problem->safety.faces;
    return added;
}

/* Begin a search of the simplex's present answer, as a linear change from the problem's track. */
static void start_search(hm_exchange *ex)
{
    const hm_problem *problem = ex->problem;
    hm_pool_solution(ex, &ex->trial);
    ex->arcs[0] = (hm_arc){.time = -INFINITY};
    for (int k = 0; k < ex->trial.count; k++) {
        const hm_impulse *impulse = &ex->trial.impulses[k];
        hm_arc *arc = &ex->arcs[k + 1];
        *arc = arc[-1];
        arc->time = impulse->time;
        arc->duration = hm_burn_size(problem->rules.cost, impulse->dv) / problem->rules.acceleration;
        memcpy(arc->dv, impulse->dv, sizeof arc->dv);
        hm_track_push(&problem->track, arc->time, arc->dv, arc->pushed);
    }
    hm_search_start(&ex->search, &problem->safety, &problem->track, problem->tolerance);
    ex->search.arcs = ex->arcs, ex->search.arc_count = ex->trial.count + 1;
    if (problem->slack_price > 0) ex->search.slack = ex->trial.slack;
    ex->work += ex->trial.count;
}

/* The zone is not convex. Its tangent is taken where the reference plan comes nearest, so that if that
 * plan is safe it meets every row, and the next one costs no more. */
static hm_face tangent_plane(const hm_problem *problem, hm_view view)
{
    hm_face plane;
    if (norm3(problem->side) > 0)
        return hm_zone_plane(&problem->safety, (double[3]){-problem->side[0], -problem->side[1], -problem->side[2]});
    hm_view_reference(&view, &problem->reference);
    const double *phase = view.solution[1] + 4, *sway = problem->sway;
    for (int end = HM_BEFORE; end <= HM_AFTER; end++) {
        view.position[end][1] += dot(phase, sway, 2);
        view.position[end][2] += sway[2] * (phase[0] * sway[1] - phase[1] * sway[0]);
    }
    hm_zone_clearance(&view, &plane);
    return plane;
}

/* The plane that a row of this face keeps to. The limit on closing has none. */
static hm_face plane_of(const hm_problem *problem, const hm_view *view, int face)
{
    if (face == HM_CLOSING) return (hm_face){{0, 0, 0}, 0, 0};
    return face == HM_ZONE ? tangent_plane(problem, *view) : problem->safety.wall[face];
}

/* Linearise the clearance of one end of the view, into `row`. Returns that clearance. */
static double make_row(const hm_exchange *ex, const hm_view *view, int face, const hm_face *plane, int end, hm_row *row)
{
    const hm_problem *problem = ex->problem;
    const hm_arc *arc = &view->search->arcs[view->arc];
    int is_closing = face == HM_CLOSING;
    hm_gradient gradient;
    double clearance =
        is_closing ? hm_closing_clearance(view, &gradient) : hm_face_clearance(view, plane, end, &gradient);
    double margin = is_closing ? problem->safety.uncertainty.floor
                               : plane->limit - dot(plane->normal, view->position[end], 3) - clearance;
    *row = (hm_row){.kind = HM_PATH_ROW, .node = problem->nodes - 1, .face = face, .time = view->time};
    row->cutoff = hm_cutoff(view, end), row->stretch = view->stretch, row->burn_time = arc->time, row->end = end;
    memcpy(row->constants, gradient.constants, sizeof row->constants);
    if (view->stretch == HM_ON_THE_WAY) row->node = hm_first_node_from(problem, view->time) - 1;
    if (view->stretch == HM_IN_A_BURN) row->node = hm_first_node_from(problem, arc->time) - (end == HM_BEFORE);
    if (is_closing && view->time == arc->time) row->node++; /* the speed just after a burn includes it */
    set_gradient(ex, row);
    add_scaled(row->own, problem->row_scale[0], gradient.own, 3);
    row->slack = problem->slack_price > 0 ? view->slack_weight : 0;
    double used = dot(gradient.constants, arc[end - HM_AFTER].pushed, 6) + dot(gradient.own, arc->dv, 3);
    double asked = clearance - problem->overshoot * (margin + ex->search.slack * view->slack_weight);
    row->room = asked + used + hm_cut_offset(&problem->track, row) - row->slack * ex->search.slack;
    return clearance;
}

/* Add a row for each end that breaks its plane at a violation. Returns how many, or -1 if the simplex is full. */
static int cut_path(hm_exchange *ex, const hm_violation *violation)
{
    hm_view view;
    hm_view_stretch(&view, &ex->search, violation->stretch, violation->arc);
    hm_view_time(&view, violation->time);
    hm_face plane = plane_of(ex->problem, &view, violation->face);
    int added = 0;
    for (int end = hm_first_end(&view); end <= HM_AFTER; end++) {
        hm_row row;
        if (make_row(ex, &view, violation->face, &plane, end, &row) > -ex->problem->tolerance / 2) continue;
        if (!add_cut(ex, &row)) return -1;
        added++;
    }
    ex->work += 6 + ex->lp.columns / 10;
    return added;
}

static void turn_cut(hm_exchange *ex, int index)
{
    hm_row row = ex->rows[index];
    /* The plan may no longer burn at the row's node, so the view is of two arcs that meet there. */
    double time = row.stretch == HM_IN_A_BURN ? row.burn_time : row.cutoff;
    int arc = hm_arc_at(ex->arcs, ex->search.arc_count, time), burns = ex->arcs[arc].time == time;
    if (burns && row.stretch == HM_ON_THE_WAY) arc--, burns = 0; /* such a row leaves out a burn at its instant */
    hm_arc pair[2] = {ex->arcs[arc - burns], ex->arcs[arc]};
    if (!burns) pair[1].time = time, pair[1].duration = 0, memset(pair[1].dv, 0, sizeof pair[1].dv);
    hm_search search = ex->search;
    search.arcs = pair;
    hm_view view;
    hm_view_stretch(&view, &search, row.stretch, 1);
    hm_view_time(&view, row.time);
    hm_face plane = tangent_plane(ex->problem, view);
    make_row(ex, &view, HM_ZONE, &plane, row.end, &row);
    hm_pool_replace_row(ex, index, &row);
}

void hm_exchange_turn_cuts(hm_exchange *ex)
{
    if (!ex->usable) return;
    start_search(ex);
    for (int index = 6; index < ex->lp.rows; index++)
        if (ex->rows[index].kind == HM_PATH_ROW && ex->rows[index].face == HM_ZONE) turn_cut(ex, index);
}

hm_status hm_add_cuts(hm_exchange *ex, int work_limit, int *added)
{
    int violations = 0;
    if (hm_has_path_rules(ex->problem)) {
        if (!ex->searching) start_search(ex);
        ex->search.work = ex->work;
        ex->searching = hm_search_run(&ex->search, work_limit) == HM_BUSY;
        ex->work = ex->search.work;
        if (ex->searching) return HM_BUSY;
        violations = ex->search.violations;
    }
    hm_pool_drop_slack_rows(ex);
    int more = *added = cut_hover(ex);
    for (int k = 0; k < violations && more >= 0; k++)
        if ((more = cut_path(ex, &ex->search.violation[k])) > 0) *added += more;
    return more < 0 && *added <= 0 ? HM_FULL : HM_OK;
}
