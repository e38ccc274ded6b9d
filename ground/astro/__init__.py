"""Orbits, frames, time scales and the numerical propagator."""

__all__: list[str] = []
