"""A binary layout for nested named tuples, derived from their annotations. Big-endian.

A float is 8 bytes, an integer, flag or enumeration 4, and a tuple of open length starts with a count.
"""

import math
import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

__all__: list[str] = []

_FLOAT, _INTEGER = struct.Struct(">d"), struct.Struct(">i")


class Within(NamedTuple):
    """The values that a number, or the length of a tuple, may take."""

    low: float
    high: float


_ANY_FINITE = Within(-1e300, 1e300)


class RecordError(ValueError):
    """The bytes are not a record of this shape, or a value is out of range."""


class Shape:
    """Made once, at import, so that reading a record does no introspection."""

    def __init__(self, hint: Any, name: str = "", ends: Mapping[type, str] | None = None) -> None:
        """For an earlier format, `ends` gives the first field that each named tuple did not have yet."""
        self.name = name
        self.limits = _ANY_FINITE
        self.left_out: tuple[Any, ...] = ()  # the defaults of such fields
        if get_origin(hint) is Annotated:
            hint, self.limits = get_args(hint)
        self.kind = get_origin(hint) or hint
        self.repeats = ... in get_args(hint)
        if self.kind is tuple:
            self.parts = tuple(Shape(part, name, ends) for part in get_args(hint) if part is not ...)
        elif issubclass(self.kind, tuple):
            hints = get_type_hints(hint, include_extras=True)
            self.parts = tuple(Shape(part, field, ends) for field, part in hints.items())
            if ends and hint in ends:
                count = list(hints).index(ends[hint])
                self.left_out = tuple(hint._field_defaults[field] for field in list(hints)[count:])
                self.parts = self.parts[:count]
        else:
            self.parts = ()
        if self.kind is bool or issubclass(self.kind, IntEnum):
            self.limits = Within(0, 1 if self.kind is bool else len(self.kind) - 1)

    def holds(self, value: Any) -> bool:
        """Whether every field that is left out has its default."""
        if not self.parts:
            return True
        if self.repeats:
            return all(map(self.parts[0].holds, value))
        has_defaults = not self.left_out or tuple(value[len(self.parts) :]) == self.left_out
        return has_defaults and all(part.holds(item) for part, item in zip(self.parts, value, strict=False))

    def pack(self, value: Any) -> bytes:
        if not self.parts:
            return (_FLOAT if self.kind is float else _INTEGER).pack(self._checked(value))
        if self.repeats:
            return _INTEGER.pack(self._checked(len(value))) + b"".join(map(self.parts[0].pack, value))
        kept = value[: len(value) - len(self.left_out)]
        return b"".join(part.pack(item) for part, item in zip(self.parts, kept, strict=True))

    def unpack(self, data: memoryview, offset: int = 0) -> tuple[Any, int]:
        """The value, and the offset after it."""
        parts = self.parts
        if not parts or self.repeats:
            number = _FLOAT if self.kind is float else _INTEGER
            if offset + number.size > len(data):
                raise RecordError(f"it ends before {self.name}")
            value = self._checked(number.unpack_from(data, offset)[0])
            offset += number.size
            if not parts:
                return self.kind(value), offset
            parts *= value
        items = []
        for part in parts:
            item, offset = part.unpack(data, offset)
            items.append(item)
        return tuple.__new__(self.kind, (*items, *self.left_out)), offset

    def _checked(self, value: Any) -> Any:
        if math.isnan(value) or not self.limits.low <= value <= self.limits.high:
            raise RecordError(
                f"{self.name} is {value:g}, outside {self.limits.low:g} to {self.limits.high:g}"
            )
        return value
