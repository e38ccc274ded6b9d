#pragma once

#include <math.h>
#include <string.h>

#include "windows.h"

/* Add a random walk, whose step in a whole second is `noise`, to each open window.
 * Returns the square root of the time since the last edge, by which any such step scales. */
static inline double gather_noise(hm_windows *windows, double time_s, const double noise[3])
{
    const double root_s = sqrt(time_s - windows->time_s);
    windows->time_s = time_s;
    for (int k = 0; k < windows->count; k++)
        for (int i = 0; i < 3; i++) windows->open[k].noise[i] += root_s * noise[i];
    return root_s;
}

/* Close the oldest window into `closed`, and open `fresh`, as `edges` asks. Returns whether one closed. */
static inline int pass_edges(hm_windows *windows, int edges, const hm_window *fresh, hm_window *closed)
{
    /* A window that would have opened before the sensor started has no reading. */
    const int is_whole = windows->count > 0 && windows->time_s - windows->open[0].opened_s > 1 - 1e-6;
    const int closes = (edges & HM_WINDOW_CLOSES) && is_whole;
    if (closes) {
        *closed = windows->open[0];
        memmove(windows->open, windows->open + 1, (size_t)--windows->count * sizeof *closed);
    }
    if ((edges & HM_WINDOW_OPENS) && windows->count < HM_MOST_WINDOWS) windows->open[windows->count++] = *fresh;
    return closes;
}
