"""The whole flight software: its parts, its schedule and its commands. Every buffer is made here."""

import zlib

from c_kernels._flight import ffi, lib
from fsw.control.actuation import Actuation
from fsw.control.axes import IdealAxes
from fsw.control.sequencer import Sequencer
from fsw.control.vehicle import Vehicle
from fsw.guidance.adoption import Adoption
from fsw.guidance.law import GuidanceLaw, Job
from fsw.guidance.laws.final_approach import FinalApproach
from fsw.guidance.laws.replanning import Replanning
from fsw.guidance.laws.tube import TubeLaw
from fsw.guidance.laws.user import LawClass, UserLaw
from fsw.guidance.optimiser.planner import Planner
from fsw.guidance.task import Guidance
from fsw.link import packets
from fsw.link.commands import Commands
from fsw.link.dictionary import CHUNK_BYTES
from fsw.link.endpoint import Endpoint, Line
from fsw.link.events import Events
from fsw.link.packets import PROTOCOL, Clock, EventId, Outcome, Task
from fsw.navigation.navigator import Navigator
from fsw.platform.clocks import Lockstep, Wall
from fsw.platform.executive import Executive, Slot
from fsw.platform.trace import Saves, Tracer
from fsw.safety.health import Health
from fsw.safety.modes import Modes, Trigger
from fsw.safety.monitor import SafetyMonitor
from fsw.safety.recovery import Recovery
from fsw.safety.responses import Responses
from fsw.safety.retreat import Retreat
from fsw.safety.timeline import Timeline
from fsw.state.checkpoint import Checkpoint
from fsw.state.slots import Store
from fsw.table.store import TableStore
from fsw.telemetry import Telemetry

__all__ = ["Board"]


def _load_kernels() -> None:
    """cffi builds each function and type when it is first used, and allocates to do so."""
    for name in dir(lib):
        getattr(lib, name)
    for name in ffi.list_types()[0]:
        getattr(ffi.typeof(name), "fields", None)


class Board:
    def __init__(
        self,
        port: Line,
        clock: Clock,
        slots: Store | None = None,
        key: bytes | None = None,
        law: LawClass | None = None,
        traced: bool = False,
    ) -> None:
        """With a `law`, that flies every leg in place of Homing's own. A `traced` flight can be replayed."""
        _load_kernels()
        self.link = link = Endpoint(port, key)
        self.verifier = link.verifier
        self.events = events = Events(link)
        self.tables = TableStore()
        self.navigator = Navigator(link)
        estimate = self.navigator.solution
        self.axes, self.vehicle = IdealAxes(link), Vehicle(link, self.navigator)
        self.actuation: Actuation = self.axes  # whichever of the two the table calls for
        self.sequencer = Sequencer(self.actuation, events)
        self.approach = FinalApproach(self.sequencer, estimate, events)
        adoption = Adoption(self.sequencer, link, events)
        self.guidance = Guidance(
            {Job.TRAJECTORY: self._laws(adoption, law), Job.FINAL_APPROACH: [self.approach]}, adoption
        )
        self.modes = modes = Modes(self.guidance, self.sequencer, events)
        self.responses = responses = Responses(modes, events)
        self.recovery = Recovery(responses, modes, self.navigator, self.guidance, self.sequencer, events)
        self.health = Health(
            self.navigator, self.guidance, self.sequencer, responses, self.recovery, link, events
        )
        self.timeline = Timeline(self.navigator, self.guidance, self.approach, modes, responses, events)
        self.retreat = Retreat(estimate, self.sequencer, modes, self.timeline, link)
        self.monitor = SafetyMonitor(estimate, self.sequencer, modes, self.timeline, responses, self.retreat)
        self.telemetry = Telemetry(self.navigator, self.sequencer, modes, self.timeline, link)
        self._checkpoint = slots and Checkpoint(self, slots)
        navigate = self._navigate_after_restart if slots else self.navigator.update

        # The first two frames leave time for the second's readings to cross the wire. The monitor
        # runs again after guidance, to clear a new plan's burns. The sequencer's first frame orders a
        # vehicle's next second, early enough for a slow wire.
        schedule = [
            Slot(Task.NAVIGATION, navigate, frames=(2,), budget_ms=10),
            Slot(Task.HEALTH, self._supervise, frames=(2,), budget_ms=5),
            Slot(Task.SAFETY, self.monitor.check, frames=(2, 7, 8, 9), budget_ms=30),
            Slot(Task.GUIDANCE, self.guidance.advance, frames=range(3, 7), budget_ms=40),
            Slot(Task.SEQUENCER, self.sequencer.run, frames=(3, 7, 8, 9), budget_ms=5),
            Slot(Task.TELEMETRY, self.telemetry.report, frames=(9,), budget_ms=5),
        ]
        if self._checkpoint:
            schedule.append(Slot(Task.STATE, self._checkpoint.run, frames=(2, 3, 7, 8, 9), budget_ms=10))
        self.executive = Executive(schedule, events, self.health.on_task_failure)
        self.telemetry.executive = self.health.executive = self.executive
        self._clock_kind = clock
        self.clock = (Wall if clock == Clock.WALL else Lockstep)(self.executive, link, events)
        if traced and isinstance(self.clock, Wall):
            self.clock.tracer = Tracer(self.executive, link, slots or Saves())

        link.handlers[packets.Contact] = self.timeline.touch
        link.handlers[packets.Hello] = self._identify
        self.commands = Commands(
            {
                packets.Reset: self._reset,
                packets.LoadTable: lambda part: self.tables.load(
                    part.offset_bytes, part.data[: part.size_bytes]
                ),
                packets.ValidateTable: lambda table: self.tables.validate(table.size_bytes, table.crc),
                packets.ActivateTable: self._activate,
                packets.DumpTable: self._dump,
                packets.Resume: lambda _: self.timeline.resume(),
                packets.Hold: lambda _: self.timeline.hold(),
                packets.EnterSafe: self._enter_safe,
                packets.Abort: self._abort,
            },
            link,
            events,
        )
        if self._checkpoint:
            self.commands.before_answer = self._checkpoint.save
        self.restore()

    def _laws(self, adoption: Adoption, law: LawClass | None) -> list[GuidanceLaw]:
        """In order of preference."""
        solution = self.navigator.solution
        if law:
            return [UserLaw(law, solution, adoption)]
        planner = Planner()
        return [
            TubeLaw(planner, solution, adoption, self.link, self.events),
            Replanning(planner, solution, adoption, self.events),
        ]

    def restore(self) -> None:
        if self._checkpoint:
            self._checkpoint.restore(self._clock_kind)

    def reset(self) -> None:
        self.tables.clear()
        self.link.forget_counts()
        self.actuation = self.sequencer.actuation = self.axes
        for part in (
            self.axes,
            self.vehicle,
            self.sequencer,
            self.navigator,
            self.guidance,
            self.modes,
            self.responses,
        ):
            part.reset()
        for task in (self.recovery, self.health, self.timeline, self.retreat, self.monitor, self.telemetry):
            task.reset()
        for service in (self.executive, self.events):
            service.reset()
        if self._checkpoint:
            self._checkpoint.forget()

    def configure(self) -> None:
        """Take up the active table."""
        mission = self.tables.mission
        assert mission is not None
        # Only here does it matter what kind of chaser this is.
        if mission.vehicle.thrusters:
            self.actuation = self.vehicle
            self.actuation.configure(mission)
            self.navigator.fit_body(mission, self.actuation.burn_errors)
        else:
            self.actuation = self.axes
            self.actuation.configure(mission)
            self.navigator.fit_point(mission, self.actuation.burn_errors, self.sequencer)
        self.sequencer.configure(mission, self.actuation)
        for part in (
            self.guidance,
            self.responses,
            self.timeline,
            self.retreat,
        ):
            part.configure(mission)
        self.monitor.reset()

    def _navigate_after_restart(self, time_s: float) -> None:
        """A restored estimate must not be used until the checkpoint has seen how old it is."""
        assert self._checkpoint
        self._checkpoint.go_on(time_s)
        self.navigator.update(time_s)

    def _supervise(self, time_s: float) -> None:
        """The faults first, so that the timeline knows of them. A retreat goes on even if either raises."""
        try:
            self.health.check(time_s)
            self.timeline.update(time_s)
        finally:
            self.retreat.run(time_s)

    def _enter_safe(self, _: packets.EnterSafe) -> Outcome:
        self.modes.take(Trigger.ENTER_SAFE)
        return Outcome.DONE

    def _abort(self, _: packets.Abort) -> Outcome:
        if (leg := self.timeline.current_leg) is None:
            return Outcome.NO_TABLE
        self.retreat.prepare(leg)
        if not (self.retreat.ready and self.modes.take(Trigger.ABORT)):
            return Outcome.WRONG_MODE
        self.retreat.take_up(0.0)
        return Outcome.DONE

    def _identify(self, _: packets.Hello) -> None:
        last_id = self.commands.announced_id
        self.link.send(packets.Identity(PROTOCOL, self._clock_kind, self.modes.mode, last_id))

    def _reset(self, _: packets.Reset) -> Outcome:
        self.reset()
        return Outcome.DONE

    def _activate(self, _: packets.ActivateTable) -> Outcome:
        if not self.modes.allows(Trigger.NEW_TABLE):
            return Outcome.WRONG_MODE
        outcome = self.tables.activate()
        if outcome is Outcome.DONE:
            self.modes.take(Trigger.NEW_TABLE)
            self.configure()
            self.events.report(EventId.TABLE_ACTIVATED, zlib.crc32(self.tables.active))
        return outcome

    def _dump(self, request: packets.DumpTable) -> Outcome:
        table, offset = self.tables.active, request.offset_bytes
        if offset >= len(table):
            return Outcome.OUT_OF_RANGE if table else Outcome.NO_TABLE
        self.link.send(packets.TablePart(offset, len(table), bytes(table[offset : offset + CHUNK_BYTES])))
        return Outcome.DONE
