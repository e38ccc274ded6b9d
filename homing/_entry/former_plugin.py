"""What pytest loads under the plugin's name of release 2, so that `-p` with that name still works."""

__all__: list[str] = []

pytest_plugins = ["homing._entry.pytest_plugin"]
