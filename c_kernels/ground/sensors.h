/* What GNSS receivers and an accelerometer read of the truth. Each reading is a time tag and then its values.
 *
 * Each sensor points to its truth, and to `lag_lvlh`: the real velocity minus the integrated one while thrust
 * rises or tails off, m/s. The owner keeps both alive. */
#pragma once

#include "truth.h"
#include "windows.h"

typedef struct {
    const hm_truth *truth;
    const double *lag_lvlh;
    int is_relative;    /* chaser minus target; otherwise the chaser */
    double bias_eci[3]; /* on the position, m */
    /* The first-order Gauss-Markov error of the position, m, and the share left after a reading. */
    double correlated_lvlh[3], correlated_decay;
    double reading[7]; /* out: ECI position and velocity */
} hm_gnss;

/* Take a fix.
 *   noise_lvlh  three vectors, m and m/s: of the position, of the velocity, and what drives the correlated error */
void hm_gnss_read(hm_gnss *gnss, const double noise_lvlh[9]);

typedef struct {
    hm_truth *truth;
    const double *lag_lvlh;
    double scale[3]; /* 1 for a perfect one */
    double bias[3];  /* m/s in each reading */
    double last_lag_lvlh[3];
    hm_windows windows;
    double reading[4]; /* out: the thrust's delta-v in the second that ends at the tag */
} hm_accelerometer;

/* Take the delta-v that the truth has gathered since the last call, and clear it there.
 *   edges  HM_WINDOW_OPENS, HM_WINDOW_CLOSES, or both
 *   noise  that of a whole second, m/s
 * Returns whether there is a new reading. */
int hm_accelerometer_sample(hm_accelerometer *sensor, int edges, const double noise[3]);
