"""The panels that several pages are made of."""

__all__: list[str] = []
