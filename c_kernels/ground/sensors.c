#include "sensors.h"

#include "forces_private.h"
#include "windows_private.h"

void hm_gnss_read(hm_gnss *gnss, const double noise_lvlh[9])
{
    const hm_truth *truth = gnss->truth;
    const hm_truth_state *state = &truth->state;
    double *fix = gnss->reading + 1, position_error[3], velocity_error[3];
    gnss->reading[0] = truth->time_s;
    for (int i = 0; i < 6; i++)
        fix[i] = gnss->is_relative ? state->offset_eci[i] : state->target_eci[i] + state->offset_eci[i];
    for (int i = 0; i < 3; i++) {
        gnss->correlated_lvlh[i] = gnss->correlated_decay * gnss->correlated_lvlh[i] + noise_lvlh[6 + i];
        position_error[i] = noise_lvlh[i] + gnss->correlated_lvlh[i];
        velocity_error[i] = noise_lvlh[3 + i] + gnss->lag_lvlh[i];
        fix[i] += gnss->bias_eci[i];
    }
    const lvlh_frame frame = lvlh_of(state->target_eci);
    add_from_lvlh(&frame, position_error, fix);
    add_from_lvlh(&frame, velocity_error, fix + 3);
}

int hm_accelerometer_sample(hm_accelerometer *sensor, int edges, const double noise[3])
{
    hm_truth *truth = sensor->truth;
    const double *lag_lvlh = sensor->lag_lvlh;
    hm_windows *windows = &sensor->windows;
    gather_noise(windows, truth->time_s, noise);
    for (int i = 0; i < 3; i++) {
        const double felt = truth->state.sensed_dv[i] + (lag_lvlh[i] - sensor->last_lag_lvlh[i]);
        for (int k = 0; k < windows->count; k++) windows->open[k].dv[i] += felt;
        sensor->last_lag_lvlh[i] = lag_lvlh[i];
        truth->state.sensed_dv[i] = 0;
    }
    hm_window closed;
    if (!pass_edges(windows, edges, &(hm_window){.opened_s = truth->time_s}, &closed)) return 0;
    sensor->reading[0] = truth->time_s;
    for (int i = 0; i < 3; i++)
        sensor->reading[1 + i] = sensor->scale[i] * closed.dv[i] + sensor->bias[i] + closed.noise[i];
    return 1;
}
