"""The guidance laws: when to plan, and what to adopt."""

__all__: list[str] = []
