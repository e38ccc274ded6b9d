"""Homing beside a project that has never heard of it."""

import os
import sys
import tomllib
from pathlib import Path

import pytest

from tests.hil.flights import run

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PLUGIN = PROJECT["entry-points"]["pytest11"]["homing._entry.pytest_plugin"]
OWN_OPTIONS = """
def pytest_addoption(parser):
    parser.addoption("--hil-port", default="COM3")
    parser.addoption("--hil-key", action="store_true")
    parser.addoption("--bench", dest="hil_launch", default="mine")
"""
OWN_TEST = """
import hil

def test_mine(request):
    assert hil.MINE
    assert [request.config.getoption(name) for name in ("--hil-port", "--hil-key", "--bench")] == %r
"""


def python(folder, files, *arguments, status=0):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    environment = {**os.environ, "PYTHONPATH": f"{folder}:{ROOT}", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return run(sys.executable, *arguments, cwd=folder, env=environment, status=status)


@pytest.mark.parametrize(
    ("where", "typed", "values"),
    [
        (".", ["--hil-port", "COM7", "--hil-key"], ["COM7", True, "mine"]),
        ("deep/down", [], ["COM3", False, "mine"]),
    ],
)
def test_a_project_keeps_its_own_hil_package_and_options(tmp_path, where, typed, values):
    files = {
        "hil/__init__.py": "MINE = True",
        f"{where}/conftest.py": OWN_OPTIONS,
        f"{where}/test_mine.py": OWN_TEST % values,
    }
    assert "1 passed" in python(tmp_path, files, "-m", "pytest", "-p", PLUGIN, *typed).stdout


def test_a_conftest_of_release_1_names_the_plugin_and_reads_its_options(tmp_path):
    files = {
        "conftest.py": 'pytest_plugins = ["hil.pytest_plugin"]',
        "test_mine.py": "def test_mine(rig, request):\n"
        "    assert rig.setup.baud == request.config.getoption('--hil-baud') == 9600\n"
        "    assert request.config.getoption('hil_port') is None",
    }
    assert "1 passed" in python(tmp_path, files, "-m", "pytest", "--hil-baud", "9600").stdout


def test_the_plugin_answers_to_its_name_of_release_2(tmp_path):
    files = {"test_mine.py": "def test_mine(rig): assert rig.setup.baud == 9600"}
    typed = "-m", "pytest", "-p", "homing_entry.pytest_plugin", "--hil-baud", "9600"
    assert "1 passed" in python(tmp_path, files, *typed).stdout


def test_a_path_after_one_of_our_options_does_not_hide_a_conftest(tmp_path):
    files = {
        "pytest.ini": "[pytest]\ntestpaths = suite",
        "kept/earlier.txt": "",
        "suite/conftest.py": "def pytest_addoption(parser): parser.addoption('--quick', action='store_true')",
        "suite/test_mine.py": "def test_mine(request): assert request.config.getoption('quick')",
    }
    typed = "-m", "pytest", "-p", PLUGIN, "--hil-out", "kept", "--quick"
    assert "1 passed" in python(tmp_path, files, *typed).stdout


@pytest.mark.parametrize("mine", ["hil/__init__.py", "ground.py", "fsw/__init__.py"])
def test_a_hidden_package_is_named_in_one_sentence(tmp_path, mine):
    files, hider = {mine: "raise SystemExit('it ran')"}, mine.removesuffix("/__init__.py")
    module, function = PROJECT["scripts"]["homing-hil"].split(":")
    code = f"import sys, {module} as entry; sys.exit(entry.{function}())"
    sentence = python(tmp_path, files, "-c", code, status=2).stderr
    assert sentence.startswith(f"{tmp_path / hider} hides Homing's own package")
    assert sentence.count("\n") == 1
    code = "try: from homing import load\nexcept ImportError as error: print(error)"
    assert python(tmp_path, files, "-c", code).stdout == sentence


def test_the_rig_says_so_too(tmp_path):
    files = {"hil/__init__.py": "", "test_mine.py": "def test_mine(rig): pass"}
    said = python(tmp_path, files, "-m", "pytest", "-p", PLUGIN, status=1).stdout
    assert "hides Homing's own package `hil`" in said


@pytest.mark.parametrize("order", [("bench", PLUGIN), (PLUGIN, "bench")])
def test_another_plugin_keeps_its_rig_fixture_and_ours_has_a_second_name(tmp_path, order):
    files = {
        "bench.py": "import pytest\n@pytest.fixture(scope='session', params=[28, 50])\n"
        "def rig(request): return request.param",
        "test_mine.py": "def test_both(rig, homing_rig): assert rig in (28, 50) and homing_rig.fly",
    }
    assert "2 passed" in python(tmp_path, files, "-m", "pytest", "-p", order[0], "-p", order[1]).stdout
