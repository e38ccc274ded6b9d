#include "atmosphere.h"
#include "forces_private.h"

static const double FLATTENING = 1 / 298.257223563, EARTH_SPIN = 7.292115e-5;
/* EGM96, unnormalised, by degree. */
static const double ZONALS[7] = {0, 0, 1.08262668e-3, -2.53265649e-6, -1.61962159e-6, -2.27296083e-7, 5.40681239e-7};
/* The rate of the Earth rotation angle; the air turns at WGS 84's rounding of it. */
static const double EARTH_RATE = 7.292115146706979e-5;
static const double SUN_MU = 1.32712440041e20, MOON_MU = 4.902800118e12; /* DE440 */
static const double AU = 149597870700.0, SOLAR_PRESSURE = 4.56e-6;       /* N/m2 at 1 au */
static const double REENTRY_ALTITUDE_M = 100e3;
/* Here the air is 1e-29 kg/m3, far below rounding. */
static const double VACUUM_ALTITUDE_M = 10e6;

/* Height above the ellipsoid, to second order in the flattening; the latitude is geocentric. */
static double altitude(double r, double sin_latitude)
{
    const double s2 = sin_latitude * sin_latitude, second_order = FLATTENING * FLATTENING * s2 * (1 - s2);
    const double ground = EARTH_RADIUS * (1 - FLATTENING * s2 - 1.5 * second_order);
    return (r - ground) * (1 - 2 * second_order * ground / r);
}

/* Zonal gravity and drag on one body; `drag` is its Cd area / mass. */
static void perturb(int zonal_degree, double drag, const double body_eci[6], double acceleration[3])
{
    const double *position = body_eci, *velocity = body_eci + 3;
    const double r = sqrt(dot(position, position)), per_r = 1 / r, s = position[2] * per_r;

    /* Degree n adds Jn (Re/r)^n (P'[n+1](s) radial - P'[n](s) polar), in units of mu/r2. */
    const double s2 = s * s;
    const double slopes[8] = {
        0,
        1,
        3 * s,
        7.5 * s2 - 1.5,
        (17.5 * s2 - 7.5) * s,
        (39.375 * s2 - 26.25) * s2 + 1.875,
        ((86.625 * s2 - 78.75) * s2 + 13.125) * s,
        ((187.6875 * s2 - 216.5625) * s2 + 59.0625) * s2 - 2.1875,
    };
    const double ratio = EARTH_RADIUS * per_r;
    double radial = 0, polar = 0, power = ratio;
    for (int n = 2; n <= zonal_degree; n++) {
        power *= ratio;
        radial += ZONALS[n] * power * slopes[n + 1];
        polar += ZONALS[n] * power * slopes[n];
    }
    const double gravity = EARTH_MU * per_r * per_r;
    for (int i = 0; i < 3; i++) acceleration[i] = gravity * radial * per_r * position[i];
    acceleration[2] -= gravity * polar;

    const double height = altitude(r, s);
    if (drag > 0 && height < VACUUM_ALTITUDE_M) {
        const double airspeed[3] = {
            velocity[0] + EARTH_SPIN * position[1], velocity[1] - EARTH_SPIN * position[0], velocity[2]};
        const double braking = 0.5 * drag * hm_air_density(height) * sqrt(dot(airspeed, airspeed));
        for (int i = 0; i < 3; i++) acceleration[i] -= braking * airspeed[i];
    }
}

/* What both bodies share at an instant. */
typedef struct {
    double cos_earth, sin_earth;
    double sun[3], moon[3];
    double earth_acceleration[3]; /* toward the Sun and Moon */
} surroundings;

/* Add an inverse-square pull toward a source, or a push if `strength` is negative. */
static void add_pull(double strength, const double source[3], const double position[3], double sum[3])
{
    const double toward[3] = {source[0] - position[0], source[1] - position[1], source[2] - position[2]};
    const double distance2 = dot(toward, toward), pull = strength / (distance2 * sqrt(distance2));
    for (int i = 0; i < 3; i++) sum[i] += pull * toward[i];
}

static surroundings surroundings_at(const hm_truth *truth, double time_s)
{
    surroundings now = {0};
    if (truth->field.degree) {
        const double angle = truth->earth_angle + EARTH_RATE * time_s;
        now.cos_earth = cos(angle);
        now.sin_earth = sin(angle);
    }
    if (truth->sky.count) hm_sky_at(&truth->sky, time_s, now.sun, now.moon);
    if (truth->sun_and_moon) {
        const double centre[3] = {0};
        add_pull(SUN_MU, now.sun, centre, now.earth_acceleration);
        add_pull(MOON_MU, now.moon, centre, now.earth_acceleration);
    }
    return now;
}

/* Add the forces that change with time; `sun_area` is the body's reflectivity times area / mass. */
static void add_timed(
    const hm_truth *truth, const surroundings *now, double sun_area, const double position[3], double sum[3])
{
    if (truth->field.degree) {
        const double c = now->cos_earth, s = now->sin_earth;
        const double fixed[3] = {c * position[0] + s * position[1], c * position[1] - s * position[0], position[2]};
        double pull[3];
        hm_gravity(&truth->field, fixed, pull);
        sum[0] += c * pull[0] - s * pull[1];
        sum[1] += s * pull[0] + c * pull[1];
        sum[2] += pull[2];
    }
    if (truth->sun_and_moon) {
        add_pull(SUN_MU, now->sun, position, sum);
        add_pull(MOON_MU, now->moon, position, sum);
        for (int i = 0; i < 3; i++) sum[i] -= now->earth_acceleration[i];
    }
    if (sun_area > 0)
        add_pull(-SOLAR_PRESSURE * AU * AU * sun_area * hm_sunlit_share(position, now->sun), now->sun, position, sum);
}

void hm_truth_timed_forces(const hm_truth *truth, double time_s, const double position[3], double acceleration[3])
{
    const surroundings now = surroundings_at(truth, time_s);
    for (int i = 0; i < 3; i++) acceleration[i] = 0;
    add_timed(truth, &now, truth->chaser_sun_area_m2 / truth->state.mass_kg, position, acceleration);
}

/* Add the point mass's pull on the target, and what it adds on the chaser. The second is in Encke's form:
 * subtracting the two pulls would leave rounding that builds up at each perigee. */
static void add_central(const double target[3], const double offset[3], double on_target[3], double on_offset[3])
{
    const double r2 = dot(target, target), pull = EARTH_MU / (r2 * sqrt(r2));
    const double q = (2 * dot(target, offset) + dot(offset, offset)) / r2, cube = (1 + q) * sqrt(1 + q);
    const double cube_less_one = q * (3 + q * (3 + q)) / (1 + cube), chaser_pull = pull / cube;
    for (int i = 0; i < 3; i++) {
        on_target[i] -= pull * target[i];
        on_offset[i] += chaser_pull * (cube_less_one * target[i] - offset[i]);
    }
}

static void chaser_of(const hm_truth_state *state, double chaser_eci[6])
{
    for (int i = 0; i < 6; i++) chaser_eci[i] = state->target_eci[i] + state->offset_eci[i];
}

void hm_truth_rates(const hm_truth *truth, double time_s, const hm_truth_state *state, hm_truth_state *rates)
{
    *rates = (hm_truth_state){0};
    double chaser_eci[6], chaser_acceleration[3], *target_acceleration = rates->target_eci + 3;
    chaser_of(state, chaser_eci);
    perturb(truth->zonal_degree, truth->chaser_drag_m2 / state->mass_kg, chaser_eci, chaser_acceleration);
    if (!truth->alone) perturb(truth->zonal_degree, truth->target_drag, state->target_eci, target_acceleration);
    if (truth->field.degree || truth->sky.count) {
        const surroundings now = surroundings_at(truth, time_s);
        add_timed(truth, &now, truth->chaser_sun_area_m2 / state->mass_kg, chaser_eci, chaser_acceleration);
        if (!truth->alone) add_timed(truth, &now, truth->target_sun_area, state->target_eci, target_acceleration);
    }

    if (truth->spent_force > 0 || truth->spent_acceleration > 0) {
        for (int i = 0; i < 3; i++)
            rates->sensed_dv[i] = truth->force_lvlh[i] / state->mass_kg + truth->acceleration_lvlh[i];
        const lvlh_frame frame = lvlh_of(state->target_eci);
        add_from_lvlh(&frame, rates->sensed_dv, chaser_acceleration);
        rates->mass_kg = -(truth->spent_force + truth->spent_acceleration * state->mass_kg) / truth->exhaust_m_s;
    }

    for (int i = 0; i < 3; i++) {
        if (truth->alone) target_acceleration[i] = chaser_acceleration[i];
        rates->target_eci[i] = state->target_eci[3 + i];
        rates->offset_eci[i] = state->offset_eci[3 + i];
        rates->offset_eci[3 + i] = chaser_acceleration[i] - target_acceleration[i];
    }
    add_central(state->target_eci, state->offset_eci, target_acceleration, rates->offset_eci + 3);
}

double hm_truth_smooth_s(const hm_truth *truth)
{
    double smooth_s = INFINITY, sun[3], moon[3], chaser_eci[6];
    if (!(truth->target_sun_area > 0 || truth->chaser_sun_area_m2 > 0)) return smooth_s;
    hm_sky_at(&truth->sky, truth->time_s, sun, moon);
    chaser_of(&truth->state, chaser_eci);
    if (truth->target_sun_area > 0) smooth_s = hm_time_to_penumbra(truth->state.target_eci, sun);
    if (truth->chaser_sun_area_m2 > 0) smooth_s = fmin(smooth_s, hm_time_to_penumbra(chaser_eci, sun));
    return smooth_s;
}

static int is_down(const double position_eci[3], double drag)
{
    const double r = sqrt(dot(position_eci, position_eci));
    return altitude(r, position_eci[2] / r) < (drag > 0 ? REENTRY_ALTITUDE_M : 0);
}

hm_truth_status hm_truth_aloft(const hm_truth *truth)
{
    if (!truth->alone && is_down(truth->state.target_eci, truth->target_drag)) return HM_TRUTH_TARGET_DOWN;
    double chaser_eci[6];
    chaser_of(&truth->state, chaser_eci);
    return is_down(chaser_eci, truth->chaser_drag_m2) ? HM_TRUTH_CHASER_DOWN : HM_TRUTH_OK;
}
