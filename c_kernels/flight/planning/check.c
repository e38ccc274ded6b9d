#include "planning/check.h"

#include "math/algebra_private.h"
#include "planning/tuning_private.h"

static hm_flaw check_timing(const hm_rules *rules, double start, double end)
{
    if (end < start || start < rules->earliest - TIME_SLACK || end > rules->arrival + TIME_SLACK)
        return HM_OUT_OF_TIME;
    for (int w = 0; w < rules->windows; w++)
        if (end > rules->window[w][0] + TIME_SLACK && start < rules->window[w][1] - TIME_SLACK)
            return HM_OUT_OF_TIME;
    return HM_SOUND;
}

static hm_flaw check_thruster(const hm_rules *rules, const hm_burn *burn, double size, double *busy_until)
{
    if (size == 0) return HM_SOUND;
    if (size > rules->max_burn * (1 + SIZE_SLACK)) return HM_TOO_LARGE;
    if (size < rules->min_burn * (1 - SIZE_SLACK)) return HM_TOO_SMALL;
    if (isinf(rules->acceleration)) return HM_SOUND;
    if (size > rules->acceleration * burn->duration * (1 + SIZE_SLACK) || burn->start < *busy_until - TIME_SLACK)
        return HM_TOO_MUCH_THRUST;
    *busy_until = burn->start + burn->duration;
    return HM_SOUND;
}

hm_flaw hm_check_burns(const hm_rules *rules, const hm_plan *plan)
{
    double busy_until[3] = {-INFINITY, -INFINITY, -INFINITY};
    int nodes = 0;
    for (int k = plan->fixed; k < plan->count; k++) {
        const hm_burn *burn = &plan->burns[k], *previous = k > plan->fixed ? burn - 1 : 0;
        if (!all_finite(burn->dv, 3) || !isfinite(burn->start + burn->duration)) return HM_NOT_FINITE;
        if (previous && burn->start < previous->start) return HM_OUT_OF_TIME;
        hm_flaw flaw = check_timing(rules, burn->start, burn->start + burn->duration);
        for (int axis = 0; axis < (rules->cost == HM_L2 ? 1 : 3) && !flaw; axis++) {
            double size = rules->cost == HM_L2 ? norm3(burn->dv) : fabs(burn->dv[axis]);
            flaw = check_thruster(rules, burn, size, &busy_until[axis]);
        }
        if (flaw) return flaw;
        if (previous && burn->node_time == previous->node_time) continue;
        if (previous && fabs(burn->node_time - previous->node_time) < rules->min_spacing * (1 - SIZE_SLACK))
            return HM_TOO_CLOSE;
        nodes++;
    }
    return rules->max_burns && nodes > rules->max_burns ? HM_TOO_MANY : HM_SOUND;
}

hm_flaw hm_check_arrival(const double arrives_lvlh[6], const double goal_lvlh[6], const double tolerance[6])
{
    if (!all_finite(arrives_lvlh, 6)) return HM_NOT_FINITE;
    for (int i = 0; i < 6; i++)
        if (!(fabs(arrives_lvlh[i] - goal_lvlh[i]) <= tolerance[i])) return HM_MISSES;
    return HM_SOUND;
}

void hm_fly_linear(const hm_orbit *target, const hm_model *model, const hm_plan *plan, double from_time,
                   const double from_lvlh[6], double to_time, double to_lvlh[6])
{
    double time = from_time;
    memcpy(to_lvlh, from_lvlh, 6 * sizeof(double));
    for (int k = 0; k < plan->count; k++) {
        const hm_burn *burn = &plan->burns[k];
        double start = larger(burn->start, from_time), end = smaller(burn->start + burn->duration, to_time);
        if (end < start) continue;
        double part = burn->duration > 0 ? (end - start) / burn->duration : 1;
        hm_ya_propagate(target, time, (start + end) / 2, to_lvlh);
        time = (start + end) / 2;
        for (int i = 0; i < 3; i++) to_lvlh[3 + i] += part * dot(model->gain[i], burn->dv, 3);
    }
    hm_ya_propagate(target, time, to_time, to_lvlh);
}
