"""What interactive charts are built from."""

__all__: list[str] = []
