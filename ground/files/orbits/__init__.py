"""Orbit files, read and written."""

__all__: list[str] = []
