"""The hardware-in-the-loop rig."""

__all__: list[str] = []
