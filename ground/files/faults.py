"""A scenario's [wire] table and its [[faults]]: what the rig breaks on purpose."""

from msgspec import Struct

__all__ = ["Fault", "Wire"]

# Each key's meaning, for the commented scenario. A key that may be absent has an example after it.
HELP: dict[str, str | tuple[str, str]] = {}


class Wire(Struct, frozen=True, kw_only=True):
    baud: int | None = None


class Fault(Struct, frozen=True, kw_only=True):
    time_s: float
