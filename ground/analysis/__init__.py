"""Mission analysis."""

__all__: list[str] = []
