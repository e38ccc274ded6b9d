"""One module for each command of homing-hil."""

__all__: list[str] = []
