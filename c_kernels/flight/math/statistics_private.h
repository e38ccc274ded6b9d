/* The false-alarm rates from which the filter's and the thruster monitor's thresholds follow. */
#pragma once
#include "math/algebra_private.h"

/* Chi-square with three degrees of freedom. */
static const double GATE_CHI_SQUARE = 35;  /* one good reading in ten million is lost */
static const double ALARM_CHI_SQUARE = 50; /* one false alarm in ten thousand million tests */

/* A sequential test between two explanations ends at odds of ten thousand to one (Wald 1947). */
static const double DECISIVE_LOG_ODDS = 9.2;
