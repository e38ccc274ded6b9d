#include "ports.h"

#include <string.h>

#include "rotation_private.h"

static quaternion docking_frame(const hm_ports *ports, const lvlh_frame *frame)
{
    const quaternion lvlh = from_axes(frame->axes_eci), quarter_turn = {{sqrt(0.5), 0, sqrt(0.5), 0}};
    return ports->is_rbar ? product(lvlh, quarter_turn) : lvlh;
}

void hm_ports_turn_target(const hm_ports *ports, double time_s, hm_pose *pose)
{
    const lvlh_frame frame = lvlh_of(pose->target_eci);
    double angle[3], angle_rate[3], coning[3], with_orbit[3] = {0, -frame.rate, 0};
    for (int i = 0; i < 3; i++) {
        const double phase = ports->frequency * time_s + ports->phase[i];
        angle[i] = ports->error[i] + (ports->swing > 0 ? ports->swing * sin(phase) : 0);
        angle_rate[i] = ports->swing > 0 ? ports->swing * ports->frequency * cos(phase) : 0;
    }
    const quaternion turn = from_rotation_vector(angle), attitude = product(docking_frame(ports, &frame), turn);
    memcpy(pose->target.attitude, attitude.q, sizeof attitude.q);
    /* A rotation vector a that changes at a' gives the body rate a' - (a x a') / 2, to second order in a. */
    rotate(inverse(turn), with_orbit, with_orbit);
    cross(angle, angle_rate, coning);
    for (int i = 0; i < 3; i++) pose->target.rate[i] = with_orbit[i] + angle_rate[i] - coning[i] / 2;
}

void hm_ports_relate(const hm_ports *ports, const hm_pose *pose, hm_port_state *state)
{
    const lvlh_frame frame = lvlh_of(pose->target_eci);
    const quaternion target = quaternion_of(pose->target.attitude), chaser = quaternion_of(pose->chaser.attitude);
    const quaternion to_docking = inverse(docking_frame(ports, &frame)), relative = product(inverse(target), chaser);
    to_rotation_vector(product(to_docking, chaser), state->attitude);
    to_rotation_vector(relative, state->misalignment);

    double arm[3], port[3], chaser_rate[3], arm_velocity[3], swept[3];
    rotate(relative, ports->chaser_port, arm);
    rotate(relative, pose->chaser.rate, chaser_rate);
    rotate(inverse(target), pose->offset_eci, port);
    rotate(inverse(target), pose->offset_eci + 3, state->velocity);
    for (int i = 0; i < 3; i++) port[i] += arm[i];
    cross(chaser_rate, arm, arm_velocity);
    cross(pose->target.rate, port, swept);
    for (int i = 0; i < 3; i++) {
        state->position[i] = port[i] - ports->target_port[i];
        state->velocity[i] += arm_velocity[i] - swept[i];
        state->rate[i] = chaser_rate[i] - pose->target.rate[i];
    }
    rotate(product(to_docking, target), state->position, state->offset);
}
