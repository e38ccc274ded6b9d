"""One module for each command of homing-ground."""

__all__: list[str] = []
