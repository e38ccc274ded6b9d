"""The commands work with the oldest version of each dependency that is allowed. This downloads them."""

import pkgutil
import re
import tomllib

import pytest

import ground.commands
import hil.commands
from tests.packaging.test_installs import PROJECT, environment, run

DEPENDENCIES = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]


def oldest(dependency):
    found = re.match(r"([\w-]+)>=([\d.]+)", dependency)
    assert found, f"{dependency} has no lower bound"
    return f"{found[1]}=={found[2]}"


def test_every_dependency_has_a_lower_bound():
    assert all(map(oldest, DEPENDENCIES))


@pytest.mark.slow
def test_the_oldest_versions_work(tmp_path):
    programs = environment(tmp_path / "venv")
    # What these need in turn is left to pip, which takes the newest, as it would for a user.
    run(programs / "pip", "install", "--no-compile", "--only-binary=:all:", *map(oldest, DEPENDENCIES))

    def homing(program, *arguments):
        start = f"from homing._entry.programs import {program}; raise SystemExit({program}())"
        return run(programs / "python", "-c", start, *arguments, cwd=tmp_path, PYTHONPATH=str(PROJECT)).stdout

    for program, commands in (("ground", ground.commands), ("hil", hil.commands)):
        assert "Commands:" in homing(program, "--help")
        assert "Homing" in homing(program, "--version")
        for module in pkgutil.iter_modules(commands.__path__):
            assert module.ispkg or "Usage:" in homing(program, module.name.replace("_", "-"), "-h")
    with pytest.raises(AssertionError, match="Error: Missing argument"):
        homing("ground", "plan")
    examples = PROJECT / "examples"
    homing("ground", "plan", "atv", "--compare", "--out", "plan")
    homing("ground", "predict", examples / "tle-pair/tle-pair.toml", "--compare", "--out", "models")
    homing("ground", "low-thrust", examples / "low-thrust/gto-to-geo.toml", "--out", "transfer")
    homing("ground", "constellation", examples / "constellation/galileo-one-plane.toml", "--out", "planes")
    assert "PASSED" in homing("hil", "run", "atv", "--clock", "Lockstep", "--out", "flight")
    homing("ground", "export", "flight")
    assert (tmp_path / "flight/export/chaser.oem").exists()
