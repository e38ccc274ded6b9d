"""The simulated world: truth, sensors and thrusters."""

__all__: list[str] = []
