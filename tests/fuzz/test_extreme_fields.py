"""Each number of the table and of every packet in turn, at its extremes, into a board that is flying."""

import math
import struct

import pytest

from fsw import table
from fsw.link import packets
from tests.fsw.wired import MISSION, coasting
from tests.fuzz.targets import packet as target

EXTREMES = [0.0, -1.0, 5e-324, 1e-30, 1e-9, 1e3, 9e8, -9e8, 1e10, 1e300, math.inf, math.nan]
COAST = bytes([target.COAST, 14])


def failures(inputs: dict) -> dict:
    found = {}
    for name, data in inputs.items():
        try:
            target.check(b"\0" + data)
        except Exception as error:
            found[name] = repr(error)[:200]
    return found


@pytest.mark.slow
def test_a_table_with_any_one_number_extreme():
    sound = table.encode(MISSION)
    edits = {
        (at, value): bytes([target.EDIT_TABLE, at // 4]) + struct.pack(">d", value) + 3 * COAST
        for at in range(8, len(sound) - 4, 4)
        for value in EXTREMES
    }
    assert failures(edits) == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    "sound",
    [*coasting(-9.0), packets.RangeBearing(-9.0, 200.0, math.pi, 0.0), packets.Tick(-9.0, -8.0)],
    ids=lambda sound: type(sound).__name__,
)
def test_a_packet_with_any_one_field_extreme(sound):
    steps = {
        (field, value): target.step(sound._replace(**{field: value})) + 2 * COAST
        for field in sound._fields
        for value in EXTREMES
    }
    assert failures(steps) == {}
