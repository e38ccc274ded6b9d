"""What the flight logic runs on: the executive, its clocks, and the operating system."""

__all__: list[str] = []
