#include "sky.h"

#include "forces_private.h"

static const double SUN_RADIUS = 6.957e8, PI = 3.141592653589793;
/* Room for a body to speed up within one step of the integrator. */
static const double APPROACH_SHARE = 0.8;

static void interpolate(const double from[6], const double to[6], double span_s, double u, double position[3])
{
    const double rise = u * u * (3 - 2 * u), leaving = span_s * u * (1 - u) * (1 - u);
    const double arriving = span_s * u * u * (u - 1);
    for (int i = 0; i < 3; i++)
        position[i] = from[i] + rise * (to[i] - from[i]) + leaving * from[3 + i] + arriving * to[3 + i];
}

void hm_sky_at(const hm_sky *sky, double time_s, double sun[3], double moon[3])
{
    const double place = (time_s - sky->first_s) / sky->spacing_s;
    const int index = !(place > 0) ? 0 : place < sky->count - 2 ? (int)place : sky->count - 2;
    const hm_sky_knot *knot = sky->knots + index;
    interpolate(knot[0].sun, knot[1].sun, sky->spacing_s, place - index, sun);
    interpolate(knot[0].moon, knot[1].moon, sky->spacing_s, place - index, moon);
}

/* The two discs as a body sees them: the sines of their radii, and the cosine of the angle between them. */
typedef struct {
    double sin_sun, sin_earth, cos_apart;
} discs;

static discs discs_from(const double position[3], const double sun[3])
{
    const double to_sun[3] = {sun[0] - position[0], sun[1] - position[1], sun[2] - position[2]};
    const double per_r = 1 / sqrt(dot(position, position)), per_distance = 1 / sqrt(dot(to_sun, to_sun));
    const double sin_earth = EARTH_RADIUS * per_r;
    return (discs){SUN_RADIUS * per_distance, sin_earth < 1 ? sin_earth : 1,
                   -dot(position, to_sun) * per_r * per_distance};
}

static double angle_of(double cosine)
{
    return acos(fmax(-1, fmin(1, cosine)));
}

double hm_sunlit_share(const double position[3], const double sun[3])
{
    const discs seen = discs_from(position, sun);
    /* The cosines of the radii's sum and difference settle most cases without an inverse function. */
    const double cosines = sqrt((1 - seen.sin_sun * seen.sin_sun) * (1 - seen.sin_earth * seen.sin_earth));
    const double sines = seen.sin_sun * seen.sin_earth;
    if (seen.cos_apart <= cosines - sines) return 1;
    const int nested = seen.cos_apart >= cosines + sines;
    if (nested && seen.sin_earth >= seen.sin_sun) return 0;

    const double a = asin(seen.sin_sun), b = asin(seen.sin_earth), c = angle_of(seen.cos_apart);
    if (nested) return 1 - b * b / (a * a);
    const double x = ((c - b) * (c + b) + a * a) / (2 * c), y = sqrt(fmax(0, a * a - x * x));
    return 1 - (a * a * atan2(y, x) + b * b * atan2(y, c - x) - c * y) / (PI * a * a);
}

double hm_time_to_penumbra(const double body_eci[6], const double sun[3])
{
    const discs seen = discs_from(body_eci, sun);
    const double earth = asin(seen.sin_earth), r2 = dot(body_eci, body_eci);
    const double gap = fabs(angle_of(seen.cos_apart) - earth) - seen.sin_sun;
    /* The Earth's disc moves across the sky, and grows as the body descends. */
    const double moving = sqrt(dot(body_eci + 3, body_eci + 3) / r2);
    const double growing = fabs(dot(body_eci, body_eci + 3)) / r2 * tan(earth);
    return gap > 0 ? APPROACH_SHARE * gap / (moving + growing) : 0;
}
