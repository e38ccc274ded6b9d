/* What the board expects to be wrong with its hardware. Every threshold of the filter and of the thruster
 * monitor is so many standard deviations of a figure here; fsw/table/error_model.py fills them in. */
#pragma once

/* A camera, as in fsw/table/records.py. With a period of 0 there is none. */
typedef struct {
    double period_s, noise, bias, half_angle, sun_exclusion, target_size;
    double start[6], start_sigma[6]; /* the believed relative elements at t = 0 */
    double drag_sigma;
} hm_camera;

/* Standard deviations, in m, m/s, m/s2 and radians. Those with three parts are along the LVLH axes. */
typedef struct {
    double relative[6], absolute[6], accelerometer_scale[3];
    double relative_bias[3], absolute_bias[3];
    double range, bearing;
    double accelerometer_noise[3], accelerometer_bias[3];
    double relative_correlated[3]; /* a first-order Gauss-Markov error of the relative position ... */
    double correlation_time;       /* ... and its time constant, s */
    hm_camera camera;
} hm_sensor_errors;

typedef struct {
    double scale, pointing; /* standard deviations: a share of the thrust, and radians about each axis */
    double timing;          /* s; the most by which thrust may lead or lag its plan */
    double tail;            /* s; the longest time constant with which thrust may rise and fall */
    double pulse;           /* s; the standard deviation of a pulse's effective length */
    double scale_per_m_s;   /* the standard deviation of the scale's change with each m/s that is spent */
    double resolution;      /* m/s; above 0 for a vehicle, which closes the loop on each burn to within this */
    int one_engine;         /* the three axes share one scale */
} hm_thruster_errors;
