"""The scenario: its tables, their checks, and its text."""

__all__: list[str] = []
