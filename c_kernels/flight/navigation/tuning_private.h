/* The numbers that tune navigation. Errors are standard deviations, in SI units and radians. */
#pragma once
#include "math/algebra_private.h"

/* The queue */
enum {
    EARLIEST = 4,      /* s by which a reading may be ahead of the filters */
    LONGEST_GAP = 120, /* s that a filter will catch up in one call */
};
static const double SLOWEST_PERIOD = 60;   /* s between a sensor's readings */
static const double TAG_RESOLUTION = 1e-6; /* s; tags nearer than this are the same moment */
static const double FURTHEST_TIME = 1e10, LARGEST_VALUE = 1e10;
static const double NEVER = -1e10;               /* a time before any other, for records that must stay finite */
static const double QUATERNION_TOLERANCE = 0.01; /* of a star reading's length */

/* The orbit filter: starting, and starting again */
enum {
    SETTLED = 10,  /* fixes, after which the estimate is trusted over a position that disagrees with it */
    MATURE = 1000, /* fixes; an estimate that does not start from readings will not improve with its age */
    /* Seconds of disagreement after which the filter starts again. A settled one first tries a wider covariance. */
    LOST_AFTER = 5,
    SETTLED_LOST_AFTER = 9,
    ABSOLUTE_LOST_AFTER = 20,
    PREDICTOR_STEPS = 1000,
};
static const double LEAST_POSITION_ERROR = 1e-4, LEAST_VELOCITY_ERROR = 1e-6; /* keep rounding away */
static const double NOT_POINT_MASS = 3e-3;   /* of gravity: J2, which carrying a reading within its second leaves out */
static const double KEPT_ORBIT_DRIFT = 2e-4; /* m/s2; the harmonics above J2, in the lowest orbits */
static const double OLDEST_KEPT_ORBIT = 1e4; /* s; by then LVLH may be out by a fifth of a degree */

/* The orbit filter: forces. The air's density is often out by a factor of three, and a reflectivity by half. */
static const double DENSITY_ERROR = 1, REFLECTIVITY_ERROR = 0.4; /* shares of the model's values */
static const double LEAST_DENSITY = 0.01;                        /* of the model's */
static const double DENSITY_WANDER = 1e-3;                       /* for each root second: 30% in a day */
static const double EMPIRICAL_RADIANS = 25; /* of orbit: the time constant of an unmodelled acceleration */
/* With a camera that acceleration is the drag of an unknown target, which changes by 30% in three orbits. */
static const double UNKNOWN_DRAG_RADIANS = 480;
static const double UNKNOWN_DRAG_SWING = 0.5; /* of an unknown target's drag, around its orbit */
/* The harmonics above J2 pull with about this fraction of g (Re / r)^2, and their gradient is about
 * this many times that over r. Such errors last for minutes, and are treated as white over that time. */
static const double UNMODELLED_GRAVITY = 1.2e-5, GRADIENT_FACTOR = 5, CORRELATION_TIME = 300;
static const double LASTING_TIDE = 0.05;      /* the part of that gradient's pull that an orbit does not average out */
static const double LUNISOLAR_TIDE = 2.5e-13; /* 1/s2; the largest gradient of the Sun's and Moon's pull */
static const double UNMODELLED_DRAG = 0.1, UNMODELLED_SUNLIGHT = 0.02; /* shares that no constant factor explains */
static const double LEAST_ACCELERATION = 2e-9, LEAST_EMPIRICAL = 1e-10;
static const double CROSSWIND = 0.07; /* the share of drag that is not along-track, as the air turns with the Earth */
static const double NOTHING_LEARNT = 1e20; /* m2 s; margins count on no improvement from a camera */
static const double ORBITAL_SPEED_SQUARED = 6e7;

/* The orbit filter: tests of its innovations */
static const double INNOVATION_MEMORY[2] = {10, 100}; /* s, of the two running means */
static const double SCATTER_MEMORY = 60;
/* Over that memory the scatter has about 240 degrees of freedom, and this is beyond its eighth sigma. */
static const double MOST_SCATTER = 1;
static const double WIDENING = 2;     /* sigmas added, over the error that was seen */
static const double MOST_GROWTH = 10; /* of the acceleration's sigma at once, since margins grow with it */
/* Seconds of refused readings, for each hm_channel. A position waits longer: the velocity carries the estimate. */
static const int CHANNEL_PATIENCE[3] = {12, 4, 12};

/* The camera */
static const double BEARING_GATE = 32;  /* chi-square on two axes: one good bearing in ten million is lost */
static const double BEARING_ALARM = 46; /* one false alarm in ten thousand million tests */
/* A refused bearing within twenty sigma is far more likely the target than a stray point anywhere in the field. */
static const double NEAR_MISS = 400;
enum { NEAR_MISSES = 3 };                           /* in a row, after which the covariance is blamed */
static const double BEARING_MEMORY = 10;            /* images, of the innovations' running mean */
static const double BEARING_WIDENING = 2;           /* of every sigma of the relative motion */
static const double SHADOW_MARGIN = 50e3;           /* the penumbra, the air, and the Earth's flattening */
static const double GLARE_MARGIN = 3 * HM_PI / 180; /* for the errors of pointing and of the Sun's model */
static const double SURE_FIELD = 0.8;               /* of the field of view; nearer its edge, a miss is no surprise */
enum { START_PASSES = 8 };                          /* each cuts the error by the range over the orbit's radius */

/* The accelerometer */
static const double BIAS_WANDER = 1e-3;    /* of the bias's standard deviation, for each root second */
static const double NOISE_MEMORY = 30;     /* s, over which the noise is measured */
static const double LONGEST_DISPUTE = 300; /* s; then the likelier explanation is taken */
static const double DISPUTE_PAUSE = 5;     /* s without disagreement, which end a dispute that has been decided */
enum { PROBATION = 30 };                   /* seconds of sound readings that win back trust lost in a coast */
static const double COAST_WEIGHT = 1e-5;   /* m/s2; thrust below this is lost in an ordinary accelerometer's noise */

/* The gain of a point chaser's thrusters */
static const double LEAST_SCALE_ERROR = 1e-3; /* covers mass flow within a burn */
static const double THRUST_WANDER = 1e-4;     /* of each error, for each root second of thrust */
static const double DEAD_SHARE = 0.05;        /* of full thrust */
static const double EXCESS_SHARE = 0.5;       /* over the command; a thruster is never this much too strong */
static const double RETRY_SIGMA = 0.02;       /* of the scale of an axis that is given another try */
static const double TAIL_LENGTH = 12;         /* time constants, after which a tail is below any accelerometer */
enum { LONGEST_FIRING = 60 };                 /* s; a longer one is judged in parts, so that a late fault shows */

/* A rigid body's pulses */
static const double UNDECLARED_LAG = 0.06; /* s; see fsw/table/error_model.py */
static const double PULSE_ERROR = 0.002;   /* s, of each pulse's length */
static const double INERTIA_ERROR = 0.07;  /* of a turn, for the inertia and the centre of mass together */
static const double MASS_ERROR = 0.02;
static const double PULSES_ALIKE = 25; /* that one thruster fires within the orbit filter's memory, about 100 s */

/* The attitude */
enum { STAR_PATIENCE = 3 };                   /* readings refused in a row, and seconds, before the gyro is blamed */
static const double LEAST_ANGLE_ERROR = 1e-6;
static const double LARGEST_GYRO_BIAS = 0.1;
static const double UNMODELLED_SPIN_UP = 1e-4; /* rad/s2; several times the disturbance of a small satellite */
static const double UNKNOWN_RATE = 0.05;       /* before any has been measured */
static const double FASTEST_RATE = HM_PI;      /* a gyro's reading of a second cannot show more */
static const double SHORTEST_WINDOW = 0.5;     /* s between two readings whose difference is to mean something */
static const double LOST_ATTITUDE_SIGMA = 20 * HM_PI / 180; /* beyond this, thrust may well go the wrong way */

/* Naming a failed thruster. A dead one's score is a log-likelihood ratio. */
static const double MOST_EVIDENCE = 10;       /* from any one trial */
static const double DEAD_LEAD = 15;           /* over any other thruster: partners in a couple look much alike */
static const double HIGHEST_DEAD_SCORE = 100; /* so that evidence for a thruster can still outweigh it */
static const double LONGEST_TRIAL = 12;       /* s; over more, disturbances outweigh a pulse */
static const double STUCK_FIT = 0.9;          /* the share of the residuals that a stuck thruster must explain */
/* The least share of its full effect that it must seem to have had: on the delta-v, and on the change of rate. One
 * that is open for the last third of a window adds a ninth of half its full effect to the window's mean rate. */
static const double LEAST_STUCK_SHARE[2] = {0.3, 0.045};

/* The pose. The target's attitude swings, and its port with it, which counts as white acceleration. */
static const double PORT_SWING = 1.5e-4;       /* m/s^1.5 */
static const double TILT_RATE_WALK = 7.5e-5;   /* rad/s^1.5; the same, for a port 2 m from the target's centre */
static const double PORT_UNKNOWN = 0.2;        /* how far from the relative state the sensor's answer may be */
static const double PORT_SPEED_UNKNOWN = 1e-3;
static const double UNKNOWN_SPEED = 1, UNKNOWN_TILT_RATE = 0.01; /* before any sighting */
static const double KNOWN_SPEED = 0.01;        /* a velocity that is good enough to steer by */
/* m. The sensor is missed only between these. Nearer, many cannot see; further, nothing needs it. */
static const double NEAREST_SIGHTING = 2, FURTHEST_NEEDED_SIGHTING = 25;
static const double LOST_TILT_SIGMA = 0.1;
static const double FELT_DV_ERROR = 0.01;      /* of a measured delta-v, for its scale and direction */
static const double LEAST_BEARING_ERROR = 1e-4, LEAST_SIGHTING_ERROR = 1e-3;
enum { SIGHTING_PATIENCE = 4 }; /* sightings refused in a row, and seconds, before the estimate is blamed */
