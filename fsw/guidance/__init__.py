"""Planning and replanning."""

__all__: list[str] = []
