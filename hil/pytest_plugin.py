"""The plugin's earlier name, for `-p hil.pytest_plugin` and for `pytest_plugins` in a conftest.py."""

__all__: list[str] = []

pytest_plugins = ["homing._entry.pytest_plugin"]
