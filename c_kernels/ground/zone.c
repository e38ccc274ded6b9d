#include "forces_private.h"

/* Make z the depth below the target's osculating orbit, at the chaser's own angle along that orbit. */
static void measure_from_orbit(const double target_eci[6], double lvlh[6])
{
    const double r = sqrt(dot(target_eci, target_eci)), climb = dot(target_eci, target_eci + 3) / r;
    const double rate = lvlh_of(target_eci).rate, h = rate * r * r, p = h * h / EARTH_MU;

    /* The chaser in the orbit's plane, from the Earth's centre: its radius, and its angle ahead of the target. */
    const double up = r - lvlh[2], up_rate = climb - lvlh[5], radius = hypot(lvlh[0], up);
    const double cosine = up / radius, sine = lvlh[0] / radius;
    const double radius_rate = sine * lvlh[3] + cosine * up_rate, turn = (cosine * lvlh[3] - sine * up_rate) / radius;

    const double e_cos = p / r - 1, e_sin = climb * h / EARTH_MU; /* of the target's true anomaly */
    const double orbit = p / (1 + e_cos * cosine - e_sin * sine);
    lvlh[2] = orbit - radius;
    lvlh[5] = orbit * orbit / p * (e_sin * cosine + e_cos * sine) * (rate + turn) - radius_rate;
}

void hm_truth_in_zone(const hm_truth_state *state, const hm_zone *zone, double weighted[6])
{
    hm_truth_relative(state, weighted);
    if (zone->along_axis) measure_from_orbit(state->target_eci, weighted);
    for (int i = 0; i < 6; i++) weighted[i] *= zone->weights[i % 3];
}
