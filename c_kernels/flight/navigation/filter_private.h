/* filter.c keeps the history, and takes one estimate through each second with these:
 *
 *   estimate.c       starts it, and publishes it
 *   kept_orbit.c     the chaser's orbit, while there is no relative state
 *   propagation.c    the time update, with the forces' uncertainty
 *   accelerometer.c  thrust in the time update, the calibration, and disputes with the commands
 *   measurements.c   the measurement updates
 *   camera.c         the start and the update of angles-only navigation
 *   innovations.c    the tests of the filter's honesty, and its widening when one fails
 *   checkpoint.c     saves and restores it */
#pragma once
#include "navigation/felt_thrust_private.h"
#include "navigation/filter.h"

/* The relative state begins with the ECI offset and its rate. The rest, of one or three numbers each: */
enum {
    SCALE = 6,          /* of the accelerometer, less 1 */
    DENSITY = 9,        /* the air's, over the model's, less 1 */
    BIAS = 10,          /* of the relative GNSS position, ECI */
    CAMERA_BIAS = BIAS, /* on the image's two axes; a target that needs a camera sends no GNSS */
    CORRELATED = 13,    /* its Gauss-Markov error, LVLH */
    EMPIRICAL = 16,     /* unmodelled relative acceleration, LVLH, also Gauss-Markov */
    REFLECTIVITY = 19,  /* the error of the chaser's, m2/kg; it stands for the target's too */
    FALSE_SHARE = 20,   /* of the thrust that the accelerometer claims in a dispute, the share that is not real */
    USUAL_STATES = 21,  /* the rest come into use only when the innovations call for them */
    VELOCITY_BIAS = 21, /* of the relative GNSS velocity, LVLH */
    TURNING_BIAS = 24,  /* of the relative GNSS position, LVLH */
};

/* How a reading fared. Position and velocity are judged apart, so a jump in one leaves the other in use. */
enum { POSITION_AGREES = 1, VELOCITY_AGREES = 2, ALL_AGREES = 3 };

static inline double floored_sigma(const double sigmas[6], int i)
{
    return larger(sigmas[i], i < 3 ? LEAST_POSITION_ERROR : LEAST_VELOCITY_ERROR);
}

/* Add independent errors along the LVLH axes, to position (offset 0) or velocity (offset 3). */
static inline void disturb_along(hm_gaussian *belief, double axes[3][3], int offset, const double sigmas[3])
{
    for (int axis = 0; axis < 3; axis++) {
        double error[6] = {0};
        add_scaled(error + offset, sigmas[axis], axes[axis], 3);
        hm_kalman_disturb(belief, error);
    }
}

/* Add variance to an error of the measured position that the estimate has already taken for motion. The
 * position is then wrong by the opposite amount, along this ECI direction. */
static inline void add_absorbed_error(hm_gaussian *belief, int state, const double along[3], double variance)
{
    belief->covariance[state][state] += variance;
    for (int i = 0; i < 3; i++) {
        belief->covariance[i][state] = belief->covariance[state][i] -= variance * along[i];
        for (int j = 0; j < 3; j++) belief->covariance[i][j] += variance * (along[i] * along[j]);
    }
}

/* What is known of one second's thrust before the filter runs over it, in LVLH. */
typedef struct {
    const hm_burn *burns; /* as commanded, in order of their starts; some may lie outside the second */
    int count;
    hm_burn pulses;       /* room for a source that has no list of its own */
    double pulse_sigma;   /* of the delta-v, beyond the errors that the filter learns */
    double profile_sigma; /* of the delta-v up to any moment within the second */
    hm_felt felt;
    int looks_away; /* the camera is not on the target */
} hm_thrust_input;

/* Fills in the input of a second, given the estimate at its start. */
typedef struct hm_thrust_source {
    void (*read)(const struct hm_thrust_source *source, const hm_estimate *before, long long second,
                 hm_thrust_input *input);
    const void *context;
} hm_thrust_source;

/* One second's thrust as the filter works on it, in LVLH. */
typedef struct {
    const hm_thrust_input *input;
    hm_commanded commanded;
    hm_measured measured;
    double expected[3];     /* of the command, by the thrusters' learnt gain */
    double applied[3];      /* the delta-v that went into the estimate ... */
    double sigmas[3];       /* ... and its standard deviations */
    double axes[3][3];      /* LVLH in ECI, at the middle of the thrust */
    int disagrees;          /* the accelerometer, with the command */
    int taken;              /* the accelerometer was there and trusted */
} hm_thrust;

/* Forget every estimate. The figures and the regime are kept. */
void hm_filter_start(hm_filter *filter);

/* Bring the filter to the queue's present second, and fill in the orbit, the relative state and the thrust. */
void hm_filter_advance(hm_filter *filter, hm_queue *queue, const hm_thrust_source *source, hm_navigation *solution);

/* Give up the relative state but keep the orbit, and start again from readings at or after `first_fix`. */
void hm_filter_forget(hm_filter *filter, double first_fix);

/* The relative state in LVLH at a recent second, and bounds on its sigmas (both out). Returns 0 if there is none. */
int hm_filter_relative_at(const hm_filter *filter, long long second, double lvlh[6], double sigmas[6]);

/* Images in a row that should have shown the target, and that have had the time to arrive. */
int hm_filter_unseen_images(const hm_filter *filter, const hm_queue *queue);

/* The latest estimate as plain numbers, and back; `size` is either of those in filter.h. A record that is not sound
 * is ignored. */
void hm_filter_save(const hm_filter *filter, double record[HM_FILTER_RECORD]);
void hm_filter_restore(hm_filter *filter, const double *record, int size, hm_navigation *solution);

/* Reduce an estimate to the chaser's orbit. */
void hm_keep_orbit_only(const hm_filter *filter, hm_estimate *estimate);

/* Carry a kept orbit on by the forces and the burns. It ends if it grows too old, or meets the Earth. */
void hm_kept_orbit_coast(const hm_filter *filter, hm_kept_orbit *kept, double from, double to, const hm_burn *burns,
                         int count);

/* Put a reading of absolute GNSS, carried to `time`, in its place; unless the reading is of no orbit. */
void hm_kept_orbit_take(hm_kept_orbit *kept, const hm_reading *absolute, double time);

/* The standard deviations (out) of a kept orbit's state. */
void hm_kept_orbit_sigmas(const hm_filter *filter, const hm_kept_orbit *kept, double sigmas[6]);

/* Start the relative state from the kept orbit and this second's readings. Returns whether they suffice. */
int hm_estimate_start(const hm_filter *filter, hm_estimate *estimate, hm_queue *queue, long long second);

/* Give the states from `first` on, and the accelerometer's calibration, their values before any reading. */
void hm_estimate_priors(const hm_filter *filter, hm_estimate *estimate, int first, double time);
void hm_estimate_model(const hm_filter *filter, const hm_estimate *estimate, double time, hm_model *model);
void hm_estimate_publish(const hm_filter *filter, const hm_estimate *estimate, hm_navigation *solution);

/* Carry the estimate to `time` from a second before. Returns 0 if a vehicle meets the Earth. */
int hm_estimate_propagate(const hm_filter *filter, hm_estimate *estimate, const hm_thrust_input *input, double time,
                          hm_thrust *thrust);

/* The predictor has flown the commands. Correct that by what the accelerometer felt, add the transition's
 * columns for that, and fill in the rest of `thrust`. */
void hm_take_thrust(const hm_filter *filter, hm_estimate *estimate, double time, hm_thrust *thrust,
                    double rows[6][HM_STATES]);

/* Once the second's other readings are in. `witnessed` says whether there is a relative sensor to ask. */
void hm_settle_dispute(hm_estimate *estimate, double time, int witnessed);

/* Take in a reading of the second that ends at `time`. Returns which of its parts were taken. The tests of the
 * innovations count in seconds, so only one reading of each second `is_tested`. */
int hm_estimate_update(const hm_filter *filter, hm_estimate *estimate, hm_sensor sensor, const hm_reading *reading,
                       double time, const hm_thrust *thrust, int is_tested);

/* Set the relative state from the camera's believed start and the chaser's ECI state. Returns 0 if it is too old. */
int hm_camera_start(const hm_filter *filter, hm_gaussian *offset, const double chaser[6], double time);

/* Whether the target is well clear of the Earth's shadow and of the Sun's glare. */
int hm_camera_should_see(const hm_filter *filter, const hm_estimate *estimate, double time);

/* Returns whether the bearing, which is `age` seconds old, was taken. */
int hm_take_bearing(const hm_filter *filter, hm_estimate *estimate, const hm_reading *reading, double age);

/* Start the first covariance again, from the chaser's orbit. The relative state is kept. */
void hm_estimate_anchor(const hm_filter *filter, hm_estimate *estimate, const hm_kept_orbit *chaser);

/* Rows: along the line of sight and across it, in ECI. Azimuth turns from x to y, elevation towards -z. */
void hm_sight_axes(double axes[3][3], const double reading[3], double sight[3][3]);

/* One channel's innovations in one second, along `axes`. */
typedef struct {
    hm_channel channel;
    double time, innovation[3], whitened[3];
    int taken;
} hm_trial;

/* Add a trial to its channel's statistics, and widen the covariance if those show that it is too narrow. */
void hm_test_innovations(const hm_filter *filter, hm_estimate *estimate, const hm_trial *trial, double axes[3][3]);
