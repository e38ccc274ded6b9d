"""The files that users write and exchange."""

__all__: list[str] = []
