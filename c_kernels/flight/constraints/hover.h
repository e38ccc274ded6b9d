/* Hovering: a periodic relative orbit that stays inside a polytope at every instant (Deaconu et al. 2012).
 *
 * The paper states each face as a semidefinite constraint. Here the orbit's furthest reach towards a
 * face is found exactly, and becomes a row of the simplex. The optimum is the same. */
#pragma once
#include "constraints/safety.h"

/* Corrections that make the linear hover constraints hold for the nonlinear orbit. */
typedef struct {
    double inset[HM_MAX_FACES]; /* m that each face moves inward, for margins and nonlinearity */
    double drift;               /* m; the drift constant at which the nonlinear orbit is periodic */
    double drift_allowance;     /* along-track drift that is accepted, m per orbit */
} hm_hover;

/* The furthest that a periodic orbit reaches towards a face: the maximum of normal . position over a revolution.
 *   constants  Yamanaka-Ankersen, m; the drift constant is ignored
 *   enough     m; if finite, only decide whether the reach exceeds it, which is faster
 *   gradient   out, d reach / d constants; with a finite `enough`, valid only if the result exceeds that
 * Returns the reach in m. With a finite `enough`, returns a value above it only if the orbit passes it. */
double hm_hover_reach(double e, const double constants[6], const double normal[3], double enough,
                      double gradient[6]);

/* The matrix (out) from an LVLH state at `time` (s) to its constants, with the secular terms counted from that time. */
void hm_hover_basis(const hm_orbit *orbit, double time, double matrix[6][6]);

/* Returns the change of the along-track constant in one orbit, per unit of drift constant: 6 pi / (1 - e^2)^1.5. */
double hm_drift_an_orbit(double e);

/* Update `inset` and `drift` from the nonlinear track.
 *   search    a finished search of the track's own plan, with a dwell of one orbit
 *   settling  if set, no inset shrinks, so that repeated corrections cannot oscillate
 * Returns the drift beyond the allowance, in m per orbit. */
double hm_hover_correct(hm_hover *hover, const hm_search *search, int settling);
