/* The bounds of a cutting plane's row. They follow the track and the right-hand side, so a warm start renews them. */
#include "solver/exchange_private.h"

int hm_has_path_rules(const hm_problem *problem)
{
    const hm_safety *safety = &problem->safety;
    return !problem->free_times && (safety->walls || safety->keep_out > 0 || safety->max_closing > 0);
}

int hm_has_cuts(const hm_problem *problem) { return hm_has_path_rules(problem) || problem->safety.faces; }

double hm_cut_offset(const hm_track *track, const hm_row *row)
{
    int arc = hm_arc_at(track->arc, track->arcs, row->cutoff);
    double constants[6];
    hm_track_constants(track, arc, row->time, constants);
    return dot(row->constants, constants, 6) - dot(row->constants, track->arc[arc].pushed, 6);
}

void hm_cut_bounds(const hm_problem *problem, const hm_row *row, double *lower, double *upper)
{
    const hm_hover *hover = &problem->hover;
    double scale = problem->row_scale[0], rest = 0;
    *lower = -INFINITY;
    if (row->kind == HM_PATH_ROW) {
        *upper = scale * (row->room - hm_cut_offset(&problem->track, row));
        if (row->is_equality) *lower = *upper;
        return;
    }
    for (int i = 0; i < 6; i++)
        rest += row->gradient[i] * (problem->goal[i] * problem->row_scale[i] - problem->rhs[i]);
    if (row->kind == HM_HOVER_ROW) {
        *upper = scale * (problem->safety.face[row->face].limit - hover->inset[row->face]) - rest;
        return;
    }
    double allowance = hover->drift_allowance / hm_drift_an_orbit(problem->orbit.e);
    *lower = scale * (hover->drift - allowance) - rest;
    *upper = scale * (hover->drift + allowance) - rest;
}
