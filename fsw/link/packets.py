"""The packet dictionary. Times are mission seconds; x, y and z are LVLH unless a packet says ECI.

An enumerated field is decoded as a plain integer, which compares equal to its member.
"""

from enum import IntEnum
from typing import NamedTuple

from fsw.link.dictionary import F32, F64, U8, U16, U32, U64, Chunk, Kind, declare

PROTOCOL = 1


class Clock(IntEnum):
    WALL = 0
    LOCKSTEP = 1


class Mode(IntEnum):
    STANDBY = 0
    TRANSFER = 1
    HOLD = 2
    SAFE = 3
    ABORT = 4
    DOCKING = 5  # the final approach, with its hold points


class Outcome(IntEnum):
    DONE = 0
    OUTDATED = 1  # a later command has already been executed
    WRONG_MODE = 2
    OUT_OF_RANGE = 3
    BAD_CHECKSUM = 4
    BAD_TABLE = 5
    NO_TABLE = 6


class PlanStatus(IntEnum):
    OPTIMAL = 0
    FEASIBLE = 1
    RECOVERY = 2  # the goal is out of reach; this plan comes nearest
    INFEASIBLE = 3
    FAILED = 4


class Rule(IntEnum):
    CORRIDOR = 0
    KEEP_OUT = 1
    PASSIVE_SAFETY = 2
    CLOSING_SPEED = 3  # its sizes are in m/s, not m
    HOVER = 4


class Task(IntEnum):
    NAVIGATION = 0
    HEALTH = 1
    SAFETY = 2
    GUIDANCE = 3
    SEQUENCER = 4
    TELEMETRY = 5
    STATE = 6


class Need(IntEnum):
    """What a phase of the mission may need before it can begin or go on. Several make a sum of bits."""

    RELATIVE_STATE = 1
    ATTITUDE = 2
    TARGET_POSE = 4
    FULL_AUTHORITY = 8  # every signed force and torque
    LINK = 16


class Traced(IntEnum):
    """What a Trace reports; the comment says what its value is."""

    PACKET = 0  # the first four bytes of an uplink packet that was taken
    SKIP = 1  # how many frames were skipped
    SAVE = 2  # just before a Reset, the number of the last save
    END = 3  # only in a replay, which has run this far


class EventId(IntEnum):
    """What happened; the comment says what the event's value is."""

    MODE_CHANGED = 0  # the new mode
    TABLE_ACTIVATED = 1  # its CRC-32
    COMMAND_REFUSED = 2  # the outcome
    TIME_SET = 3  # the step, s
    OVERRUN = 4  # the task
    FRAMES_SKIPPED = 5  # how many
    PORT_REOPENED = 6
    NAVIGATION_READY = 7
    NAVIGATION_STALE = 8  # the age of the last good relative measurement, s
    MEASUREMENT_REJECTED = 9  # the APID of the sensor
    PLAN_REJECTED = 10  # the reason, from the plan check
    SOLVER_FAILED = 11  # the kernel's status
    GOAL_UNREACHABLE = 12  # the nearest miss, m
    ARRIVED = 13  # the estimated miss, m
    MISSION_COMPLETE = 14
    BURN_MISSED = 15  # when it should have started, s
    TASK_FAILED = 16  # the task
    SENSOR_FAILED = 17  # the APID of a sensor that has been silent, frozen or wrong for ten seconds
    SENSOR_RECOVERED = 18  # its APID
    FILTER_RESTARTED = 19
    BURN_ANOMALY = 20  # a burn delivered far from what was commanded, and was cut off
    THRUSTER_DEGRADED = 21  # the fraction that the weakest axis delivers
    THRUSTER_STUCK = 22  # seconds of thrust that was not commanded
    LINK_LOST = 23  # seconds since the last packet
    LINK_RESTORED = 24
    FUEL_LOW = 25  # the delta-v that the flight would come to, m/s
    BREACH_PREDICTED = 26  # its depth, m
    ABORTED = 27  # 1 if by command
    MARGINS_REDUCED = 28  # the share of the safety margins that plans now keep
    TUBE_LEFT = 29  # the estimate's distance from the centre, in semi-axes; guidance replans from then on
    WORK_REDUCED = 30  # the share of its usual work that guidance now does in a frame
    RESTARTED = 31  # when the state was saved, s
    STATE_DAMAGED = 32  # how many of the two slots
    STATE_UNSAVED = 33  # the system's error number
    PACKETS_UNAUTHENTIC = 34  # how many so far, forged or replayed
    BURN_UNCONFIRMED = 35  # when it was to start, s; the board restarted as its order was going out
    THRUSTER_RETRIED = 36  # how many times an axis that seemed dead has been given another try
    GOAL_MISSED = 37  # the estimated miss, in tolerances
    FILTER_WIDENED = 38  # the innovations over what the filter expected of them; its covariance has grown
    MONITOR_FAILED = 39  # the safety monitor could not predict, and clears no burn until it can
    THRUSTER_RETIRED = 40  # its number; a vehicle goes on without it
    ATTITUDE_LOST = 41  # seconds since the gyro or the star tracker gave a good reading
    AUTHORITY_LOST = 42  # how many of the twelve signed forces and torques the thrusters can no longer give
    HOLD_POINT = 43  # the gap between the ports, m
    AWAITING_GO = 44  # the same; Resume lets the chaser go on
    CORRIDOR_LEFT = 45  # by how far, m, in the final approach
    DOCKED = 46  # the estimated closing speed, m/s
    TARGET_LOST = 47  # images in a row that should have shown it; no burn is ordered until it is found
    TARGET_FOUND = 48
    RANGING_BURN = 49  # the standard deviation of the range, as a share of it, that called for one
    NEED_LACKING = 50  # a Need for each thing without which the phase cannot begin or go on


# Commands. Each has a `command_id`, above that of the command before; the station fills it in.


@declare(0x010, Kind.COMMAND)
class Reset(NamedTuple):
    """Forget the flight, its table and the time, and go to standby."""

    command_id: U32 = 0


@declare(0x011, Kind.COMMAND)
class LoadTable(NamedTuple):
    """Write part of the staged parameter table."""

    offset_bytes: U16
    size_bytes: U8
    data: Chunk
    command_id: U32 = 0


@declare(0x012, Kind.COMMAND)
class ValidateTable(NamedTuple):
    """Check the staged table's CRC-32, version and values."""

    size_bytes: U16
    crc: U32
    command_id: U32 = 0


@declare(0x013, Kind.COMMAND)
class ActivateTable(NamedTuple):
    """Make the validated table the mission."""

    command_id: U32 = 0


@declare(0x014, Kind.COMMAND)
class DumpTable(NamedTuple):
    """Ask for part of the active table."""

    offset_bytes: U16
    command_id: U32 = 0


@declare(0x015, Kind.COMMAND)
class Resume(NamedTuple):
    """Fly the mission: start it from standby, or go on after a hold or from safe mode."""

    command_id: U32 = 0


@declare(0x016, Kind.COMMAND)
class Hold(NamedTuple):
    """Stop, and stay where the chaser is."""

    command_id: U32 = 0


@declare(0x017, Kind.COMMAND)
class EnterSafe(NamedTuple):
    """Cut the thrusters and drift."""

    command_id: U32 = 0


@declare(0x018, Kind.COMMAND)
class Abort(NamedTuple):
    """Retreat onto a drift that stays clear of the target."""

    command_id: U32 = 0


# Time and sensors.


@declare(0x020, Kind.INPUT)
class Hello(NamedTuple):
    """Ask for an Identity."""

    protocol: U8 = PROTOCOL


@declare(0x021, Kind.INPUT)
class Tick(NamedTuple):
    """Lockstep: run the frames from `from_s` up to, but not at, `until_s`. Always answered by a Tock."""

    from_s: F64
    until_s: F64


@declare(0x022, Kind.INPUT)
class Time(NamedTuple):
    """Wall clock: the mission time at which this packet was sent."""

    time_s: F64


@declare(0x030, Kind.INPUT)
class RelativeGnss(NamedTuple):
    """Chaser minus target, in ECI."""

    time_s: F64
    x_m: F64
    y_m: F64
    z_m: F64
    vx_m_s: F64
    vy_m_s: F64
    vz_m_s: F64


@declare(0x031, Kind.INPUT)
class AbsoluteGnss(NamedTuple):
    """The chaser, in ECI."""

    time_s: F64
    x_m: F64
    y_m: F64
    z_m: F64
    vx_m_s: F64
    vy_m_s: F64
    vz_m_s: F64


@declare(0x032, Kind.INPUT)
class Accelerometer(NamedTuple):
    """The delta-v from thrust in the second that ends at `time_s`."""

    time_s: F64
    x_m_s: F64
    y_m_s: F64
    z_m_s: F64


@declare(0x033, Kind.INPUT)
class RangeBearing(NamedTuple):
    """The chaser as seen from the target. Azimuth turns from x towards y, and elevation towards -z."""

    time_s: F64
    range_m: F64
    azimuth_rad: F64
    elevation_rad: F64


@declare(0x040, Kind.INPUT)
class SetSession(NamedTuple):
    """For the replay of a signed flight: take its session. This must be signed for the present session."""

    session: U64


@declare(0x034, Kind.INPUT)
class Gyro(NamedTuple):
    """The body's turn in the second that ends at `time_s`, as a rotation vector in its own axes."""

    time_s: F64
    x_rad: F64
    y_rad: F64
    z_rad: F64


@declare(0x035, Kind.INPUT)
class StarTracker(NamedTuple):
    """The attitude: Hamilton's quaternion, scalar first, that takes body vectors to ECI."""

    time_s: F64
    q_w: F64
    q_x: F64
    q_y: F64
    q_z: F64


@declare(0x036, Kind.INPUT)
class BodyAccelerometer(NamedTuple):
    """On a vehicle, in place of Accelerometer: the centre of mass's delta-v from thrust, in body axes."""

    time_s: F64
    x_m_s: F64
    y_m_s: F64
    z_m_s: F64


@declare(0x037, Kind.INPUT)
class DockingSensor(NamedTuple):
    """The target's reflector, from the sensor in body axes. Azimuth turns from x to y, elevation towards -z.

    The last three are the rotation vector that takes the body's axes to the target's docking axes, in body
    axes. They are NaN when the target is too far to show its attitude.
    """

    time_s: F64
    range_m: F64
    azimuth_rad: F64
    elevation_rad: F64
    x_rad: F32
    y_rad: F32
    z_rad: F32


@declare(0x038, Kind.INPUT)
class Actuators(NamedTuple):
    """Each second on a vehicle: the last Pulses that was obeyed, and the wheels' momentum in N m s."""

    time_s: F64
    pulses_id: U32
    wheel_x: F32
    wheel_y: F32
    wheel_z: F32


@declare(0x039, Kind.INPUT)
class Bearing(NamedTuple):
    """From the camera: the ECI unit vector from the chaser to the target."""

    time_s: F64
    x: F64
    y: F64
    z: F64


@declare(0x03A, Kind.INPUT)
class Contact(NamedTuple):
    """The ports have touched. Sent each second from then on."""

    time_s: F64


@declare(0x050, Kind.INPUT)
class Describe(NamedTuple):
    """Ask for a Description."""

    protocol: U8 = PROTOCOL


@declare(0x051, Kind.INPUT)
class Ping(NamedTuple):
    """Ask for an Echo, to test the line."""

    number: U32
    data: Chunk


# From the board.


@declare(0x100, Kind.TELEMETRY)
class Identity(NamedTuple):
    """The answer to Hello."""

    protocol: U8
    clock: Clock
    mode: Mode
    last_command_id: U32


@declare(0x101, Kind.TELEMETRY)
class Tock(NamedTuple):
    """The answer to a Tick, sent after everything that its frames produced."""

    until_s: F64


@declare(0x102, Kind.TELEMETRY)
class Ack(NamedTuple):
    """The answer to a command, repeated if the command is."""

    command_id: U32
    outcome: Outcome


@declare(0x103, Kind.TELEMETRY)
class TablePart(NamedTuple):
    """The answer to DumpTable, sent before its Ack."""

    offset_bytes: U16
    table_bytes: U16
    data: Chunk


@declare(0x150, Kind.TELEMETRY)
class Description(NamedTuple):
    """The answer to Describe: the version of Homing, and how it was started. The last four are 0 or 1."""

    major: U8
    minor: U8
    patch: U8
    has_key: U8
    saves_state: U8
    real_time: U8
    has_watchdog: U8


@declare(0x151, Kind.TELEMETRY)
class Echo(NamedTuple):
    """The answer to a Ping, with its content."""

    number: U32
    data: Chunk


@declare(0x152, Kind.TELEMETRY)
class Started(NamedTuple):
    """Wall clock, for replay: the process has started, from the save of this number, or 0 for none."""

    save: U32
    slots_damaged: U8


@declare(0x153, Kind.TELEMETRY)
class Trace(NamedTuple):
    """Wall clock, for replay: what happened just before the frame at `time_s`, which is NaN until known."""

    time_s: F64
    what: Traced
    value: U32


@declare(0x110, Kind.TELEMETRY)
class Fire(NamedTuple):
    """To the thrusters: a constant thrust, or an impulse. Sent several times; obey each `burn_id` once."""

    burn_id: U32
    time_s: F64
    duration_s: F64
    x_m_s: F64
    y_m_s: F64
    z_m_s: F64


@declare(0x111, Kind.TELEMETRY)
class CutOff(NamedTuple):
    """To the thrusters: end every burn at `time_s`. Shares its numbering with Fire."""

    burn_id: U32
    time_s: F64


@declare(0x112, Kind.TELEMETRY)
class Isolate(NamedTuple):
    """To the thrusters: one is stuck open. Close the valves of this branch, and go on with the spare."""

    time_s: F64


@declare(0x113, Kind.TELEMETRY)
class Pulses(NamedTuple):
    """To a vehicle, in place of Fire: each valve's on-time from `time_s`, and a second of wheel torque.

    The torque, in N m, is that on the body. Sent several times; obey each `pulses_id` once. An on-time of
    1,000 ms joins the next second's with no gap. In a second with no Pulses, nothing fires or turns.
    """

    pulses_id: U32
    time_s: F64
    torque_x: F32
    torque_y: F32
    torque_z: F32
    on_1_ms: U16
    on_2_ms: U16
    on_3_ms: U16
    on_4_ms: U16
    on_5_ms: U16
    on_6_ms: U16
    on_7_ms: U16
    on_8_ms: U16
    on_9_ms: U16
    on_10_ms: U16
    on_11_ms: U16
    on_12_ms: U16
    on_13_ms: U16
    on_14_ms: U16
    on_15_ms: U16
    on_16_ms: U16
    on_17_ms: U16
    on_18_ms: U16
    on_19_ms: U16
    on_20_ms: U16
    on_21_ms: U16
    on_22_ms: U16
    on_23_ms: U16
    on_24_ms: U16


@declare(0x114, Kind.TELEMETRY)
class IsolateThruster(NamedTuple):
    """To a vehicle: close this thruster's latch valve for good. Thrusters are numbered from 1."""

    time_s: F64
    thruster: U8


@declare(0x115, Kind.TELEMETRY)
class PointCamera(NamedTuple):
    """To the gimbal of a point chaser: look along this ECI unit vector for the image at `time_s`."""

    time_s: F64
    x: F32
    y: F32
    z: F32


@declare(0x120, Kind.TELEMETRY)
class Navigation(NamedTuple):
    """The filter's estimate and its standard deviations, each second."""

    time_s: F64
    x_m: F64
    y_m: F64
    z_m: F64
    vx_m_s: F64
    vy_m_s: F64
    vz_m_s: F64
    sigma_x_m: F32
    sigma_y_m: F32
    sigma_z_m: F32
    sigma_vx_m_s: F32
    sigma_vy_m_s: F32
    sigma_vz_m_s: F32


@declare(0x121, Kind.TELEMETRY)
class Status(NamedTuple):
    """Every ten seconds, and when the mode or the plan changes. With no next burn, its time is NaN."""

    time_s: F64
    mode: Mode
    leg: U8
    commanded_m_s: F32
    next_burn_time_s: F64
    next_burn_m_s: F32
    measurements_rejected: U32
    packets_received: U32
    frames_dropped: U32
    sequence_gaps: U32
    packets_refused: U32
    packets_unsent: U32
    packets_forged: U32
    packets_replayed: U32


@declare(0x122, Kind.TELEMETRY)
class Plan(NamedTuple):
    """A plan has been adopted. Cost and bound are in m/s, or its square for the energy cost."""

    time_s: F64
    status: PlanStatus
    cost: F64
    lower_bound: F64
    burns: U16
    passes: U8
    pivots: U32


@declare(0x123, Kind.TELEMETRY)
class Event(NamedTuple):
    """Something happened, for the `total`-th time in this flight. The time is NaN until it is known."""

    time_s: F64
    event: EventId
    total: U32
    value: F64


@declare(0x124, Kind.TELEMETRY)
class Timing(NamedTuple):
    """One task's timing, in turn every ten seconds; the frame figures cover the time since the last one.

    Only this packet, and overrun events on the wall clock, differ between two runs on the same input.
    """

    time_s: F64
    task: Task
    budget_ms: F32
    worst_ms: F32
    overruns: U32
    worst_frame_ms: F32
    worst_lateness_ms: F32
    frames_late: U32
    frames_skipped: U32


@declare(0x125, Kind.TELEMETRY)
class RetreatReady(NamedTuple):
    """The burn that an abort would fire now, and the range that its drift is sure to keep."""

    time_s: F64
    x_m_s: F32
    y_m_s: F32
    z_m_s: F32
    clearance_m: F32


@declare(0x126, Kind.TELEMETRY)
class TubeCentre(NamedTuple):
    """The centre line just before a step's burn. Drifted to the step, the truth is within the semi-axes."""

    time_s: F64
    step_time_s: F64
    x_m: F64
    y_m: F64
    z_m: F64
    vx_m_s: F64
    vy_m_s: F64
    vz_m_s: F64
    semi_x_m: F32
    semi_y_m: F32
    semi_z_m: F32
    semi_vx_m_s: F32
    semi_vy_m_s: F32
    semi_vz_m_s: F32


@declare(0x130, Kind.TELEMETRY)
class Session(NamedTuple):
    """With a key, the first answer to Hello: the session to sign for, and the counter to go on from."""

    session: U64
    counter: U64
    proof: U64


@declare(0x127, Kind.TELEMETRY)
class Attitude(NamedTuple):
    """On a vehicle, each second: the estimated attitude and body rates, and the angle from the wanted one."""

    time_s: F64
    q_w: F32
    q_x: F32
    q_y: F32
    q_z: F32
    x_rad_s: F32
    y_rad_s: F32
    z_rad_s: F32
    error_rad: F32


@declare(0x128, Kind.TELEMETRY)
class Violation(NamedTuple):
    """Sent just before the event of a plan that is rejected as unsafe: which rule, when, and by how much.

    `depth_m` counts the margins. `bare_depth_m` does not, so if that is 0, only a margin is in the way.
    """

    time_s: F64
    rule: Rule
    at_s: F64
    depth_m: F32
    bare_depth_m: F32


__all__ = [name for name, value in globals().items() if getattr(value, "__module__", "") == __name__]
