#include "sensors.h"

#include "forces_private.h"

static void add_errors(double reading_eci[6], const double bias_eci[3], const lvlh_frame *frame,
                       const double noise_lvlh[6])
{
    for (int i = 0; i < 3; i++) reading_eci[i] += bias_eci[i];
    add_from_lvlh(frame, noise_lvlh, reading_eci);
    add_from_lvlh(frame, noise_lvlh + 3, reading_eci + 3);
}

hm_truth_status hm_sensors_read(hm_sensors *sensors, hm_truth *truth, double time_s, const double noise_lvlh[18])
{
    const hm_truth_status status = hm_truth_advance(truth, time_s);
    if (status != HM_TRUTH_OK) return status;

    hm_truth_state *state = &truth->state;
    sensors->relative_eci[0] = sensors->absolute_eci[0] = sensors->accelerometer_lvlh[0] = time_s;
    for (int i = 0; i < 6; i++) {
        sensors->relative_eci[1 + i] = state->offset_eci[i];
        sensors->absolute_eci[1 + i] = state->target_eci[i] + state->offset_eci[i];
    }
    const lvlh_frame frame = lvlh_of(state->target_eci);
    double relative_lvlh[6], absolute_lvlh[6];
    for (int i = 0; i < 3; i++) {
        const double lag = sensors->lag_lvlh[i];
        sensors->correlated_lvlh[i] = sensors->correlated_decay * sensors->correlated_lvlh[i] + noise_lvlh[15 + i];
        relative_lvlh[i] = noise_lvlh[i] + sensors->correlated_lvlh[i];
        relative_lvlh[3 + i] = noise_lvlh[3 + i] + lag;
        absolute_lvlh[i] = noise_lvlh[6 + i];
        absolute_lvlh[3 + i] = noise_lvlh[9 + i] + lag;

        const double felt = state->thrust_dv_lvlh[i] + (lag - sensors->last_lag_lvlh[i]);
        sensors->accelerometer_lvlh[1 + i] =
            sensors->accelerometer_scale[i] * felt + sensors->accelerometer_bias[i] + noise_lvlh[12 + i];
        sensors->last_lag_lvlh[i] = lag;
        state->thrust_dv_lvlh[i] = sensors->lag_lvlh[i] = 0;
    }
    add_errors(sensors->relative_eci + 1, sensors->relative_bias_eci, &frame, relative_lvlh);
    add_errors(sensors->absolute_eci + 1, sensors->absolute_bias_eci, &frame, absolute_lvlh);
    return HM_TRUTH_OK;
}
