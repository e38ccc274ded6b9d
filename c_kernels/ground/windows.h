/* A gyro's or an accelerometer's reading covers the second that ends at its time tag. Above 1 Hz these windows
 * overlap, and then they share the noise of the time that they have in common. */
#pragma once

#define HM_WINDOW_OPENS 1
#define HM_WINDOW_CLOSES 2
#define HM_MOST_WINDOWS 10 /* open at once, at 10 Hz */

typedef struct {
    double opened_s;
    double noise[3];    /* gathered so far */
    double dv[3];       /* an accelerometer's: gathered so far */
    double attitude[4]; /* a gyro's: the true one as the window opened */
} hm_window;

typedef struct {
    double time_s; /* of the last edge */
    int count;
    hm_window open[HM_MOST_WINDOWS]; /* the oldest first */
} hm_windows;
