"""The fixture's short name, `rig`, which gives way to any other plugin's fixture of that name.

A conftest.py overrides a plugin's fixture anyway. Between two plugins, the one loaded last would win.
"""

from types import ModuleType
from typing import Any

import pytest

__all__: list[str] = []

_PLUGIN_NAME = "homing-rig-fixture"


@pytest.fixture(name="rig")
def _rig(homing_rig: Any) -> Any:
    """Homing's `homing_rig`, by its short name."""
    return homing_rig


def offer(manager: pytest.PytestPluginManager) -> None:
    """In a plugin of its own, so that withdrawing it changes nothing for a later session in this process."""
    holder = ModuleType(_PLUGIN_NAME)
    vars(holder)["rig"] = _rig
    manager.register(holder, _PLUGIN_NAME)


def give_way(manager: pytest.PytestPluginManager) -> None:
    """Call this before the session starts, which is when pytest reads each plugin's fixtures."""
    others = (
        plugin
        for name, plugin in manager.list_name_plugin()
        if plugin is not None and name != _PLUGIN_NAME and not name.endswith("conftest.py")
    )
    if (holder := manager.get_plugin(_PLUGIN_NAME)) and any(map(_has_rig_fixture, others)):
        del vars(holder)["rig"]


def _has_rig_fixture(plugin: object) -> bool:
    holders = (plugin,) if isinstance(plugin, ModuleType) else type(plugin).__mro__
    for holder in holders:
        for name, value in vars(holder).items():
            # Read from the dictionary, since a plugin's lazy objects may act on any attribute that is sought.
            own = vars(value) if type(value).__name__ in ("function", "FixtureFunctionDefinition") else {}
            # pytest 8.4 gave the mark a new name.
            mark = own.get("_fixture_function_marker") or own.get("_pytestfixturefunction")
            if mark and (mark.name or name) == "rig":
                return True
    return False
