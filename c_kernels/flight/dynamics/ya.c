#include "dynamics/ya.h"

#include "math/algebra_private.h"

enum { X, Y, Z };

hm_phase hm_phase_at(const hm_orbit *target, double time)
{
    double e = target->e, eta = sqrt((1 - e) * (1 + e)), since = time - target->epoch;
    hm_angle eccentric = hm_eccentric_anomaly(e, target->mean_anomaly + target->mean_motion * since);
    double a_over_r = 1 / (1 - e * eccentric.cosine), rate = target->mean_motion / (eta * eta * eta);
    return (hm_phase){e, rate, eta * eccentric.sine * a_over_r, (eccentric.cosine - e) * a_over_r, rate * since};
}

void hm_ya_solution(const hm_phase *phase, double matrix[6][6])
{
    double e = phase->e, sine = phase->sine, cosine = phase->cosine, j = phase->elapsed;
    double rho = 1 + e * cosine, over_rho = 1 / rho, s = rho * sine, c = rho * cosine, g = 1 + over_rho;
    double ds = cosine + e * (cosine * cosine - sine * sine), dc = -sine - 2 * e * sine * cosine;
    /* The paper's variables: each coordinate times rho, and its derivative in true anomaly. */
    const double scaled[6][6] = {
        {1, -c * g, s * g, 3 * rho * rho * j, 0, 0},
        {0, 0, 0, 0, cosine, sine},
        {0, s, c, 2 - 3 * e * s * j, 0, 0},
        {0, 2 * s, 2 * c - e, 3 - 6 * e * s * j, 0, 0},
        {0, 0, 0, 0, -sine, cosine},
        {0, ds, dc, -3 * e * (ds * j + sine * over_rho), 0, 0},
    };
    for (int axis = X; axis <= Z; axis++)
        for (int k = 0; k < 6; k++) {
            matrix[axis][k] = scaled[axis][k] * over_rho;
            matrix[3 + axis][k] = phase->rate * (e * sine * scaled[axis][k] + rho * scaled[3 + axis][k]);
        }
}

void hm_ya_position(const hm_phase *phase, double matrix[3][6])
{
    double e = phase->e, sine = phase->sine, cosine = phase->cosine, j = phase->elapsed;
    double rho = 1 + e * cosine, over_rho = 1 / rho, g = 1 + over_rho;
    const double rows[3][6] = {
        {over_rho, -cosine * g, sine * g, 3 * rho * j, 0, 0},
        {0, 0, 0, 0, cosine * over_rho, sine * over_rho},
        {0, sine, cosine, 2 * over_rho - 3 * e * sine * j, 0, 0},
    };
    memcpy(matrix, rows, sizeof rows);
}

double hm_radian_time(const hm_phase *phase)
{
    double rho = 1 + phase->e * phase->cosine;
    return 1 / (phase->rate * rho * sqrt(rho));
}

void hm_ya_inverse(const hm_phase *phase, double matrix[6][6])
{
    double e = phase->e, sine = phase->sine, cosine = phase->cosine, j = phase->elapsed;
    double rho = 1 + e * cosine, over_rho = 1 / rho, s = rho * sine, c = rho * cosine, g = 1 + over_rho;
    double k = 1 / ((1 - e) * (1 + e)), per_speed = over_rho / phase->rate;
    double scaled[6][6] = {
        {1, 0, k * 3 * e * sine * g, k * -e * s * g, 0, k * (2 - e * c)},
        {0, 0, k * -3 * sine * (rho + e * e) * over_rho, k * s * g, 0, k * (c - 2 * e)},
        {0, 0, k * -3 * (cosine + e), k * (c * g + e), 0, k * -s},
        {0, 0, k * 3 * rho - 1, k * -rho * rho, 0, k * e * s},
        {0, cosine, 0, 0, -sine, 0},
        {0, sine, 0, 0, cosine, 0},
    };
    /* Time enters only by moving the first two constants at the drift's rate. */
    add_scaled(scaled[0], -3 * j, scaled[HM_DRIFT], 6);
    add_scaled(scaled[1], 3 * e * j, scaled[HM_DRIFT], 6);
    for (int row = 0; row < 6; row++)
        for (int axis = X; axis <= Z; axis++) {
            matrix[row][axis] = rho * scaled[row][axis] - e * sine * scaled[row][3 + axis];
            matrix[row][3 + axis] = scaled[row][3 + axis] * per_speed;
        }
}

double hm_radian_time_at(const hm_orbit *target, double time)
{
    hm_phase phase = hm_phase_at(target, time);
    return hm_radian_time(&phase);
}

void hm_ya_acceleration(const hm_phase *phase, const double lvlh[6], double acceleration[3])
{
    double rho = 1 + phase->e * phase->cosine, spin = phase->rate * rho * rho;
    double gravity = phase->rate * spin * rho, spin_rate = -2 * gravity * phase->e * phase->sine;
    acceleration[X] = 2 * spin * lvlh[3 + Z] + spin_rate * lvlh[Z] + (spin * spin - gravity) * lvlh[X];
    acceleration[Y] = -gravity * lvlh[Y];
    acceleration[Z] = -2 * spin * lvlh[3 + X] - spin_rate * lvlh[X] + (spin * spin + 2 * gravity) * lvlh[Z];
}

void hm_ya_transition(const hm_orbit *target, double from_time, double to_time, double matrix[6][6])
{
    hm_phase from = hm_phase_at(target, from_time), to = hm_phase_at(target, to_time);
    from.elapsed = 0; /* counting from here avoids cancellation far from the epoch */
    to.elapsed = to.rate * (to_time - from_time);
    double solution[6][6], inverse[6][6];
    hm_ya_solution(&to, solution);
    hm_ya_inverse(&from, inverse);
    multiply6(solution, inverse, matrix);
}

void hm_ya_propagate(const hm_orbit *target, double from_time, double to_time, double lvlh[6])
{
    double transition[6][6], before[6];
    memcpy(before, lvlh, sizeof before);
    hm_ya_transition(target, from_time, to_time, transition);
    apply6(transition, before, lvlh);
}

void hm_ya_sigmas(const hm_orbit *target, double from_time, double to_time, double covariance[6][6],
                  double spread[6])
{
    double transition[6][6], product[6];
    hm_ya_transition(target, from_time, to_time, transition);
    for (int i = 0; i < 6; i++) {
        apply6(covariance, transition[i], product);
        spread[i] = sqrt(larger(dot(transition[i], product, 6), 0));
    }
}

double hm_ya_pull(const hm_orbit *target, double time, const double lvlh[6])
{
    hm_phase phase = hm_phase_at(target, time);
    double acceleration[3];
    hm_ya_acceleration(&phase, lvlh, acceleration);
    return norm3(acceleration);
}

void hm_ya_close_orbit(const hm_orbit *target, double time, double lvlh[6])
{
    hm_phase phase = hm_phase_at(target, time);
    double inverse[6][6];
    hm_ya_inverse(&phase, inverse);
    lvlh[3 + X] -= dot(inverse[HM_DRIFT], lvlh, 6) / inverse[HM_DRIFT][3 + X];
}
