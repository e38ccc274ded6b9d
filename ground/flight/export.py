"""A recorded flight, as files for other tools."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from c_kernels._flight import ffi
from fsw.link.codec import BUFFER_BYTES, HEADER_BYTES, Decoder
from fsw.link.dictionary import BY_TYPE, Field, Packet
from fsw.link.packets import Tick, Time
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import lvlh_from_rtn
from ground.errors import InputError
from ground.files.atomic import open_atomic, write_text
from ground.files.csv_out import AddRow, open_csv, write_csv
from ground.files.reference.xtce import xtce_text
from ground.files.text import read_text
from ground.flight.dispersion import Dispersion
from ground.flight.folder import RESULT_NAME
from ground.flight.reflight import reflown_course
from ground.planning.export import write_ephemerides
from ground.scenario.load import parse_scenario
from ground.sim.course import Course
from ground.station.recording import Direction, Recording

__all__: list[str] = []

_STREAMS = {Direction.UP: "uplink.ccsds", Direction.DOWN: "downlink.ccsds"}
_MOST_TRUTH_ROWS = 200_000
_MAX_RESULT_BYTES = 50_000_000
# How nearly the delivered burns, flown again, must arrive where the flight did.
_SAME_ARRIVAL_M = 0.05


class _Burn(msgspec.Struct):
    time_s: float
    duration_s: float
    dv_m_s: Vector


class _Format(msgspec.Struct):
    format: int = 1


class _Result(msgspec.Struct):
    seed: int
    burns: list[_Burn]
    final_error_m: Vector | None
    plant: str = "homing"
    dispersion: dict[str, Any] = {}


def table_name(kind: type[Packet]) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", "_", kind.__name__).lower()


def write_packets(folder: Path, recording: Recording) -> list[Path]:
    """A CSV file for each kind of packet, the bare space packets of each direction, and their XTCE."""
    paths = [folder / "dictionary.xml", *(folder / name for name in _STREAMS.values())]
    write_text(paths[0], xtce_text())
    tables: dict[type[Packet], AddRow] = {}
    with ExitStack() as stack:
        streams = {
            way: stack.enter_context(open_atomic(folder / name, "wb")) for way, name in _STREAMS.items()
        }
        for direction, elapsed_s, packet, raw in _packets(recording):
            kind, fields = type(packet), BY_TYPE[type(packet)].fields
            if kind not in tables:
                paths.append(folder / f"{table_name(kind)}.csv")
                headings = ["recorded_s", *(field.name for field in fields)]
                tables[kind] = stack.enter_context(open_csv(paths[-1], headings))
            streams[direction].write(raw)
            tables[kind]([round(elapsed_s, 6), *map(_cell, fields, packet)])
    return paths


def write_truth(folder: Path, recording: Recording) -> list[Path]:
    """Both vehicles' OEMs and the relative state, by flying the delivered burns again."""
    path = recording.path.with_name(RESULT_NAME)
    try:
        text = read_text(path, _MAX_RESULT_BYTES)
        if (found := msgspec.json.decode(text, type=_Format).format) > 1:
            raise InputError(f"{path}: its format is {found}; this Homing reads up to format 1")
        result = msgspec.json.decode(text, type=_Result)
        dispersion = Dispersion(**result.dispersion)
    except (msgspec.DecodeError, RecursionError, TypeError) as error:
        raise InputError(f"{path}: this is not a flight's result: {error}") from None
    if result.plant != "homing":
        raise InputError("the flight was in another simulator, which alone can give its truth")
    scenario = dispersion.truth(parse_scenario(recording.scenario_text, recording.path), recording.seed)

    def lvlh(vector: Vector) -> Vector:
        x, y, z = lvlh_from_rtn(vector).tolist() if scenario.frame == "rtn" else vector
        return x, y, z

    burns = [Burn(burn.time_s, burn.duration_s, lvlh(burn.dv_m_s)) for burn in result.burns]
    # The flight ended with the last second that the board was told of.
    told_s = (packet[0] for packet in recording.packets(Direction.UP) if isinstance(packet, Tick | Time))
    end_s = min(math.floor(max(told_s, default=-1.0)) + 1, scenario.end_s)
    if end_s <= 0:
        raise InputError("the flight stopped before t = 0")
    goal = scenario.goal
    if scenario.vehicle:
        course = reflown_course(scenario, recording.seed, recording.packets(Direction.DOWN), end_s)
    else:
        course = Course(scenario, burns, constant_thrust=True)
    differs = result.seed != recording.seed
    if goal.position_m and result.final_error_m:
        miss_m = course.states([goal.time_s])[0, :3] - goal.position_m
        differs |= math.dist(miss_m, lvlh(result.final_error_m)) > _SAME_ARRIVAL_M
    if differs:
        lost = "; or orders in the recording were lost or delayed on the wire" if scenario.vehicle else ""
        raise InputError(f"{path} is of another flight, or of another version of the simulator{lost}")
    times = np.arange(0, math.floor(end_s) + 1, math.ceil(end_s / _MOST_TRUTH_ROWS), dtype=float)
    headings = "time_s", "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"
    write_csv(
        folder / "truth.csv", headings, map(np.ndarray.tolist, np.column_stack([times, course.states(times)]))
    )
    note = f"The simulated truth of the flight with seed {recording.seed}."
    return [folder / "truth.csv", *write_ephemerides(folder, course, end_s, note)]


def _packets(recording: Recording) -> Iterator[tuple[Direction, float, Packet, bytes]]:
    """With each sound packet, its own bytes: the sequence count is only there."""
    decoders = {direction: Decoder() for direction in Direction}
    for direction, elapsed_s, data in recording.records():
        decoder = decoders[direction]
        for start in range(0, len(data), BUFFER_BYTES):
            part = data[start : start + BUFFER_BYTES]
            decoder.buffer[: len(part)] = part
            decoder.filled(len(part))
            while (packet := decoder.next()) is not None:
                raw = ffi.buffer(decoder.deframer.packet)
                size = HEADER_BYTES + int.from_bytes(raw[4:HEADER_BYTES]) + 1
                yield direction, elapsed_s, packet, raw[:size]


def _cell(field: Field, value: bytes | float) -> object:
    if isinstance(value, bytes):
        return f"0x{value.hex()}"
    if field.choices:
        with suppress(ValueError):
            return field.choices(int(value)).name
    # Nine digits hold a 32-bit float; more would be noise.
    return None if math.isnan(value) else float(f"{value:.9g}") if field.code == "f" else value
