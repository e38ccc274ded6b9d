"""Any file is refused with a message, or reads as records that are really in it."""

import tempfile
from pathlib import Path

from fsw.link.packets import Tock
from ground.errors import InputError
from ground.station.recording import Direction, Recorder, Recording
from tests.fsw.wired import Cable, coasting, framed


def seeds() -> list[bytes]:
    cable = Cable()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "seed.bin")
        recorder = Recorder(cable, path, "name = 'é'\n", 7)
        for second in range(2):
            recorder.write(framed(*coasting(second)))
            cable.up += framed(Tock(second + 1))
            recorder.read_into(memoryview(bytearray(64)), 0.0)
        recorder.close()
        return [path.read_bytes()]


def check(data: bytes) -> None:
    with tempfile.NamedTemporaryFile(buffering=0) as file:
        file.write(data)
        try:
            recording = Recording(file.name)
        except InputError as error:
            assert file.name in str(error)
            return
        at = 0
        for record in recording.records():
            at = data.index(record.data, at) + len(record.data)
        frames = sum(len(list(recording.packets(direction))) for direction in Direction)
        assert frames <= data.count(0)
