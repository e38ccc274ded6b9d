"""What the compiler is told, and when make calls it."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from c_kernels import build

PROJECT = Path(__file__).parents[2]


def flags(monkeypatch) -> list[str]:
    monkeypatch.chdir(PROJECT)
    _, _, _, options = build.ground()._assigned_source
    return options["extra_compile_args"]


def test_warnings_are_errors_only_when_that_is_asked_for(monkeypatch):
    monkeypatch.delenv("HOMING_STRICT_C", raising=False)
    assert "-Werror" not in flags(monkeypatch)
    monkeypatch.setenv("HOMING_STRICT_C", "1")
    assert "-Werror" in flags(monkeypatch)


def test_the_flags_suit_any_processor_and_override_a_users_fast_math(monkeypatch):
    ours = flags(monkeypatch)
    assert "-ffp-contract=off" in ours
    assert [flag for flag in ours if flag.startswith("-m")] == []
    macros = subprocess.check_output(
        ["cc", "-ffast-math", *ours, "-dM", "-E", "-x", "c", os.devnull], text=True
    )
    assert "__FAST_MATH__" not in macros
    assert "__FINITE_MATH_ONLY__ 0" in macros


@pytest.fixture
def built(tmp_path):
    """A copy of the build's inputs, with empty files for its outputs, all of one age."""
    shutil.copytree(PROJECT / "c_kernels", tmp_path / "c_kernels", ignore=shutil.ignore_patterns("*.so"))
    for name in ("Makefile", "pyproject.toml", "setup.py"):
        shutil.copy(PROJECT / name, tmp_path)
    (tmp_path / ".venv/bin").mkdir(parents=True)
    for name in (
        "bin/pip",
        "installed",
        "developing",
        "../c_kernels/_flight.abi3.so",
        "../c_kernels/_ground.abi3.so",
    ):
        (tmp_path / ".venv" / name).touch()
    for path in tmp_path.rglob("*"):
        os.utime(path, (1e9, 1e9))
    return tmp_path


def compiles(folder: Path, target: str) -> bool:
    steps = subprocess.check_output(
        ["make", "--dry-run", target], cwd=folder, env={"PATH": os.environ["PATH"]}
    )
    return bool(re.search(rb"pip install|c_kernels\.build", steps))


@pytest.mark.parametrize("target", ["demo", "test"])
@pytest.mark.parametrize(
    ("change", "name"),
    [
        (Path.touch, "flight/dynamics/ya.c"),
        (Path.touch, "flight/math/status.h"),
        (Path.touch, "flight/new.c"),
        (Path.touch, "ground/truth.c"),
        (Path.touch, "qp_codegen.py"),
        (Path.unlink, "flight/dynamics/ya.c"),
        (Path.unlink, "_ground.abi3.so"),
    ],
)
def test_make_rebuilds_after_a_change_and_not_before(built, target, change, name):
    assert not compiles(built, target)
    change(built / "c_kernels" / name)
    assert compiles(built, target)


def test_a_python_without_osqp_is_told_which_versions_can_build():
    requirements = tomllib.loads((PROJECT / "pyproject.toml").read_text())["build-system"]["requires"]
    (osqp,) = (each for each in map(Requirement, requirements) if each.name == "osqp")
    assert [osqp.marker.evaluate({"python_version": each}) for each in ("3.14", "3.15")] == [True, False]
    code = "import runpy, sys; sys.modules['osqp'] = None; runpy.run_path('setup.py')"
    done = subprocess.run([sys.executable, "-c", code], cwd=PROJECT, capture_output=True, text=True)
    assert done.returncode == 1
    assert re.fullmatch(r"Homing's build needs osqp.* Python 3\.11 to 3\.14.*\n", done.stderr)
