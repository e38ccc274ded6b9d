"""Any body with a right CRC is a state that the board flies on from, or one that it reports as damaged."""

import tempfile
from pathlib import Path

from fsw.link.packets import EventId, Resume, Tock
from fsw.state.slots import SLOT_BYTES, Slots, read_slot
from tests.fsw.wired import Wired, only

FOLDER = tempfile.TemporaryDirectory()
WIRED = Wired(slots=(SLOTS := Slots(Path(FOLDER.name))))


def seeds() -> list[bytes]:
    WIRED.board.reset()
    WIRED.activate()
    WIRED.command(Resume())
    for second in range(-12, 1):
        WIRED.second(second)
    return [b"\2" + read_slot(path.read_bytes())[2] for path in sorted(Path(FOLDER.name).iterdir())]


def check(data: bytes) -> None:
    assert read_slot(data) is None or data.startswith(b"HMST")
    WIRED.board.reset()
    WIRED.heard.clear()
    SLOTS.found = [
        (1 if data[:1] == b"\1" else 2, memoryview(data[1:SLOT_BYTES]))
    ]  # the first byte is the format
    WIRED.board.restore()
    assert only(Tock, WIRED.second(1))
    assert not WIRED.events(EventId.TASK_FAILED)
