"""From wanted burns to orders for the thrusters."""

__all__: list[str] = []
