"""The flight software: everything that runs on the board."""

__all__: list[str] = []

__version__ = "0.3.0"
