"""The pages of mission analysis. Only these use matplotlib."""

__all__: list[str] = []
