/* clearance.c measures one instant, safety.c searches over time, and cuts.c turns what it finds into rows. */
#pragma once
#include "constraints/safety.h"
#include "math/algebra_private.h"

/* One stretch of the plan under test, evaluated at one time. For a burn it has two "ends": the drift without the burn
 * (HM_BEFORE) and the drift with all of it (HM_AFTER). In the linear model, the drift after any fraction of the burn
 * lies on the line between them. Other stretches use only HM_AFTER. */
typedef struct {
    const hm_search *search;
    hm_stretch stretch;
    int arc;
    double dv[3];                /* of the arc's burn */
    double bulge;                /* a finite burn, cut short, acts a little early: its drifts leave that line by this */
    int is_steady;               /* `constants` are set, and are the same at every time */
    double push[6][3];           /* from the burn's delta-v to the constants */
    int track_arc[2];            /* the track's arc for each end; unused with HM_ON_THE_WAY */
    double since, covariance[6][6]; /* when errors began to grow freely; the covariance of the constants */
    double along_track, solar;      /* standard deviations of the unmodelled acceleration, as it will be known then */
    double time, radian_time, solution[3][6], constants[2][6];
    hm_phase phase;
    double position[2][3], radius, climb; /* the target's radius and slope, where the zone follows its orbit */
    double rate[3][6], velocity[3]; /* as `solution` and `position`; only on the way, with a limit on closing */
    double bow[3]; /* in a burn, how far the real drifts are from that line, where it is nearest the target */
    double slack_weight; /* the fraction of the path slack that applies here */
} hm_view;

static inline int hm_watches_closing(const hm_view *view)
{
    return view->stretch == HM_ON_THE_WAY && view->search->safety->max_closing > 0;
}

/* Whether the search is of a solver's trial. The plan that comes of it is searched again, with no short cut. */
static inline int hm_is_trial(const hm_search *search) { return search->arcs != search->track->arc; }

/* Only a track from the linear model has no interpolation error. */
static inline int hm_is_linear(const hm_search *search) { return search->track->interpolation_error == 0; }

/* Whether every drift is one of the linear model, with a fixed margin. */
static inline int hm_is_exact(const hm_search *search)
{
    const hm_safety *safety = search->safety;
    return safety->uncertainty.sigmas == 0 && !safety->axes_stop_apart && hm_is_linear(search);
}

enum { HM_BEFORE, HM_AFTER };

/* The gradient of minus the clearance: in the constants, and, through the margin, in the burn's own delta-v. */
typedef struct {
    double constants[6], own[3];
} hm_gradient;

/* Choose a stretch, and then any number of times on it. */
void hm_view_stretch(hm_view *view, const hm_search *search, hm_stretch stretch, int arc);
void hm_view_time(hm_view *view, double time);

/* Returns the time up to which burns have been made, at one end of the view. */
double hm_cutoff(const hm_view *view, int end);

/* Returns the first end that a plan can still change: HM_BEFORE, or HM_AFTER if only that one. */
static inline int hm_first_end(const hm_view *view)
{
    const hm_search *search = view->search;
    int too_late = search->arcs[view->arc].time <= search->safety->first_chance;
    return view->stretch == HM_IN_A_BURN && !too_late ? HM_BEFORE : HM_AFTER;
}

/* Returns how far inside a face one end is, in m, net of margins. `gradient` (out) may be NULL. */
double hm_face_clearance(const hm_view *view, const hm_face *face, int end, hm_gradient *gradient);

/* Returns the clearance from the zone. `plane` (out, or NULL) is the tangent plane that shows it. */
double hm_zone_clearance(const hm_view *view, hm_face *plane);

/* Returns the factor on one coordinate that makes the zone a sphere of radius `keep_out`. */
static inline double hm_zone_scale(const hm_safety *safety, int axis)
{
    return axis == 0 && safety->clear_of_axis ? 0 : 1 + safety->flattening[axis];
}

/* Returns the square of one end's distance from the zone's centre, in those coordinates. */
static inline double hm_zone_reach(const hm_view *view, int end)
{
    double sum = 0;
    for (int i = 0; i < 3; i++) sum += square(hm_zone_scale(view->search->safety, i) * view->position[end][i]);
    return sum;
}

/* Returns for how long, in s, both ends are sure to stay beyond the zone along-track; 0 if they may not. The bound is
 * proved only if `hm_is_exact`. Otherwise it supposes that margins grow no faster than the square of the time. */
double hm_time_beyond_zone(const hm_view *view);

/* The zone's tangent plane with this unit normal, which points into the zone. */
hm_face hm_zone_plane(const hm_safety *safety, const double normal[3]);

/* The clearance from the limit on closing speed. `gradient` may be NULL. */
double hm_closing_clearance(const hm_view *view, hm_gradient *gradient);

/* Replace the view's positions by those of another track's own plan. */
void hm_view_reference(hm_view *view, const hm_track *track);
