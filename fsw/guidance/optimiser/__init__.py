"""The planning problem, its solvers and its searches. Nothing here knows of a flight."""

__all__: list[str] = []
