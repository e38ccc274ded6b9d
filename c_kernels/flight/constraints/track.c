#include "constraints/track.h"

#include <stddef.h>

#include "constraints/tuning_private.h"
#include "math/algebra_private.h"

void hm_track_push(const hm_track *track, double time, const double dv[3], double constants[6])
{
    hm_phase phase = hm_phase_at(&track->orbit, time);
    double inverse[6][6], delivered[3];
    hm_ya_inverse(&phase, inverse);
    for (int i = 0; i < 3; i++) delivered[i] = dot(track->gain[i], dv, 3);
    for (int i = 0; i < 6; i++) constants[i] += dot(inverse[i] + 3, delivered, 3);
}

void hm_track_start(hm_track *track, const hm_orbit *orbit, const hm_predictor *predictor, const hm_plan *plan)
{
    track->orbit = *orbit;
    track->flown = *predictor;
    memcpy(track->gain, predictor->model.gain, sizeof track->gain);
    double start = track->start = predictor->time;
    hm_arc *arc = track->arc;
    *arc = (hm_arc){.time = -INFINITY, .clear = start};
    for (int k = 0; k < plan->count && arc < track->arc + HM_MAX_ARCS - 1; k++) {
        const hm_burn *burn = &plan->burns[k];
        double time = larger(burn->node_time, start), end = burn->start + burn->duration;
        if (time > track->end) break;
        if (end > start || burn->start == start) {
            if (time != arc->time) {
                arc[1] = (hm_arc){.time = time};
                memcpy(arc[1].pushed, arc->pushed, sizeof arc->pushed);
                arc++;
            }
            add_scaled(arc->dv, burn->start < start ? (end - start) / burn->duration : 1, burn->dv, 3);
            arc->duration = larger(arc->duration, burn->duration);
            arc->clear = larger(arc->clear, end);
            if (k >= plan->fixed) hm_track_push(track, time, burn->dv, arc->pushed);
        }
        arc->burns = k + 1;
    }
    track->arcs = (int)(arc - track->arc) + 1;
    for (int k = 0; k < track->arcs; k++) track->arc[k].first = k * (HM_MAX_FIXES / track->arcs);
    track->recorded = 0;
    track->work = 1 + plan->count;
    track->interpolation_error = 0;
}

void hm_track_set(hm_track *track, int fix, const double lvlh[6])
{
    hm_phase phase = hm_phase_at(&track->orbit, track->fix[fix].time);
    double inverse[6][6];
    hm_ya_inverse(&phase, inverse);
    apply6(inverse, lvlh, track->fix[fix].constants);
}

static void take_fix(hm_track *track, hm_arc *arc)
{
    double lvlh[6];
    int fix = arc->first + arc->count++;
    hm_predictor_lvlh(&track->drifting, lvlh);
    track->fix[fix].time = track->drifting.time;
    hm_track_set(track, fix, lvlh);
    double target[6], momentum[3];
    for (int i = 0; i < 6; i++) target[i] = track->drifting.state[i][0];
    cross(target, target + 3, momentum);
    hm_phase phase = hm_phase_at(&track->orbit, track->drifting.time);
    double kepler = phase.e * phase.sine / (1 + phase.e * phase.cosine);
    track->fix[fix].climb = dot(target, target + 3, 3) / norm3(momentum) - kepler;
    track->work++;
}

void hm_track_linear(hm_track *track, const hm_plan *plan)
{
    track->drifting = track->flown;
    take_fix(track, track->arc);
    for (int k = 1; k < track->arcs; k++) {
        hm_arc *arc = &track->arc[k];
        hm_sample *fix = &track->fix[arc->first];
        *fix = track->fix[arc[-1].first];
        arc->count = 1;
        if (arc->burns <= plan->fixed) hm_track_push(track, arc->time, arc->dv, fix->constants);
        for (int i = 0; i < 6; i++) fix->constants[i] += arc->pushed[i] - arc[-1].pushed[i];
    }
    track->recorded = track->arcs;
}

static hm_status fly(hm_track *track, hm_predictor *predictor, double time, int work_limit)
{
    predictor->steps = track->work;
    hm_status status = hm_predictor_advance(predictor, time, work_limit);
    track->work = predictor->steps;
    return status;
}

/* Fly the plan to the end of this arc's burns, and start from there a copy that makes no more burns. */
static hm_status branch_off(hm_track *track, hm_arc *arc, int work_limit)
{
    hm_status status = fly(track, &track->flown, arc->clear, work_limit);
    if (status != HM_OK) return status;
    track->drifting = track->flown;
    if (arc != track->arc) hm_predictor_apply_impulses(&track->drifting);
    track->drifting.burn_count = track->drifting.first_unfinished = 0;
    take_fix(track, arc);
    return HM_OK;
}

hm_status hm_track_record(hm_track *track, int work_limit)
{
    int quota = HM_MAX_FIXES / track->arcs;
    hm_status status;
    for (; track->recorded < track->arcs; track->recorded++) {
        hm_arc *arc = &track->arc[track->recorded];
        int last = track->recorded == track->arcs - 1;
        double until = last ? track->end + track->last_drift_time : arc[1].time + track->drift_time;
        double angle = larger(FIX_ANGLE, 2 * (until - arc->clear) * track->orbit.mean_motion / (quota - 1));
        track->interpolation_error = larger(track->interpolation_error, PERTURBATION * angle * angle / 8);
        if (arc->count == 0 && (status = branch_off(track, arc, work_limit)) != HM_OK) return status;
        for (double time; (time = track->fix[arc->first + arc->count - 1].time) < until;) {
            hm_phase phase = hm_phase_at(&track->orbit, time);
            double stop = last && time < track->end ? track->end : until; /* the hover needs a fix at `end` */
            time = arc->count == quota - 1 ? until : smaller(time + angle * hm_radian_time(&phase), stop);
            if ((status = fly(track, &track->drifting, time, work_limit)) != HM_OK) return status;
            take_fix(track, arc);
        }
    }
    return HM_OK;
}

void hm_track_copy(const hm_track *from, hm_track *to)
{
    memcpy(to, from, offsetof(hm_track, arc) + (size_t)from->arcs * sizeof(hm_arc));
    for (const hm_arc *arc = from->arc; arc < from->arc + from->arcs; arc++)
        memcpy(to->fix + arc->first, from->fix + arc->first, (size_t)arc->count * sizeof(hm_sample));
}

int hm_arc_at(const hm_arc *arcs, int count, double time)
{
    int low = 0, high = count - 1;
    while (low < high) {
        int middle = (low + high + 1) / 2;
        if (arcs[middle].time <= time) low = middle;
        else high = middle - 1;
    }
    return low;
}

double hm_track_constants(const hm_track *track, int arc, double time, double constants[6])
{
    const hm_sample *low = track->fix + track->arc[arc].first, *high = low + track->arc[arc].count - 1;
    while (high - low > 1) {
        const hm_sample *middle = low + (high - low) / 2;
        if (middle->time <= time) low = middle;
        else high = middle;
    }
    double part = high > low ? clamp((time - low->time) / (high->time - low->time), 0, 1) : 0;
    for (int i = 0; i < 6; i++) constants[i] = low->constants[i] + part * (high->constants[i] - low->constants[i]);
    return low->climb + part * (high->climb - low->climb);
}
