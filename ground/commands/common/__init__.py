"""What the commands share: terminal output, the console and the options of a flight."""

__all__: list[str] = []
