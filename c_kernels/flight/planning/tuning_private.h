/* The numbers that tune the layout and the check of a plan, and the retreat. */
#pragma once

/* Nodes */
static const double SEARCH_ANGLE = 0.2; /* between samples, in radians of a circular orbit at that radius */
static const double TAIL_GROWTH = 1.5;  /* near the arrival, the ratio of time to go at successive slot edges */
static const double REACTION_TIME = 2;  /* s from the end of a burn until another can correct its error */
static const double IGNORED_E = 0.1;    /* a lower e is ignored, since its noisy estimate would move the nodes */
enum { HEAD_SLOTS = 3 };                /* short slots at the start of a flight's plan */

/* The check allows this much for rounding: in s, and as a share of a burn. */
static const double TIME_SLACK = 1e-7, SIZE_SLACK = 1e-8;

/* The retreat */
static const double RETREAT_BURN_ERROR = 0.03; /* the share of the burn for which its drift keeps a margin */
static const double RETREAT_SIZE_STEP = 1.4;   /* the ratio of one trial size to the last */
static const double RETREAT_ORBITS = 3;        /* for which each trial's drift is followed */
enum { RETREAT_SAMPLES = 192, RETREAT_SIZES = 30, RETREAT_DIRECTIONS = 8 };
