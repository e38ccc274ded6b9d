"""The flight software on Debian's arm64 Python, under qemu-user. `make test-arm64` runs this."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from fsw.link.packets import CutOff, Event, Fire, Navigation, Plan
from ground.station.recording import Recording

PROJECT = Path(__file__).parents[2]
BUILT = PROJECT / "build/arm64"
ROOT = BUILT / "root"
# Nothing of this machine's Python is within reach: no site folder, no working folder, no x86-64 kernels.
PYTHON = [
    *("qemu-aarch64-static", "-L", str(ROOT), "-E", f"PYTHONHOME={ROOT}/usr"),
    *("-E", f"PYTHONPATH={BUILT}:{PROJECT}:{ROOT}/usr/lib/python3/dist-packages"),
    *(str(ROOT / "usr/bin/python3"), "-S", "-P"),
]


def fly(folder, *options):
    command = [
        Path(sys.executable).with_name("homing-hil"),
        "run",
        "atv",
        "--json",
        "--out",
        folder,
        *options,
    ]
    ended = subprocess.run(command, stdout=subprocess.PIPE, timeout=900)
    assert ended.returncode == 0, ended.stdout
    return json.loads(ended.stdout)


@pytest.fixture(scope="module")
def flights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flights")
    launch = shlex.join([*PYTHON, "-m", "fsw.cli"]) + " --port {port} --clock {clock}"
    return fly(folder / "arm64", "--launch", launch, "--patience-s", "600"), fly(folder / "native")


def test_the_board_is_arm64_with_debians_libraries_and_no_numpy():
    report = (
        "import fsw.cli, _cffi_backend, serial, c_kernels._flight, platform, sys; "
        "print(platform.machine(), 'numpy' in sys.modules, *(module.__file__ for module in "
        "(_cffi_backend, serial, c_kernels._flight)), sep='\\n')"
    )
    machine, has_numpy, *libraries = subprocess.check_output([*PYTHON, "-c", report], text=True).splitlines()
    assert (machine, has_numpy) == ("aarch64", "False")
    assert all(Path(library).is_relative_to(BUILT) for library in libraries)


def test_atv_passes(flights):
    assert flights[0]["passed"]


def said(flight):
    """Less what depends on how fast the board runs: its timing, and the counts and answers of retries."""
    packets = Recording(flight["out"]).packets()
    return [packet for packet in packets if type(packet) in (Navigation, Plan, Fire, CutOff, Event)]


def test_it_flies_as_on_this_machine(flights):
    arm64, native = map(said, flights)
    assert len(native) > 2695
    assert list(map(type, arm64)) == list(map(type, native))
    assert flights[0]["final_error_m"] == pytest.approx(flights[1]["final_error_m"], abs=1e-5)


@pytest.mark.skipif(
    not re.search(r"\bfma\b", Path("/proc/cpuinfo").read_text()),
    reason="without FMA, the C library's sin, cos, atan and exp round differently too",
)
def test_it_does_so_bit_for_bit(flights):
    for arm64, native in zip(*map(said, flights), strict=True):
        assert repr(arm64) == repr(native)
