"""Any bytes with a right CRC are refused as a table, or are a mission that encodes to the same bytes."""

import zlib

from fsw import table
from fsw.link.packets import Outcome
from fsw.table.store import TableStore
from tests.fsw.wired import MISSION


def seeds() -> list[bytes]:
    first = MISSION.legs[0]
    legs = tuple(first._replace(time_s=200.0 * (number + 1)) for number in range(3))
    return [
        table.encode(MISSION),
        table.encode(MISSION._replace(legs=legs, no_burn=((1.0, 2.0), (3.0, 4.0)))),
    ]


def check(data: bytes) -> None:
    store = TableStore()
    store.load(0, data)
    if store.validate(len(data), zlib.crc32(data)) is Outcome.DONE:
        assert store.activate() is Outcome.DONE
        assert table.encode(store.mission) == store.active == data
    else:
        assert store.activate() is Outcome.NO_TABLE
        assert store.mission is None
