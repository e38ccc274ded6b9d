"""The C kernels: `_flight` runs on the board, `_ground` at the desk. Both are private to Homing."""

__all__: list[str] = []
