"""The ground segment: everything that runs at the desk."""

__all__: list[str] = []
