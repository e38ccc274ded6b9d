"""What other programs load of Homing by name: the commands and the pytest plugin.

`fsw`, `ground` and `hil` are names that a user's own project may have too, so nothing here imports them
before it has checked whose they are.
"""

__all__: list[str] = []
