import pytest
from hypothesis import given
from hypothesis import strategies as st

from ground.errors import InputError
from ground.station.recording import Direction, Mark, Recorder, Recording

RECORD_START_BYTES = 11
ENTRIES = st.lists(
    st.tuples(st.sampled_from(Direction), st.binary(min_size=1, max_size=300)) | st.sampled_from(Mark),
    max_size=12,
)


class Loop:
    data = b""

    def read_into(self, buffer, timeout_s, writing=False):
        buffer[: len(self.data)] = self.data
        return len(self.data)

    def write(self, data):
        return len(data)


def record(path, entries):
    path.unlink(missing_ok=True)
    line = Loop()
    recorder = Recorder(line, path, 'name = "é"', 2**63 - 1)
    for entry in entries:
        if isinstance(entry, Mark):
            recorder.mark(entry)
        elif entry[0] is Direction.UP:
            recorder.write(entry[1])
        else:
            line.data = entry[1]
            recorder.read_into(memoryview(bytearray(4096)), 0)
    recorder.close()
    return path.read_bytes()


def read(recording):
    return [
        entry if isinstance(entry, Mark) else (entry.direction, entry.data) for entry in recording.entries()
    ]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("recording") / "recording.bin"


@given(ENTRIES, st.data())
def test_a_recording_cut_anywhere_opens_to_its_last_whole_record(path, entries, data):
    whole = record(path, entries)
    sizes = [RECORD_START_BYTES + (0 if isinstance(entry, Mark) else len(entry[1])) for entry in entries]
    kept = data.draw(st.integers(0, sum(sizes)))
    path.write_bytes(whole[: len(whole) - sum(sizes) + kept])
    count = sum(sum(sizes[: n + 1]) <= kept for n in range(len(sizes)))
    recording = Recording(path.parent)
    assert read(recording) == entries[:count]
    assert recording.unread_bytes == kept - sum(sizes[:count])
    assert (recording.scenario_text, recording.seed) == ('name = "é"', 2**63 - 1)


@given(ENTRIES, st.integers(1, 5000))
def test_the_zeros_that_a_power_cut_leaves_are_no_records(path, entries, zeros):
    path.write_bytes(record(path, entries) + bytes(zeros))
    assert read(Recording(path)) == entries


def test_one_cut_in_its_header_is_refused_as_such(path):
    header = record(path, [])
    for size in range(len(header)):
        path.write_bytes(header[:size])
        with pytest.raises(InputError, match="cut short"):
            Recording(path)


def test_another_file_or_a_newer_format_is_refused(path):
    header = record(path, [])
    for data, cause in (
        (b"time_s,x_m\n" * 9, "not a Homing recording"),
        (header[:17] + b"\2" + header[18:], "format is 2"),
    ):
        path.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            Recording(path)


def test_only_the_bytes_that_the_line_took_are_recorded(tmp_path):
    line = Loop()
    line.write = lambda data: 2
    recorder = Recorder(line, tmp_path / "recording.bin", "", 0)
    recorder.write(b"abcdef")
    recorder.close()
    assert read(Recording(tmp_path)) == [(Direction.UP, b"ab")]
