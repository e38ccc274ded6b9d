#include "sensors.h"

#include "forces_private.h"

static void spoil(double reading_eci[6], const double bias_eci[3], const lvlh_frame *frame, const double noise_lvlh[6])
{
    for (int i = 0; i < 3; i++) reading_eci[i] += bias_eci[i];
    add_from_lvlh(frame, noise_lvlh, reading_eci);
    add_from_lvlh(frame, noise_lvlh + 3, reading_eci + 3);
}

hm_truth_status hm_sensors_read(hm_sensors *sensors, hm_truth *truth, double time_s, const double noise_lvlh[12])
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
    spoil(sensors->relative_eci + 1, sensors->relative_bias_eci, &frame, noise_lvlh);
    spoil(sensors->absolute_eci + 1, sensors->absolute_bias_eci, &frame, noise_lvlh + 6);
    for (int i = 0; i < 3; i++) {
        sensors->accelerometer_lvlh[1 + i] = sensors->accelerometer_scale[i] * state->thrust_dv_lvlh[i];
        state->thrust_dv_lvlh[i] = 0;
    }
    return HM_TRUTH_OK;
}
