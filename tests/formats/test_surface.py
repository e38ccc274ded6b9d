"""A program that was written against any release keeps working."""

import importlib
import json
from pathlib import Path

import pytest

from tests.formats import surface

NAMES = {
    release: json.loads((Path(__file__).parent / release / "surface.json").read_text()) for release in "12"
}
COMMANDS = {release: names.pop("commands") for release, names in NAMES.items()}


def assert_accepts_the_same_calls(old, new, subject):
    if old is None:
        return
    by_position = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    assert [name for name, kind, _ in new if kind.startswith("POSITIONAL")][: len(by_position)] == by_position
    defaults = {name: default for name, _, default in new}
    for name, _, default in old:
        assert name in defaults, f"{subject} has lost {name}"
        now = defaults.pop(name)
        assert default in ("required", now), f"{subject}: the default of {name} is now {now}"
    added = [name for name, kind, _ in new if defaults.get(name) == "required" and "VAR_" not in kind]
    assert not added, f"{subject} now requires {added}"


@pytest.mark.parametrize(
    ("release", "module"),
    sorted({(release, key.split(":")[0]) for release in NAMES for key in NAMES[release]}),
)
def test_each_name_imports_from_its_old_path_with_its_arguments_methods_and_fields(release, module):
    for key, old in NAMES[release].items():
        if key.startswith(f"{module}:"):
            new = surface.describe(getattr(importlib.import_module(module), key.split(":")[1]))
            assert_accepts_the_same_calls(old.get("arguments"), new.get("arguments"), key)
            assert old.get("members", {}).items() <= new.get("members", {}).items(), key
            assert set(old.get("fields", ())) <= set(new.get("fields", ())), key
            assert new.get("tuple", [])[: len(old.get("tuple", []))] == old.get("tuple", []), key
            for name, arguments in old.get("methods", {}).items():
                assert name in new["methods"], f"{key} has lost {name}"
                assert_accepts_the_same_calls(arguments, new["methods"][name], f"{key}.{name}")


def test_every_flag_is_still_there():
    now = surface.commands()
    for commands in COMMANDS.values():
        lost = {name: set(flags) - set(now[name]) for name, flags in commands.items()}
        assert not any(lost.values()), lost


def test_no_module_but_homing_has_new_public_names():
    """New packets are the exception, since their module lists whatever it declares."""
    released = {key.split(":")[1] for key in NAMES["1"]}
    exports = surface.exports()
    del exports["fsw.link.packets"], exports["homing"]
    assert {module: new for module, names in exports.items() if (new := set(names) - released)} == {}
