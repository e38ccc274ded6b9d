"""The packages of `make board` on Debian's Python for ARM, under qemu-user: `make test-emulated`."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from fsw import __version__
from ground.scenario.load import load
from ground.scenario.text import scenario_text
from tests.hil.flights import hil_json
from tests.vehicles import from_gap, shipped

PROJECT = Path(__file__).parents[2]
# qemu's name for each, and the machine that it reports.
ARCHES = {"armhf": ("arm", "armv7l"), "arm64": ("aarch64", "aarch64")}
SOFTWARE = "usr/lib/homing-fsw"


class Installed:
    def __init__(self, arch, folder):
        self.arch, self.folder, self.root = arch, folder, PROJECT / "build" / arch / "root"
        subprocess.run(
            ["dpkg-deb", "-x", PROJECT / f"dist/homing-fsw_{__version__}_{arch}.deb", folder], check=True
        )

    def python(self, software):
        """Nothing of this machine's Python is within reach: no site folder, working folder or kernels."""
        return [
            *(
                f"qemu-{ARCHES[self.arch][0]}-static",
                "-L",
                str(self.root),
                "-E",
                f"PYTHONHOME={self.root}/usr",
            ),
            *("-E", f"PYTHONPATH={software}:{self.root}/usr/lib/python3/dist-packages"),
            *(str(self.root / "usr/bin/python3"), "-S", "-P"),
        ]


@pytest.fixture(scope="module", params=ARCHES)
def installed(request, tmp_path_factory):
    return Installed(request.param, tmp_path_factory.mktemp(request.param))


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}


def test_the_wheel_installs_offline_with_the_same_software_and_notices(installed, tmp_path):
    machine = ARCHES[installed.arch][1]
    (wheel,) = (PROJECT / "dist").glob(f"homing_fsw-{__version__}-*_{machine}.whl")
    platform = ("--platform", f"linux_{machine}", "--python-version", "3.11", "--only-binary", ":all:")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-compile"]
    subprocess.run([*pip, *platform, "--target", tmp_path, wheel], check=True)
    software = {name: data for name, data in files(tmp_path).items() if name.startswith(("fsw", "c_kernels"))}
    assert software == files(installed.folder / SOFTWARE)
    for notices in (
        next(tmp_path.glob("*.dist-info/licenses")),
        installed.folder / "usr/share/doc/homing-fsw",
    ):
        text = b"".join(files(notices).values())
        assert all(word in text for word in (b"OSQP", b"QDLDL", b"Apache License", b"MIT"))

    report = "import fsw.cli, platform, sys; print(platform.machine(), 'numpy' in sys.modules, fsw.__file__)"
    said = subprocess.check_output([*installed.python(tmp_path), "-c", report], text=True)
    assert said.split() == [machine, "False", str(tmp_path / "fsw/__init__.py")]


@pytest.mark.parametrize("scenario", ["approach", "docking", "atv"])
def test_it_passes_and_replays_on_this_machine(installed, scenario, tmp_path):
    if scenario == "docking":  # its transfer would take minutes here, and adds no guidance to `approach`
        scenario = tmp_path / "docking.toml"
        scenario.write_text(scenario_text(load(from_gap(shipped("docking")))))
    program = [*installed.python(installed.folder / SOFTWARE), str(installed.folder / "usr/bin/homing-fsw")]
    launch = shlex.join(program) + " --port {port} --clock {clock}"
    assert hil_json("run", scenario, "--out", tmp_path, "--launch", launch, "--patience-s", "600")["passed"]
    # Without FMA, this machine cannot round as arm64 does.
    if installed.arch == "armhf" or re.search(r"\bfma\b", Path("/proc/cpuinfo").read_text()):
        assert hil_json("replay", tmp_path)["identical"]
