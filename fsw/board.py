"""The whole flight software: its parts, its schedule and its commands. Every buffer is made here."""

import zlib

from c_kernels._flight import ffi, lib
from fsw.clocks import Lockstep, Wall
from fsw.commands import Commands
from fsw.control.actuation import IdealAxes
from fsw.control.sequencer import Sequencer
from fsw.events import Events
from fsw.executive import Executive, Slot
from fsw.guidance.adoption import Adoption
from fsw.guidance.law import GuidanceLaw
from fsw.guidance.laws.replanning import Replanning
from fsw.guidance.laws.tube import TubeLaw
from fsw.guidance.laws.user import LawClass, UserLaw
from fsw.guidance.optimiser.planner import Planner
from fsw.guidance.task import Guidance
from fsw.link import packets
from fsw.link.dictionary import CHUNK_BYTES
from fsw.link.endpoint import Endpoint, Line
from fsw.link.packets import PROTOCOL, Clock, EventId, Mode, Outcome, Task
from fsw.navigation.navigator import Navigator
from fsw.safety.health import Health
from fsw.safety.modes import Modes
from fsw.safety.monitor import Monitor
from fsw.safety.retreat import Retreat
from fsw.state.checkpoint import Checkpoint
from fsw.state.slots import Slots
from fsw.table import TableStore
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
        slots: Slots | None = None,
        key: bytes | None = None,
        law: LawClass | None = None,
    ) -> None:
        """With a `law`, that flies every leg in place of Homing's own."""
        _load_kernels()
        self.link = link = Endpoint(port, key)
        self.verifier = link.verifier
        self.events = events = Events(link)
        self.tables = TableStore()
        self.actuation = IdealAxes(link)
        self.sequencer = Sequencer(self.actuation, events)
        self.navigator = Navigator(link, self.sequencer)
        estimate = self.navigator.solution
        adoption = Adoption(self.sequencer, link, events)
        self.guidance = Guidance(self._laws(adoption, law), adoption)
        self.retreat = Retreat(estimate, self.sequencer, link)
        self.modes = Modes(self.navigator, self.guidance, self.sequencer, self.retreat, events)
        self.monitor = Monitor(estimate, self.sequencer, self.guidance, self.modes, self.retreat, events)
        self.health = Health(self.navigator, self.guidance, self.sequencer, self.modes, link, events)
        self.telemetry = Telemetry(self.navigator, self.sequencer, self.modes, link)

        self._checkpoint = slots and Checkpoint(self, slots)

        # The first two frames leave time for the second's readings to cross the wire.
        schedule = [
            Slot(Task.NAVIGATION, self.navigator.update, frames=(2,), budget_ms=10),
            Slot(Task.HEALTH, self.health.check, frames=(2,), budget_ms=5),
            Slot(Task.SAFETY, self.monitor.check, frames=(2,), budget_ms=30),
            Slot(Task.GUIDANCE, self.guidance.advance, frames=range(3, 7), budget_ms=40),
            Slot(Task.SEQUENCER, self.sequencer.run, frames=range(7, 10), budget_ms=5),
            Slot(Task.TELEMETRY, self.telemetry.report, frames=(9,), budget_ms=5),
        ]
        if self._checkpoint:
            schedule.append(Slot(Task.STATE, self._checkpoint.run, frames=(2, 7, 8, 9), budget_ms=10))
        self.executive = Executive(schedule, events, self.health.on_task_failure)
        self.telemetry.executive = self.health.executive = self.executive
        self._clock_kind = clock
        self.clock = (Wall if clock == Clock.WALL else Lockstep)(self.executive, link, events)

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
                packets.Resume: lambda _: self.modes.resume(),
                packets.Hold: lambda _: self.modes.hold(),
                packets.EnterSafe: lambda _: self.modes.make_safe(commanded=True),
                packets.Abort: lambda _: self.modes.abort(commanded=True),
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
        for part in (self.sequencer, self.navigator, self.guidance, self.modes, self.monitor, self.retreat):
            part.reset()
        for service in (self.actuation, self.executive, self.health, self.telemetry, self.events):
            service.reset()
        if self._checkpoint:
            self._checkpoint.forget()

    def configure(self) -> None:
        """Take up the active table."""
        mission = self.tables.mission
        assert mission is not None
        self.health.link_timeout_s = mission.link_timeout_s
        for part in (self.sequencer, self.navigator, self.guidance, self.retreat, self.modes):
            part.configure(mission)

    def _identify(self, _: packets.Hello) -> None:
        last_id = self.commands.announced_id
        self.link.send(packets.Identity(PROTOCOL, self._clock_kind, self.modes.mode, last_id))

    def _reset(self, _: packets.Reset) -> Outcome:
        self.reset()
        return Outcome.DONE

    def _activate(self, _: packets.ActivateTable) -> Outcome:
        if self.modes.engaged or self.modes.mode in (Mode.TRANSFER, Mode.HOLD):
            return Outcome.WRONG_MODE
        outcome = self.tables.activate()
        if outcome is Outcome.DONE:
            self.configure()
            self.events.report(EventId.TABLE_ACTIVATED, zlib.crc32(self.tables.active))
        return outcome

    def _dump(self, request: packets.DumpTable) -> Outcome:
        table, offset = self.tables.active, request.offset_bytes
        if offset >= len(table):
            return Outcome.OUT_OF_RANGE if table else Outcome.NO_TABLE
        self.link.send(packets.TablePart(offset, len(table), bytes(table[offset : offset + CHUNK_BYTES])))
        return Outcome.DONE
