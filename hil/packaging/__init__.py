"""The packaging of the flight software for an embedded board. See `make board`."""

__all__: list[str] = []
