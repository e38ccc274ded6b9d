"""The ground station: commanding, telemetry and recording."""

__all__: list[str] = []
