"""What the board keeps for a warm restart."""

__all__: list[str] = []
