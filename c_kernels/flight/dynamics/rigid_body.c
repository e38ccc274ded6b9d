#include "dynamics/rigid_body.h"

#include "math/rotation_private.h"

void hm_rigid_body_start(hm_rigid_body *body)
{
    for (int i = 0; i < 3; i++) cross(body->inertia[(i + 1) % 3], body->inertia[(i + 2) % 3], body->inverse_inertia[i]);
    double determinant = dot(body->inertia[0], body->inverse_inertia[0], 3);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) body->inverse_inertia[i][j] /= determinant;
}

hm_response hm_response_of(const hm_rigid_body *body, int thruster, double open)
{
    const double *column = body->column[thruster];
    hm_response r = {.middle = 0.5};
    double acceleration[3];
    apply3(body->inverse_inertia, column + 3, acceleration);
    add_scaled(r.dv, open / body->mass, column, 3);
    add_scaled(r.rate_change, open, acceleration, 3);
    r.gross_dv = norm3(r.dv), r.gross_rate_change = norm3(r.rate_change);
    return r;
}

static hm_response of_wheels(const hm_rigid_body *body, const double impulse[3])
{
    hm_response r = {.middle = 0.5};
    apply3(body->inverse_inertia, impulse, r.rate_change);
    add_scaled(r.turn, 0.5, r.rate_change, 3);
    r.gross_rate_change = norm3(r.rate_change);
    return r;
}

static void add_response(hm_response *sum, const hm_response *one)
{
    add_scaled(sum->dv, 1, one->dv, 3);
    add_scaled(sum->rate_change, 1, one->rate_change, 3);
    sum->gross_dv = norm2(sum->gross_dv, one->gross_dv);
    sum->gross_rate_change = norm2(sum->gross_rate_change, one->gross_rate_change);
}

hm_response hm_response_of_all(const hm_rigid_body *body, const double open[HM_MAX_THRUSTERS],
                               const double wheel_impulse[3])
{
    hm_response sum = of_wheels(body, wheel_impulse);
    for (int j = 0; j < body->thrusters; j++) {
        if (open[j] == 0) continue;
        hm_response one = hm_response_of(body, j, open[j]);
        add_response(&sum, &one);
    }
    return sum;
}

hm_response hm_response_to(const hm_rigid_body *body, const hm_pulses *pulses)
{
    hm_response sum = of_wheels(body, pulses->wheel_torque);
    double total = 0, moment = 0;
    for (int j = 0; j < body->thrusters; j++) {
        if (pulses->on[j] == 0) continue;
        hm_response one = hm_response_of(body, j, pulses->on[j]);
        double middle = body->lag + pulses->on[j] / 2;
        add_response(&sum, &one);
        add_scaled(sum.turn, 1 - middle, one.rate_change, 3);
        total += one.gross_dv, moment += one.gross_dv * middle;
    }
    if (total > 0) sum.middle = moment / total;
    return sum;
}

void hm_gyroscopic(const hm_rigid_body *body, const double rate[3], const double wheels[3], double acceleration[3])
{
    double momentum[3], torque[3];
    apply3(body->inertia, rate, momentum);
    add_scaled(momentum, 1, wheels, 3);
    cross(momentum, rate, torque);
    apply3(body->inverse_inertia, torque, acceleration);
}
