"""The serial link: framing, the packet dictionary and the port."""

__all__: list[str] = []
