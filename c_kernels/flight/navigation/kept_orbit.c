/* The chaser's orbit while there is no relative state. It needs no filter: it only has to give LVLH, for the attitude
 * and for a retreat, and a start for the next relative state. */
#include "navigation/filter_private.h"

void hm_keep_orbit_only(const hm_filter *filter, hm_estimate *estimate)
{
    if (!estimate->valid) return;
    hm_kept_orbit *kept = &estimate->kept;
    double variance = 0;
    for (int i = 0; i < 3; i++) variance += estimate->target.covariance[i][i] - square(filter->errors.absolute[i]);
    for (int i = 0; i < 6; i++) kept->state[i] = estimate->target.mean[i] + estimate->relative.mean[i];
    kept->age = sqrt(sqrt(larger(variance, 0)) / KEPT_ORBIT_DRIFT); /* at which it would be as uncertain */
    kept->valid = all_finite(kept->state, 6) && kept->age < OLDEST_KEPT_ORBIT;
    estimate->valid = 0;
}

void hm_kept_orbit_coast(const hm_filter *filter, hm_kept_orbit *kept, double from, double to, const hm_burn *burns,
                         int count)
{
    hm_predictor predictor;
    double offset[6] = {0};
    kept->age += to - from;
    kept->valid &= to >= from && kept->age < OLDEST_KEPT_ORBIT;
    if (!kept->valid) return;
    hm_predictor_start(&predictor, &filter->nominal, from, kept->state, offset, burns, count);
    kept->valid = hm_predictor_advance(&predictor, to, PREDICTOR_STEPS) == HM_OK;
    hm_predictor_eci(&predictor, kept->state, offset);
    add_scaled(kept->state, 1, offset, 6);
}

void hm_kept_orbit_take(hm_kept_orbit *kept, const hm_reading *absolute, double time)
{
    hm_orbit orbit;
    double age = larger(time - absolute->time, 0), middle[3];
    if (hm_orbit_from_state(absolute->values, time, 0, &orbit) != HM_OK) return;
    *kept = (hm_kept_orbit){.valid = 1, .age = age};
    memcpy(kept->state, absolute->values, sizeof kept->state);
    for (int i = 0; i < 3; i++) middle[i] = kept->state[i] + kept->state[3 + i] * age / 2;
    double pull = -HM_MU / (norm3(middle) * dot(middle, middle, 3));
    add_scaled(kept->state, age, absolute->values + 3, 3);
    add_scaled(kept->state, pull * age * age / 2, middle, 3);
    add_scaled(kept->state + 3, pull * age, middle, 3);
}

void hm_kept_orbit_sigmas(const hm_filter *filter, const hm_kept_orbit *kept, double sigmas[6])
{
    const double *absolute = filter->errors.absolute;
    double r = norm3(kept->state), age = kept->age, gravity = HM_MU / (r * r);
    double speed = NOT_POINT_MASS * gravity * smaller(age, 1) + KEPT_ORBIT_DRIFT * age;
    /* An error of speed grows along the orbit three times as fast as it would in free space. */
    double distance = age * (3 * norm3(absolute + 3) + speed);
    for (int i = 0; i < 6; i++) sigmas[i] = absolute[i] + (i < 3 ? distance : speed + sqrt(gravity / r) * distance);
}
