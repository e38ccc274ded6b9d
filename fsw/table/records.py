"""The records of the parameter table, with the limits of each field. SI units, radians and LVLH."""

import math
from enum import IntEnum
from typing import Annotated, NamedTuple

from c_kernels._flight import lib
from fsw.table.layout import Within

MAX_LEGS = 8
MAX_NODES = 2000
MAX_COUNTED_BURNS = 32
MAX_TUBE_STEPS = 40
MAX_THRUSTERS = 24
MAX_STAGES = 8
FREE_TIMES = 0

Vector = tuple[float, float, float]
_Signed = Annotated[float, Within(-1e10, 1e10)]
_Unit = Annotated[float, Within(-1.000001, 1.000001)]
_Time = Annotated[float, Within(0, 1e7)]
_Size = Annotated[float, Within(0, 1e10)]
_ValveTime = Annotated[float, Within(0, 1)]
_Point = tuple[_Signed, _Signed, _Signed]
_ORIGIN = (0.0, 0.0, 0.0)
_Far = Annotated[float, Within(-1e12, 1e12)]
_BodyState = tuple[_Far, _Far, _Far, _Far, _Far, _Far]
_Limit = Annotated[float, Within(1e-30, math.inf)]
_Sizes = tuple[_Size, _Size, _Size]
_SixSizes = tuple[_Size, _Size, _Size, _Size, _Size, _Size]
State = tuple[_Signed, _Signed, _Signed, _Signed, _Signed, _Signed]


class Cost(IntEnum):
    L1 = 0
    L2 = 1
    ENERGY = 2


class Face(NamedTuple):
    """Inside is normal · position <= limit, with a unit normal."""

    normal: tuple[_Unit, _Unit, _Unit]
    limit: _Signed


class Leg(NamedTuple):
    """Be at `goal` at `time_s`, and stay for `hold_s`.

    With `hover` faces, any periodic orbit inside them will do; `goal` and `tolerance` then only enclose them.
    """

    time_s: _Time
    goal: State
    tolerance: _SixSizes
    hold_s: _Time = 0.0
    periodic: bool = False  # the hold follows the orbit through the goal
    hover: Annotated[tuple[Face, ...], Within(0, 16)] = ()
    corridor: Annotated[tuple[Face, ...], Within(0, 4)] = ()
    keep_out: _Size = 0.0
    drift_s: Annotated[float, Within(0, 1e9)] = 0.0  # for how long a failure drift must stay outside
    # Format 2 adds these.
    keep_out_axes: _Sizes = (0.0, 0.0, 0.0)  # an ellipsoid's semi-axes, of which `keep_out` is the largest
    clear_of_axis: bool = False  # drifts keep the zone's distance from the along-track axis, so for all time
    max_closing: _Limit = math.inf  # m/s, on the rate at which the range falls
    in_elements: bool = False  # `goal` and `tolerance` are mean relative elements in m: see elements.h


class TubeStep(NamedTuple):
    """At `time_s`, add `gain` times the error from the centre line to a burn of at most `limit`."""

    time_s: _Time
    limit: _Limit
    gain: tuple[State, State, State]


class Tube(NamedTuple):
    """With no steps, guidance replans instead. Semi-axes are of the tubes around the centre line."""

    steps: Annotated[tuple[TubeStep, ...], Within(0, MAX_TUBE_STEPS)] = ()
    estimate: _SixSizes = (0.0,) * 6
    truth: _SixSizes = (0.0,) * 6
    arrival: _SixSizes = (0.0,) * 6  # half-widths of the error after the last burn


class Thrusters(NamedTuple):
    acceleration: _Limit = math.inf  # impulses
    min_burn: _Size = 0.0
    scale_error: _Size = 0.0
    pointing_error: _Size = 0.0


class Sensors(NamedTuple):
    """Standard deviations."""

    relative: _SixSizes = (0.05, 0.05, 0.05, 0.001, 0.001, 0.001)
    absolute: _SixSizes = (3.0, 3.0, 3.0, 0.03, 0.03, 0.03)
    accelerometer_scale: _Sizes = (0.001, 0.001, 0.001)
    relative_bias: _Sizes = (0.0, 0.0, 0.0)
    absolute_bias: _Sizes = (0.0, 0.0, 0.0)
    range: _Size = 0.0
    bearing: _Size = 0.0


class Environment(NamedTuple):
    j2: Annotated[float, Within(0, 0.01)] = 0.0
    density: _Size = 0.0
    density_radius: _Size = 0.0
    scale_height: Annotated[float, Within(1e3, 1e10)] = 6e4
    ballistic: tuple[_Size, _Size] = (0.0, 0.0)  # Cd area / mass: target, chaser


class Valves(NamedTuple):
    delay_s: _ValveTime = 0.0
    rise_s: _ValveTime = 0.0  # the time constant of opening and of closing
    min_on_s: _Size = 0.0
    throttle: bool = True  # if not, each order must ask for full thrust


class SensorFlaws(NamedTuple):
    """Standard deviations: the accelerometer's in m/s², and relative GNSS's Gauss-Markov error in m."""

    accelerometer_noise: _Sizes = (0.0, 0.0, 0.0)
    accelerometer_bias: _Sizes = (0.0, 0.0, 0.0)
    relative_correlated: _Sizes = (0.0, 0.0, 0.0)
    correlation_s: Annotated[float, Within(1, 1e10)] = 300.0


class Sky(NamedTuple):
    """The Sun and the Moon: their ECI states at t = 0, or zeros where neither they nor sunlight matter."""

    sun: _BodyState = (0.0,) * 6
    moon: _BodyState = (0.0,) * 6
    third_bodies: bool = False  # whether to predict with their pull
    reflectivity: tuple[_Size, _Size] = (0.0, 0.0)  # reflectivity times area / mass: target, chaser


class Thruster(NamedTuple):
    position: _Point  # from the body's origin
    direction: tuple[_Unit, _Unit, _Unit]  # of the force; a unit vector
    thrust: Annotated[float, Within(1e-9, 1e9)]  # N


class Vehicle(NamedTuple):
    """A rigid body, in its own axes; x is the docking axis. With no thrusters the chaser is a point.

    Errors are standard deviations.
    """

    thrusters: Annotated[tuple[Thruster, ...], Within(0, MAX_THRUSTERS)] = ()
    mass: _Size = 0.0
    inertia: tuple[_Point, _Point, _Point] = (_ORIGIN,) * 3  # about the centre of mass, kg m²
    centre_of_mass: _Point = _ORIGIN
    port: _Point = _ORIGIN
    wheel_torque: _Size = 0.0  # N m, of each of three wheels along the axes; 0 if there are none
    wheel_momentum: _Size = 0.0  # N m s
    gyro_walk: _Size = 0.0  # rad/√s
    gyro_bias: _Size = 0.0  # rad/s
    gyro_bias_walk: _Size = 0.0  # rad/s/√s
    gyro_scale: _Size = 0.0
    star_tracker: _Sizes = _ORIGIN  # noise about each axis
    star_mounting: _Size = 0.0


class Stage(NamedTuple):
    """Of a final approach: wait where the chaser is, then close at `speed` until the gap is `until`."""

    wait_s: _Time
    needs_go: bool  # the wait also lasts until Resume
    speed: Annotated[float, Within(1e-4, 10)]
    until: _Size  # port to port; 0 in the last stage


class Docking(NamedTuple):
    """The final approach, which follows the last leg. With no stages there is none.

    The target's docking frame is LVLH, or for R-bar LVLH turned by +90° about y. The chaser comes along +x.
    The docking sensor's errors are standard deviations.
    """

    stages: Annotated[tuple[Stage, ...], Within(0, MAX_STAGES)] = ()
    rbar: bool = False
    port: _Point = _ORIGIN  # the target's, in its docking frame
    reflector: _Point = _ORIGIN  # from that port
    corridor_radius: _Size = 0.1  # the corridor is this, plus the gap times `corridor_slope`, off the axis
    corridor_slope: _Size = 0.0875
    sensor: _Point = _ORIGIN  # on the chaser, looking along +x
    range_noise: _Size = 0.0
    range_noise_share: _Size = 0.0  # of the range, added to that
    range_bias: _Size = 0.0
    bearing_noise: _Size = 0.0
    bearing_bias: _Size = 0.0
    attitude_noise: _Size = 0.0
    attitude_noise_per_m: _Size = 0.0


class Camera(NamedTuple):
    """A camera, and the estimate that angles-only navigation starts from. With no period there is none.

    Errors are standard deviations.
    """

    period_s: _Time = 0.0
    noise: _Size = 0.0
    bias: _Size = 0.0
    half_angle: _Size = 0.0  # of the field of view
    sun_exclusion: _Size = 0.0
    target_size: _Size = 0.0  # how far the centre of light may be from the centre of mass
    start: State = (0.0,) * 6  # the believed mean relative elements at t = 0, in m: see elements.h
    start_sigma: _SixSizes = (0.0,) * 6
    drag_sigma: _Size = 0.0  # of the differential drag, m/s²


class Monitor(IntEnum):
    """The fault monitors. fsw/safety/responses.py says what each measures, and what it does."""

    NAVIGATION_STALE = 0
    RELATIVE_GNSS = 1
    ABSOLUTE_GNSS = 2
    ACCELEROMETER = 3
    RANGE_BEARING = 4
    FILTER_WIDENED = 5
    FILTER_RESTARTS = 6
    BURN_ANOMALY = 7
    THRUSTER_DEGRADED = 8
    THRUSTER_DEAD = 9
    THRUSTER_STUCK = 10
    THRUSTER_STILL_STUCK = 11
    LINK_LOST = 12
    PLAN_FAILURES = 13
    FUEL = 14
    OVERRUNS = 15
    TASK_FAILED = 16
    GOAL_MISSED = 17
    BREACH = 18
    UNSAFE_BURN = 19
    LASTING_BREACH = 20
    IMMINENT_BREACH = 21
    PREDICTOR_FAILED = 22
    GYRO = 23
    STAR_TRACKER = 24
    ATTITUDE_LOST = 25
    THRUSTER_LOST = 26
    VALVE_STUCK = 27
    AUTHORITY_LOST = 28
    DOCKING_SENSOR = 29
    CORRIDOR_LEFT = 30
    STUCK_NEAR_CONTACT = 31
    TARGET_LOST = 32
    POSE_LOST = 33


class MonitorSetting(NamedTuple):
    """In place of a fault monitor's own limit and persistence. A zero leaves that one as it is."""

    monitor: Monitor
    limit: _Size
    persistence: Annotated[int, Within(0, 1_000_000)]


class Mission(NamedTuple):
    legs: Annotated[tuple[Leg, ...], Within(1, MAX_LEGS)]
    cost: Cost = Cost.L1
    nodes: Annotated[int, Within(FREE_TIMES, MAX_NODES)] = 100
    corrected: bool = True
    max_burn: _Limit = math.inf
    min_spacing: _Size = 0.0
    max_burns: Annotated[int, Within(0, MAX_COUNTED_BURNS)] = 0
    no_burn: Annotated[tuple[tuple[float, float], ...], Within(0, lib.HM_MAX_WINDOWS)] = ()
    thrusters: Thrusters = Thrusters()
    sensors: Sensors = Sensors()
    environment: Environment = Environment()
    margin_sigmas: Annotated[float, Within(0, 10)] = 3.0
    fuel_budget: _Limit = math.inf
    link_timeout_s: _Limit = 60.0
    tube: Tube = Tube()
    # Format 2 adds these.
    valves: Valves = Valves()
    sensor_flaws: SensorFlaws = SensorFlaws()
    sky: Sky = Sky()
    vehicle: Vehicle = Vehicle()
    docking: Docking = Docking()
    camera: Camera = Camera()
    relative_gnss: bool = True  # whether the target sends its own
    monitors: Annotated[tuple[MonitorSetting, ...], Within(0, 64)] = ()
    # Format 3 adds these.
    range_reach: _Limit = math.inf  # the range sensor gives nothing beyond it
    docking_reach: _Limit = 500.0  # nor does the docking sensor beyond this ...
    docking_half_angle: _Limit = math.radians(20)  # ... or this far from its axis
