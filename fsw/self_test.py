"""Fly a few hard minutes of each kind of mission against the onboard predictor, and time every task."""

import math
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from c_kernels._flight import ffi, lib
from fsw.board import Board
from fsw.link import packets
from fsw.link.codec import Decoder, Encoder
from fsw.link.dictionary import CHUNK_BYTES, Packet
from fsw.link.packets import Clock, Task
from fsw.platform.heap import settle_heap
from fsw.state.slots import Slots, StateError
from fsw.table import formats
from fsw.table.kernels import set_model
from fsw.table.records import FREE_TIMES, Cost, Environment, Face, Leg, Mission, State, Thrusters

__all__: list[str] = []

WARM_UP_S, FLOWN_S = 30, 150
# Linux stops a real-time process that takes over 95% of a second, and that pause would be timed as a task's.
REST_SHARE = 0.25
TARGET_ECI = (6.73e6, 0.0, 0.0, 0.0, 4793.0, 6047.0)
ENVIRONMENT = Environment(1.08262668e-3, 4e-12, 6.75e6, 6e4, (0.018, 0.019))
_SIDE, _BACK = math.cos(0.26), math.sin(0.26)
_CORRIDOR = tuple(Face((_BACK, y, z), 0.0) for y, z in ((_SIDE, 0), (-_SIDE, 0), (0, _SIDE), (0, -_SIDE)))
_BOX = tuple(
    Face(normal, 20.0 - 100 * normal[0])
    for normal in ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1))
)


def _missions() -> Iterator[tuple[Mission, State]]:
    near, far = (-1000.0, 0.0, 0.0, 0.0, 0.0, 0.0), (-10000.0, 50.0, 50.0, 0.0, 0.0, 0.0)
    leg = Leg(8100.0, (-100.0, 0.0, 0.0, 0.0, 0.0, 0.0), (1.0, 1.0, 1.0, 0.003, 0.003, 0.003))
    usual = Mission((leg,), thrusters=Thrusters(0.02, 3e-4, 0.01, 0.005), environment=ENVIRONMENT)
    long = usual._replace(legs=(leg._replace(time_s=70000.0),))
    yield long._replace(nodes=2000), far
    yield long._replace(cost=Cost.L2, nodes=FREE_TIMES), far
    yield usual._replace(cost=Cost.ENERGY), far
    yield usual._replace(legs=(leg._replace(corridor=_CORRIDOR, keep_out=50.0, drift_s=11000.0),)), near
    yield usual._replace(legs=(leg._replace(hover=_BOX, tolerance=(21.0, 21.0, 21.0, 0.4, 0.4, 0.4)),)), near


class _Loop:
    """The ground's end of a line in memory, with the port's methods for the board."""

    reopened = 0

    def __init__(self, slots: Slots) -> None:
        self._up, self._encoder, self._decoder = bytearray(), Encoder(), Decoder()
        self._heard: list[Packet] = []
        self._command_id = 0
        self.board = Board(self, Clock.LOCKSTEP, slots)

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        size = len(self._up)
        buffer[:size] = self._up
        self._up.clear()
        return size

    def write(self, data: bytes | memoryview) -> int:
        self._heard += self._decoder.feed(data)
        return len(data)

    def exchange(self, *sent: Packet) -> list[Packet]:
        for packet in sent:
            self._encoder.add(packet)
        self._up += self._encoder.pending()
        self._encoder.sent(self._encoder.size)
        self._heard = []
        self.board.clock.turn()
        return self._heard

    def command(self, kind: Callable[..., Packet], *values: object) -> None:
        self._command_id += 1
        self.exchange(kind(*values, self._command_id))


def _fly(loop: _Loop, mission: Mission, start_lvlh: State) -> bool:
    """Returns whether a plan was made and no task failed."""
    content = formats.encode(mission)
    loop.command(packets.Reset)
    for offset in range(0, len(content), CHUNK_BYTES):
        part = content[offset : offset + CHUNK_BYTES]
        loop.command(packets.LoadTable, offset, len(part), part)
    loop.command(packets.ValidateTable, len(content), zlib.crc32(content))
    loop.command(packets.ActivateTable)
    loop.command(packets.Resume)

    world, burns = ffi.new("hm_predictor *"), ffi.new("hm_burn[]", lib.HM_MAX_BURNS)
    target, offset_eci = ffi.new("double[6]", TARGET_ECI), ffi.new("double[6]")
    lib.hm_eci_from_lvlh(target, start_lvlh, offset_eci)
    model, valves = ffi.new("hm_model *"), loop.board.actuation.burn_errors
    set_model(model, mission.environment, mission.sky)
    lib.hm_predictor_start(world, model, -WARM_UP_S, target, offset_eci, burns, 0)
    planned, obeyed = False, 0
    for second in range(-WARM_UP_S, FLOWN_S):
        began_s = time.perf_counter()
        lib.hm_predictor_advance(world, second, 2**30)
        lib.hm_predictor_eci(world, target, offset_eci)
        felt = lib.hm_commanded_until(valves, burns, world.burn_count, second)
        for packet in loop.exchange(
            packets.RelativeGnss(second, *offset_eci),
            packets.AbsoluteGnss(second, *(a + b for a, b in zip(target, offset_eci, strict=True))),
            packets.Accelerometer(second, *felt.dv),
            packets.Tick(second, second + 1),
        ):
            planned = planned or isinstance(packet, packets.Plan)
            if isinstance(packet, packets.Fire) and packet.burn_id > obeyed:
                obeyed, burns[world.burn_count] = (
                    packet.burn_id,
                    (packet.time_s, packet.duration_s, packet[3:], 0),
                )
                world.burn_count += 1
        time.sleep(REST_SHARE * (time.perf_counter() - began_s))
    totals = loop.board.events.totals
    return planned and not (totals[packets.EventId.TASK_FAILED] or totals[packets.EventId.STATE_UNSAVED])


def _scratch_slots(stack: ExitStack, state: Path | None) -> Slots:
    """Beside the saved state if there is one, so that it is the same card; never in place of it."""
    try:
        if state:
            state.mkdir(parents=True, exist_ok=True)
        folder = stack.enter_context(TemporaryDirectory(prefix="self-test-", dir=state))
    except OSError as error:
        raise StateError(
            f"Cannot use the state in {state or 'a temporary folder'}: {error.strerror}"
        ) from None
    return stack.enter_context(closing(Slots(Path(folder))))


def self_test(state: Path | None = None) -> bool:
    """Print each task's worst time against its budget. Returns whether all is well."""
    with ExitStack() as stack:
        slots = _scratch_slots(stack, state)
        slots.write_in_background()
        loop, worked = _Loop(slots), True
        schedule = loop.board.executive.schedule
        worst_s = dict.fromkeys(Task, 0.0)
        settle_heap()
        for mission, start_lvlh in _missions():
            worked = _fly(loop, mission, start_lvlh) and worked
            for slot in schedule:
                worst_s[slot.task] = max(worst_s[slot.task], slot.worst_s)
    print(f"{'task':<12}{'worst, ms':>10}{'budget, ms':>12}")
    in_time = True
    for slot in schedule:
        fits = worst_s[slot.task] <= slot.budget_s
        in_time = in_time and fits
        times = f"{worst_s[slot.task] * 1e3:>10.2f}{slot.budget_s * 1e3:>12.0f}"
        print(f"{slot.task.name.lower():<12}{times}  {'ok' if fits else 'OVER'}")
    print(f"The card took up to {slots.slowest_write_s * 1e3:,.0f} ms over a save; no frame waits for that.")
    cause = "a task is over its budget" if worked else "a flight went wrong"
    print("Self-test passed" if worked and in_time else f"Self-test failed: {cause}")
    return worked and in_time
