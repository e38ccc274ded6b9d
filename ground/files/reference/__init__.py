"""The reference pages and the XTCE export, made from the board's own declarations."""

__all__: list[str] = []
