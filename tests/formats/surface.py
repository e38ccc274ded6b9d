"""A release's public surface, as JSON. Run with that release first on the import path to freeze it."""

import dataclasses
import enum
import importlib
import inspect
import json
import pkgutil
import re
import subprocess
import sys

PACKAGES = ("c_kernels", "fsw", "ground", "hil", "homing")
_VALUES = (bool, int, float, str, type(None))


def arguments(function):
    """Each one's name, kind, and default: "required", a plain value's repr, or "other"."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[each.name, each.kind.name, _default(each.default)] for each in parameters]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return repr(value) if type(value) in _VALUES else "other"


def describe(thing):
    if inspect.isfunction(thing):
        return {"arguments": arguments(thing)}
    if not inspect.isclass(thing) or not thing.__module__.startswith(PACKAGES):
        return {}
    if issubclass(thing, enum.Enum):
        return {"members": {member.name: member.value for member in thing}}
    ours = [kind for kind in thing.__mro__ if kind.__module__.startswith(PACKAGES)]
    names = {name for kind in ours for name in vars(kind) if name[0] != "_"}
    if dataclasses.is_dataclass(thing):
        names |= {field.name for field in dataclasses.fields(thing) if field.name[0] != "_"}
    methods = {name: arguments(getattr(thing, name)) for name in names if _is_method(thing, name)}
    return {
        "arguments": arguments(thing),
        "methods": dict(sorted(methods.items())),
        "fields": sorted((names | _assigned(ours)) - set(methods)),
        "tuple": list(getattr(thing, "_fields", ())),
    }


def _is_method(kind, name):
    return inspect.isfunction(member := getattr(kind, name, None)) or inspect.ismethod(member)


def _assigned(kinds):
    """The attributes that a constructor sets."""
    constructors = [vars(kind).get("__init__") for kind in kinds]
    written = [one for one in constructors if inspect.isfunction(one) and one.__code__.co_filename[0] != "<"]
    targets = re.findall(r"(?m)^ +(self\..*) = ", "\n".join(map(inspect.getsource, written)))
    return set(re.findall(r"self\.([a-z]\w*)(?=[,: ]|$)", " ".join(targets)))


def exports():
    """The names in each module's `__all__`, for those that have any."""
    found = {}
    for package in map(importlib.import_module, PACKAGES[1:]):
        walked = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for name in [package.__name__, *(info.name for info in walked)]:
            if names := getattr(importlib.import_module(name), "__all__", None):
                found[name] = sorted(names)
    return found


def commands():
    """The flags of each command."""
    from typer import Typer
    from typer.main import get_command

    found = {}

    def add(name, command):
        flags = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
        found[name] = sorted(flag for flag in flags if flag[0] == "-" and "completion" not in flag)
        for word, lower in getattr(command, "commands", {}).items():
            add(f"{name} {word}", lower)

    for package in ("ground", "hil"):
        for info in pkgutil.iter_modules(importlib.import_module(f"{package}.commands").__path__):
            if not info.ispkg:
                module = importlib.import_module(f"{package}.commands.{info.name}")
                if not (app := getattr(module, "app", None)):
                    (app := Typer()).command()(module.command)
                add(f"homing-{package} {info.name.replace('_', '-')}", get_command(app))
    found["homing-fsw"] = _flags_in_help("-c", "from fsw.cli import main; main()")
    in_pytest = _flags_in_help("-m", "pytest", "-p", "hil.pytest_plugin")
    found["pytest"] = [flag for flag in in_pytest if flag.startswith("--hil-")]
    return found


def _flags_in_help(*program):
    said = subprocess.run([sys.executable, *program, "--help"], capture_output=True, text=True, check=True)
    return sorted(set(re.findall(r"(?m)(?:^  |^  -\w, )(--[a-z][\w-]+)", said.stdout)))


if __name__ == "__main__":
    names = {
        f"{module}:{name}": describe(getattr(sys.modules[module], name))
        for module, listed in exports().items()
        for name in listed
    }
    lines = [
        f"{json.dumps(key)}: {json.dumps(value)}" for key, value in {**names, "commands": commands()}.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
