"""The rig's pytest options, which give way to any project or plugin that has options of the same names."""

import argparse
from pathlib import Path
from typing import Any

import pytest

__all__: list[str] = []

_OPTIONS: dict[str, dict[str, Any]] = {
    "port": {"metavar": "DEV", "help": "Test a board on this serial device. Default: homing-fsw on a pty."},
    "baud": {"metavar": "N", "type": int, "help": "That port's speed. Default: 115200."},
    "launch": {"metavar": "COMMAND", "help": "Start this in place of homing-fsw, as homing-hil run does."},
    "clock": {"type": str.lower, "choices": ("lockstep", "wall"), "help": "Default: lockstep."},
    "patience_s": {"metavar": "N", "type": float, "help": "Seconds to wait for a board. Default: up to 30."},
    "key": {"metavar": "FILE", "type": Path, "help": "Sign the uplink with this key, as the board expects."},
    "out": {"metavar": "DIR", "default": "runs", "help": "Where a failed test's flight is kept."},
}


class RigOptions:
    """Declared after the first conftest.py files have had their turn, and withdrawn before the later ones."""

    def __init__(self, parser: pytest.Parser) -> None:
        self._parser, self._group = parser, parser.getgroup("homing", "Homing's test rig")
        self._values: dict[str, Any] = {"out": "runs"}
        self._ours: list[str] = []
        self._untyped: set[str] = set()
        taken = {word for option in self._others() for word in (*option.names(), option.dest)}
        for name, declaration in _OPTIONS.items():
            if not {_flag(name), f"hil_{name}"} & taken:
                self._group.addoption(_flag(name), **declaration)
                self._ours.append(name)

    def get(self, name: str) -> Any:
        """None if it was not given, or is someone else's."""
        return self._values.get(name)

    def read(self, config: pytest.Config) -> None:
        self._values |= {name: config.getoption(f"hil_{name}") for name in self._ours}
        self._untyped = {name for name in self._ours if self._values[name] == _OPTIONS[name].get("default")}

    def withdraw(self) -> None:
        """pytest refuses a second option of one name, and has no call that removes the first."""
        self._group.options.clear()
        parser = getattr(self._parser, "optparser", None)
        if isinstance(parser, argparse.ArgumentParser):
            for name in self._ours:
                parser._option_string_actions.pop(_flag(name), None)

    def give_way(self, config: pytest.Config) -> None:
        """An option that a later conftest.py declares gets its own default, not ours."""
        for option in self._others() if self._untyped else ():
            if (name := option.dest.removeprefix("hil_")) in self._untyped and name != option.dest:
                self._untyped.remove(name)
                setattr(config.option, option.dest, option.default)

    def _others(self) -> list[Any]:
        groups = (*self._parser._groups, self._parser._anonymous)
        return [option for group in groups if group is not self._group for option in group.options]


def _flag(name: str) -> str:
    return f"--hil-{name.replace('_', '-')}"
