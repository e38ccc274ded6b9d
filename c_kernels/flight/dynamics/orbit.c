#include "dynamics/orbit.h"

#include "math/algebra_private.h"

static const double SMALL_ANGLE = 0.04; /* below this, the series in turned() are exact to rounding */

static hm_angle turned(hm_angle from, double step)
{
    double angle = from.angle + step, s = step * step;
    if (fabs(step) > SMALL_ANGLE) return (hm_angle){angle, sin(angle), cos(angle)};
    double sine = step + step * s * (-1. / 6 + s * (1. / 120 - s * (1. / 5040)));
    double fall = s * (1. / 2 - s * (1. / 24 - s * (1. / 720 - s * (1. / 40320)))); /* 1 less the cosine */
    return (hm_angle){angle, from.sine + (from.cosine * sine - from.sine * fall),
                      from.cosine - (from.sine * sine + from.cosine * fall)};
}

hm_angle hm_eccentric_anomaly(double e, double mean_anomaly)
{
    double whole_turns = 2 * HM_PI * floor(mean_anomaly / (2 * HM_PI) + 0.5);
    double reduced = mean_anomaly - whole_turns;
    /* Halley's method, from Danby's starting value unless the mean anomaly itself is near enough. */
    double first = e < SMALL_ANGLE / 2 ? reduced : reduced + copysign(0.85 * e, reduced);
    hm_angle at = {first, sin(first), cos(first)};
    for (int i = 0; i < 60; i++) {
        double error = at.angle - e * at.sine - reduced, slope = 1 - e * at.cosine;
        double step = -error * slope / larger(slope * slope - 0.5 * error * e * at.sine, 0.25 * slope * slope);
        at = turned(at, step);
        if (step * step < 4e-12 * slope) break;
    }
    at.angle += whole_turns;
    return at;
}

static double half_angle_factor(double e) { return e / (1 + sqrt(1 - e * e)); }

double hm_true_anomaly(double e, double mean_anomaly)
{
    hm_angle eccentric = hm_eccentric_anomaly(e, mean_anomaly);
    double beta = half_angle_factor(e);
    return eccentric.angle + 2 * atan(beta * eccentric.sine / (1 - beta * eccentric.cosine));
}

hm_status hm_orbit_from_state(const double eci[6], double time, double j2, hm_orbit *orbit)
{
    double momentum[3];
    cross(eci, eci + 3, momentum);
    double r = norm3(eci), h = norm3(momentum);
    double e_cos = h * h / (HM_MU * r) - 1, e_sin = dot(eci, eci + 3, 3) * h / (HM_MU * r);
    double e = norm2(e_cos, e_sin), true_anomaly = atan2(e_sin, e_cos);
    double oblateness = 0.5 * j2 * square(HM_EARTH_RADIUS / r) * (3 * square(eci[2] / r) - 1);
    double energy = 0.5 * dot(eci + 3, eci + 3, 3) - HM_MU / r * (1 - oblateness);
    if (!(e < 1 && energy < 0)) return HM_BAD_INPUT;

    double beta = half_angle_factor(e);
    double eccentric = true_anomaly - 2 * atan(beta * sin(true_anomaly) / (1 + beta * cos(true_anomaly)));
    *orbit = (hm_orbit){-2 * energy * sqrt(-2 * energy) / HM_MU, e, time, eccentric - e * sin(eccentric)};
    return HM_OK;
}

double hm_lvlh_axes(const double target_eci[6], double axes[3][3])
{
    double momentum[3];
    cross(target_eci, target_eci + 3, momentum);
    double over_r = 1 / norm3(target_eci), h = norm3(momentum);
    for (int i = 0; i < 3; i++) {
        axes[1][i] = -momentum[i] / h;
        axes[2][i] = -target_eci[i] * over_r;
    }
    cross(axes[1], axes[2], axes[0]);
    return h * over_r * over_r;
}

void hm_lvlh_matrix(const double target_eci[6], double matrix[6][6])
{
    double axes[3][3], rate = hm_lvlh_axes(target_eci, axes);
    memset(matrix, 0, 36 * sizeof(double));
    for (int j = 0; j < 3; j++) {
        for (int i = 0; i < 3; i++) matrix[i][j] = matrix[3 + i][3 + j] = axes[i][j];
        matrix[3][j] = rate * axes[2][j];
        matrix[5][j] = -rate * axes[0][j];
    }
}

void hm_lvlh_from_eci(const double target_eci[6], const double offset_eci[6], double lvlh[6])
{
    double matrix[6][6];
    hm_lvlh_matrix(target_eci, matrix);
    apply6(matrix, offset_eci, lvlh);
}

void hm_eci_from_lvlh(const double target_eci[6], const double lvlh[6], double offset_eci[6])
{
    double axes[3][3], rate = hm_lvlh_axes(target_eci, axes);
    double velocity[3] = {lvlh[3] - rate * lvlh[2], lvlh[4], lvlh[5] + rate * lvlh[0]};
    memset(offset_eci, 0, 6 * sizeof(double));
    for (int i = 0; i < 3; i++) {
        add_scaled(offset_eci, lvlh[i], axes[i], 3);
        add_scaled(offset_eci + 3, velocity[i], axes[i], 3);
    }
}
