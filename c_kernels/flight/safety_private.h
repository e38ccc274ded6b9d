/* clearance.c measures one instant, safety.c searches over time, and cuts.c turns what it finds into rows. */
#pragma once
#include "algebra_private.h"
#include "safety.h"

/* One stretch of the plan under test, seen at one time. In a burn there are two ends: the drift without
 * it and the drift with all of it. Those with part of it lie on the line between. */
typedef struct {
    const hm_search *search;
    hm_stretch stretch;
    int arc;
    double push[6][3];           /* from the burn's delta-v to the constants */
    int track_arc[2];            /* of each end, off the way */
    double since, covariance[6][6]; /* errors have grown since then; these are the constants' */
    double along_track, solar;      /* standard deviations of the unmodelled acceleration, as it will be known then */
    double time, radian_time, solution[3][6];
    double position[2][3];
    double bow[3]; /* in a burn, how far the real drifts are from that line, where it is nearest the target */
    double slack_weight;
} hm_view;

enum { HM_BEFORE, HM_AFTER };

/* How the clearance falls: with the constants, and through the margin with the burn's own delta-v. */
typedef struct {
    double constants[6], own[3];
} hm_gradient;

void hm_view_stretch(hm_view *view, const hm_search *search, hm_stretch stretch, int arc);
void hm_view_time(hm_view *view, double time);

/* The burns up to this time count, at one end of the view. */
double hm_cutoff(const hm_view *view, int end);

/* Which ends of the view a plan can still change: from this one to HM_AFTER. */
int hm_first_end(const hm_view *view);

/* `gradient` may be NULL. */
double hm_face_clearance(const hm_view *view, const hm_face *face, int end, hm_gradient *gradient);

/* The clearance from the sphere, and the tangent plane that shows it. */
double hm_sphere_clearance(const hm_view *view, hm_face *plane);

/* The same view of another track's own plan. */
void hm_view_reference(hm_view *view, const hm_track *track);
