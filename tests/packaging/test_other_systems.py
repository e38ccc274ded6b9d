"""The ground on a system that lacks what Windows lacks. This is an imitation: none has been tried."""

import sys

import pytest

from tests.hil.flights import BRIEF, run, saved

WITHOUT_UNIX = """
import os, signal, sys
sys.modules.update(dict.fromkeys(("termios", "tty", "pty", "fcntl", "resource")))
del os.sched_getaffinity, os.openpty, os.readv, os.eventfd, os.O_NONBLOCK, signal.SIGHUP, signal.SIGPIPE
"""


def without_unix(folder, program, *arguments, status):
    code = f"{WITHOUT_UNIX}from homing._entry.programs import {program}; sys.exit({program}())"
    return run(sys.executable, "-c", code, *arguments, status=status, cwd=folder)


def test_every_command_and_public_name_imports():
    imports = """
import importlib, pkgutil, ground.commands, hil.commands
from homing import *
for commands in (ground.commands, hil.commands):
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
"""
    run(sys.executable, "-c", WITHOUT_UNIX + imports)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("hil run short.toml", "Starting the flight software needs Linux"),
        ("hil run short.toml --console", "--console needs Linux"),
        ("hil campaign short.toml --runs 1", "A campaign needs Linux"),
        ("ground fly short.toml --port COM3", "a serial device needs Linux"),
        ("hil check --port COM3", "a serial device needs Linux"),
    ],
)
def test_what_cannot_work_is_named(tmp_path, command, said):
    saved(tmp_path, text=BRIEF)
    done = without_unix(tmp_path, *command.split(), status=2)
    assert said in done.stderr + done.stdout


@pytest.mark.slow
def test_planning_works(tmp_path):
    without_unix(tmp_path, "ground", "plan", "approach", "--out", "plan", status=0)
