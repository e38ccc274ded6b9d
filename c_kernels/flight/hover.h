/* A periodic orbit inside a polytope, at every instant (Deaconu, Louembet and Theron, 2012).
 *
 * The paper states each face as a semidefinite constraint. Here the orbit's furthest reach towards a
 * face is found exactly, and becomes a row of the simplex. The optimum is the same. */
#pragma once
#include "safety.h"

typedef struct {
    double inset[HM_MAX_FACES]; /* margins, and what the real orbit adds to the linear one */
    double drift;               /* the linear drift constant with which the real orbit closes */
    double drift_allowance;     /* m an orbit */
} hm_hover;

/* The largest normal . position on the periodic orbit of these constants, whose drift is ignored, and
 * how that changes with them. With a finite `enough`, it only finds a point beyond that, if there is one. */
double hm_hover_reach(double e, const double constants[6], const double normal[3], double enough,
                      double gradient[6]);

/* From a state to its constants, with time counted from that moment. */
void hm_hover_basis(const hm_orbit *orbit, double time, double matrix[6][6]);

/* Along-track metres an orbit, for a unit of the drift constant. */
double hm_drift_an_orbit(double e);

/* Learn `inset` and `drift` from a search of the track, whose dwell is an orbit. With `settling`, no
 * inset shrinks. Returns the drift that is left beyond the allowance, in m an orbit. */
double hm_hover_correct(hm_hover *hover, const hm_search *search, int settling);
