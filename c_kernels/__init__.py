"""The C kernels: `_flight` runs on the board, `_ground` on the ground. Both are private to Homing."""

__all__: list[str] = []
