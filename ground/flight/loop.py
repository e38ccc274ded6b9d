"""The closed loop: a plant at one end of a line, and the flight software at the other."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import get_args

from fsw.link.dictionary import Packet
from fsw.link.packets import (
    PROTOCOL,
    Attitude,
    Clock,
    CutOff,
    Fire,
    IsolateThruster,
    PointCamera,
    Pulses,
    Reset,
    Resume,
    Time,
    TubeCentre,
)
from fsw.platform.executive import FRAMES_A_SECOND
from fsw.table import formats
from ground.errors import InputError, NoSolutionError
from ground.flight.dispersion import UNDISPERSED, Dispersion
from ground.flight.faults import PROCESS_FAULTS, Faults, check_fault, check_faults, has_fault
from ground.flight.history import History
from ground.flight.host import Host, HostFaults
from ground.flight.traffic import check_traffic
from ground.flight.wire import WireModel
from ground.planning.mission import mission_for
from ground.scenario.faults import Fault, Wire
from ground.scenario.model import Scenario
from ground.sim.chaser_log import Order
from ground.sim.plant import Plant
from ground.sim.world import World
from ground.station.line import BoardError
from ground.station.link import SilenceError, Station, words
from ground.station.upload import upload_table
from ground.verdict.judge import Judge, Verdict

__all__ = ["Flight"]

_LINK_FAULTS = ("link_outage", "link_unplugged")
_LOSSY_RETRY_S = 0.02
# So that the board hears of contact, and answers.
_AFTER_CONTACT_S = 3
_BAD_BURN = "The board commanded a burn that cannot be flown:"
_REFUSALS: dict[type, str] = {
    Pulses: "The board commanded pulses that cannot be flown:",
    IsolateThruster: "The board isolated a thruster, but",
}


class Flight:
    """`start`, then `step` a second at a time or `run` to the end, then take the `verdict`."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        station: Station,
        dispersion: Dispersion = UNDISPERSED,
        host: Host | None = None,
        plant: Plant | None = None,
    ) -> None:
        """With a `host`, faults can kill, pause and really unplug the flight software.

        The plant is our own simulator unless another is given.
        """
        check_faults(scenario, hosted=host is not None)
        check_traffic(scenario, signed=station.is_signed)
        self.scenario, self.seed, self.station, self.dispersion = scenario, seed, station, dispersion
        self.plant = plant or World(dispersion.truth(scenario, seed), seed)
        self.clock = Clock.LOCKSTEP
        self._last_s, self._has_finished = scenario.end_s, False
        self.end_s = math.ceil(self._last_s)  # contact brings it forward
        self.history = History(self.plant.time_s, self.end_s)
        self.judge = Judge(scenario)
        self.faults = Faults(scenario, seed)
        self.host = HostFaults(host, station) if host else None
        self.wire: WireModel | None = None
        # The sensor packets that go up next.
        self.measurements: list[Packet] = []
        # Called at the start of each second. One may change the measurements, the plant or the line.
        self.each_second: list[Callable[[Flight], None]] = []
        # Why the flight ended early, if it did.
        self.stopped: str | None = None
        # Called with each order as the plant gets it: once, and no earlier than it has crossed the wire.
        self.each_order: list[Callable[[Order], None]] = []
        self._obeyed: set[tuple[object, ...]] = set()
        self._wall_at_zero: float | None = None
        self._silent_s = 0
        self._flying = False

    @property
    def world(self) -> World:
        """The plant, where that is our own simulator."""
        if not isinstance(self.plant, World):
            raise AttributeError("This flight is in another simulator; read its plant")
        return self.plant

    @world.setter
    def world(self, world: World) -> None:
        self.plant = world

    @property
    def time_s(self) -> int:
        return self.plant.time_s

    @property
    def over(self) -> bool:
        # An impulse at the very end belongs to the step that starts there.
        return self.plant.time_s > self._last_s or self.stopped is not None

    def start(self, clock: Clock | None = None, patience_s: float | None = None) -> None:
        """Find the board within `patience_s`, and give it the mission. The clock defaults to its own."""
        station = self.station
        identity = station.greet(patience_s)
        if identity.protocol != PROTOCOL:
            raise InputError(
                f"The board speaks protocol {identity.protocol} and the ground {PROTOCOL}; "
                "install the same version of Homing on both"
            )
        if clock is not None and identity.clock != clock:
            theirs, ours = words(Clock, identity.clock), words(Clock, clock)
            raise InputError(
                f"The board is on the {theirs} clock, not {ours}: "
                f"start homing-fsw with --clock {ours}, or fly with --clock {theirs}"
            )
        self.clock = Clock(identity.clock)
        if self.scenario.wire != Wire() or has_fault(self.scenario, *_LINK_FAULTS):
            self._lay_wire()
        try:
            self._give_mission()
        except SilenceError as error:
            if self.wire and self.wire.has_lost_frames:
                raise BoardError(f"{error}: [wire] loses too many frames to upload the mission") from None
            raise
        self.observe()

    def inject(self, fault: Fault) -> None:
        """Add a fault, as if the scenario held it. Its time must not have passed."""
        check_fault(self.scenario, fault, self.host is not None, "fault")
        if (fault.time_s[0] if isinstance(fault.time_s, tuple) else fault.time_s) < self.time_s:
            raise InputError(f"The fault's time has passed: the flight is at t = {self.time_s:,} s")
        if fault.kind in _LINK_FAULTS and not self.wire:
            self._lay_wire()
        self.faults.add(fault)

    def step(self) -> None:
        """Fly one second. Raises BoardError if the board is lost, and NoSolutionError on re-entry."""
        self.exchange()
        plant = self.plant
        self.measurements = plant.advance()
        if plant.time_s <= self.end_s:
            self.observe()

    def exchange(self) -> None:
        """The board's half of a second: the measurements go up, and its orders go to the plant."""
        plant, faults = self.plant, self.faults
        if not self._flying:
            self._begin()
        if faults.next_change_s <= plant.time_s:
            self._change_faults()
        if faults.active:
            self.measurements = faults.spoil(self.measurements, plant)
        for hook in self.each_second:
            hook(self)
        # After the flight's last whole second the truth stays where it is.
        frames = plant.reading_frames if plant.time_s <= self._last_s else ()
        if self.clock is Clock.WALL:
            self._pass_wall_second(frames)
        elif self.host and not self.host.running:
            self._pass_second_alone(frames)
        elif frames or (self.wire and self.wire.takes_time):
            self._pass_lockstep_frames(frames)
        else:
            self.station.tick_until(plant.time_s, self.measurements, (plant.time_s + 1,))

    def run(self) -> Verdict:
        """Fly to the end. Losing the board or the orbit on the way fails the flight."""
        try:
            while not self.over:
                self.step()
            self.finish()
        except (BoardError, NoSolutionError) as error:
            self.stop(str(error))
        return self.verdict()

    def finish(self) -> None:
        """After the last step, see that the flight software is still there. Raises BoardError if not."""
        if self.stopped:
            return
        if self.host and not self.host.running:
            self.stop("The flight software was still killed or paused at the end")
        elif self.clock is Clock.WALL:
            if self.host:
                self.host.plug_in()
            self.station.greet()  # nothing else shows that it lived through the last seconds
        elif self.plant.time_s == self.end_s and not self._has_finished:
            self.exchange()  # the flight ended between two seconds, and the board judges it at the next
        self._has_finished = True

    def stop(self, reason: str) -> None:
        self.stopped = f"Stopped at t = {self.time_s:,} s. {reason.rstrip('.')}"

    def verdict(self) -> Verdict:
        if self.time_s < self.end_s:
            self.judge.observe(self.plant)
        verdict = self.judge.verdict(self.plant, self.stopped if self.over else "The flight is not over")
        return replace(verdict, setback=self.history.setback(), events=self.history.events_by_name())

    def observe(self) -> None:
        """Note the plant's truth at this second."""
        plant = self.plant
        self.history.observe(plant)
        if plant.time_s == self.end_s:
            self.judge.observe(plant)
        if contact := plant.log.contact:
            self._last_s = self.end_s = min(self.end_s, math.ceil(contact.time_s) + _AFTER_CONTACT_S)

    def _give_mission(self) -> None:
        station = self.station
        station.command(Reset())
        station.forget()
        for kind in get_args(Order):
            station.on(kind, self._obey)
        station.on(PointCamera, lambda order: self.plant.point_camera((order.x, order.y, order.z)))
        station.on(TubeCentre, self.judge.hear)
        station.on(Attitude, self.judge.aim.hear)
        self.history.listen(station)
        upload_table(station, bytes(formats.encode(mission_for(self.scenario))))
        station.command(Resume())
        if self.wire:
            station.greet()  # the answers to every retry come before this one

    def _lay_wire(self) -> None:
        self.station.line = self.wire = WireModel(self.station.line, self.scenario.wire, self.seed)
        if self.clock is Clock.LOCKSTEP:
            self.station.command_retry_s = _LOSSY_RETRY_S
        if self._flying:
            self.wire.begin(self.time_s, self._wall_at_zero)

    def _begin(self) -> None:
        self._flying = True
        if self.clock is Clock.WALL:
            self._wall_at_zero = time.monotonic() - self.time_s
        if self.wire:
            self.wire.begin(self.time_s, self._wall_at_zero)

    def _change_faults(self) -> None:
        faults = self.faults
        begun = faults.advance(self.time_s)
        faults.set_thrusters(self.plant)
        if self.wire:
            self.wire.up.cut, self.wire.down.cut = faults.cuts("up"), faults.cuts("down")
        if self.host:
            self.host.follow(faults, begun, self.clock)

    def _readings_in(self, frame: int) -> list[Packet]:
        return self.faults.spoil(self.plant.readings_in(frame), self.plant)

    def _pass_lockstep_frames(self, frames: tuple[int, ...]) -> None:
        """The board waits at each of these frames for the plant, which by then has its earlier orders."""
        time_s, readings, first = self.plant.time_s, self.measurements, 0
        # A tick for each frame lets the wire put a packet between any two.
        is_each_frame = self.wire is not None and self.wire.takes_time
        for last in (*frames, FRAMES_A_SECOND):
            ends = range(first + 1 if is_each_frame else last, last + 1)
            self.station.tick_until(time_s, readings, [time_s + end / FRAMES_A_SECOND for end in ends])
            if last < FRAMES_A_SECOND:
                readings, first = self._readings_in(last), last

    def _pass_second_alone(self, frames: tuple[int, ...]) -> None:
        """Lockstep, with the board down: nothing is sent, but what it had sent still arrives."""
        if self.wire:
            self.wire.skip_to(self.time_s + 1)
            while self.wire.down.arrived:
                self.station.receive(0.0)
        for frame in frames:
            self.plant.readings_in(frame)

    def _pass_wall_second(self, frames: tuple[int, ...]) -> None:
        station = self.station
        assert self._wall_at_zero is not None
        start = self._wall_at_zero + self.time_s
        heard = station.decoder.deframer.accepted
        # The time as it is, not as it was due: a late ground must not set the board's clock back.
        station.send([Time(time.monotonic() - self._wall_at_zero), *self.measurements])
        for frame in frames:
            self._listen_until(start + frame / FRAMES_A_SECOND)
            station.send(self._readings_in(frame))
        self._listen_until(start + 1)
        excused = self.faults.of_kind(*_LINK_FAULTS, *PROCESS_FAULTS)
        self._silent_s = 0 if excused or station.decoder.deframer.accepted != heard else self._silent_s + 1
        # Telemetry may be as rare as a Status every ten seconds.
        if self._silent_s > max(station.patience_s, 10):
            raise SilenceError(f"The board sent nothing for {self._silent_s} s")

    def _listen_until(self, deadline: float) -> None:
        self.station.receive(0.0)
        while (left_s := deadline - time.monotonic()) > 0:
            self.station.receive(left_s)

    def _obey(self, order: Order) -> None:
        """The board sends each order several times. No thruster obeys before one has crossed the wire."""
        if (key := _identity(order)) in self._obeyed:
            return
        self._obeyed.add(key)
        try:
            obeyed = self.plant.obey(order, self.wire.arrived_s if self.wire else -math.inf)
        except InputError as error:
            raise BoardError(f"{_REFUSALS.get(type(order), _BAD_BURN)} {error}") from None
        if obeyed:
            for listener in self.each_order:
                listener(obeyed)


def _identity(order: Order) -> tuple[object, ...]:
    """What an order has in common with its copies, and with no other."""
    if isinstance(order, Fire | CutOff):
        return (order.burn_id,)
    # A board that restarts may use the number of a Pulses again, but not with the same time.
    return type(order), *order[:2]
