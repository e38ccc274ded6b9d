#include "dynamics/elements.h"

#include "dynamics/orbit.h"
#include "dynamics/tuning_private.h"
#include "math/algebra_private.h"

typedef struct {
    double a, u, ex, ey, i, node;
} elements_of_orbit;

/* Unit vectors in the orbit's plane: to the ascending node, and a quarter turn on. */
static void plane_axes(const double state[6], double normal[3], double to_node[3], double ahead[3])
{
    cross(state, state + 3, normal);
    double size = norm3(normal), level = larger(norm2(normal[0], normal[1]), 1e-300);
    to_node[0] = -normal[1] / level, to_node[1] = normal[0] / level, to_node[2] = 0;
    for (int i = 0; i < 3; i++) normal[i] /= size;
    cross(normal, to_node, ahead);
}

static elements_of_orbit mean_elements(const double state[6], double j2)
{
    double normal[3], to_node[3], ahead[3], e[3], r = norm3(state), v2 = dot(state + 3, state + 3, 3);
    plane_axes(state, normal, to_node, ahead);
    for (int i = 0; i < 3; i++) e[i] = ((v2 - HM_MU / r) * state[i] - dot(state, state + 3, 3) * state[3 + i]) / HM_MU;
    elements_of_orbit o = {.a = 1 / (2 / r - v2 / HM_MU), .ex = dot(e, to_node, 3), .ey = dot(e, ahead, 3)};
    double s = norm2(normal[0], normal[1]), c = normal[2];
    o.i = atan2(s, c), o.node = atan2(to_node[1], to_node[0]);

    /* From the true argument of latitude to the mean one, in a form that holds at e = 0. */
    double latitude = atan2(dot(state, ahead, 3), dot(state, to_node, 3)), root = sqrt(1 - o.ex * o.ex - o.ey * o.ey);
    double e_cos = o.ex * cos(latitude) + o.ey * sin(latitude), e_sin = o.ex * sin(latitude) - o.ey * cos(latitude);
    double u = latitude - 2 * atan2(e_sin, 1 + root + e_cos) - root * e_sin / (1 + e_cos);

    double gamma = 1.5 * j2 * square(HM_EARTH_RADIUS / o.a), ratio = o.a / r;
    double flattening = ratio * ratio * ratio * (1 - 3 * square(state[2] / r)) - 1 + 1.5 * s * s;
    o.a -= j2 * square(HM_EARTH_RADIUS) / o.a * flattening;
    o.u = u - gamma * (1.25 * s * s - 0.5) * sin(2 * u);
    o.ex -= gamma * ((1 - 1.25 * s * s) * cos(u) + 7.0 / 12 * s * s * cos(3 * u));
    o.ey -= gamma * ((1 - 1.75 * s * s) * sin(u) + 7.0 / 12 * s * s * sin(3 * u));
    o.i -= gamma / 2 * s * c * cos(2 * u);
    o.node -= gamma / 2 * c * sin(2 * u);
    return o;
}

void hm_relative_elements(const double target_eci[6], const double offset_eci[6], double j2, double elements[6])
{
    double chaser_eci[6];
    for (int i = 0; i < 6; i++) chaser_eci[i] = target_eci[i] + offset_eci[i];
    elements_of_orbit target = mean_elements(target_eci, j2), chaser = mean_elements(chaser_eci, j2);
    double node = remainder(chaser.node - target.node, 2 * HM_PI), a = target.a;
    elements[0] = chaser.a - a;
    elements[1] = a * remainder(chaser.u - target.u + node * cos(target.i), 2 * HM_PI);
    elements[2] = a * (chaser.ex - target.ex), elements[3] = a * (chaser.ey - target.ey);
    elements[4] = a * (chaser.i - target.i), elements[5] = a * node * sin(target.i);
}

void hm_offset_from_elements(const double target_eci[6], const double elements[6], double j2, double offset_eci[6])
{
    double inverse[6][6], lvlh[6] = {0}, error[6] = {0}, step[6];
    hm_elements_inverse(target_eci, inverse);
    for (int k = 0; k < ELEMENTS_NEWTON_STEPS; k++) {
        for (int i = 0; i < 6; i++) error[i] = elements[i] - error[i];
        apply6(inverse, error, step);
        add_scaled(lvlh, 1, step, 6);
        hm_eci_from_lvlh(target_eci, lvlh, offset_eci);
        hm_relative_elements(target_eci, offset_eci, j2, error);
    }
}

/* The cosine and sine of the argument of latitude. Returns the mean motion of a circle of this radius. */
static double latitude_of(const double target_eci[6], double *c, double *s)
{
    double normal[3], to_node[3], ahead[3], r = norm3(target_eci);
    plane_axes(target_eci, normal, to_node, ahead);
    *c = dot(target_eci, to_node, 3) / r, *s = dot(target_eci, ahead, 3) / r;
    return sqrt(HM_MU / (r * r * r));
}

void hm_elements_matrix(const double target_eci[6], double matrix[6][6])
{
    double c, s, n = latitude_of(target_eci, &c, &s);
    const double rows[6][6] = {
        {0, 0, -4, 2 / n, 0, 0},
        {1, 0, 0, 0, 0, 2 / n},
        {0, 0, -3 * c, 2 * c / n, 0, -s / n},
        {0, 0, -3 * s, 2 * s / n, 0, c / n},
        {0, -s, 0, 0, -c / n, 0},
        {0, c, 0, 0, -s / n, 0},
    };
    memcpy(matrix, rows, sizeof rows);
}

void hm_elements_inverse(const double target_eci[6], double matrix[6][6])
{
    double c, s, n = latitude_of(target_eci, &c, &s);
    const double rows[6][6] = {
        {0, 1, 2 * s, -2 * c, 0, 0},
        {0, 0, 0, 0, -s, c},
        {-1, 0, c, s, 0, 0},
        {-1.5 * n, 0, 2 * n * c, 2 * n * s, 0, 0},
        {0, 0, 0, 0, -n * c, -n * s},
        {0, 0, -n * s, n * c, 0, 0},
    };
    memcpy(matrix, rows, sizeof rows);
}
