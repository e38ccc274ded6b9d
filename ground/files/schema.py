"""Check parsed TOML against a msgspec struct, in words that name the key and the cause.

msgspec declares the types, ranges and defaults. Its own conversion is not used, because it stops at
another letter case, lets NaN through and does not say which value it refused.
"""

import datetime
import json
import math
import sys
from collections.abc import Iterable
from functools import cache
from typing import Any

from msgspec import Struct, inspect

from ground.errors import InputError
from ground.files.cells import is_number
from ground.files.hints import meant_key, nearest_first

__all__: list[str] = []

_BOUNDS = (("ge", "at least"), ("gt", "above"), ("le", "at most"), ("lt", "below"))


@cache
def layout(struct: type[Struct]) -> inspect.StructType:
    kind = inspect.type_info(struct)
    assert isinstance(kind, inspect.StructType)
    return kind


def convert(value: Any, kind: inspect.Type, key: str) -> Any:
    """`value` as the type `kind`. `key` is its dotted name, empty for the whole file."""
    for option in _options(kind):
        if isinstance(option, inspect.Metadata):
            # One number that stands for three.
            if _is_number(value):
                assert isinstance(option.type, inspect.TupleType)
                return (convert(value, option.type.item_types[0], key),) * 3
            option = option.type
        match option:
            case inspect.StructType() if isinstance(value, dict):
                return _table(value, option, key)
            case inspect.FloatType() | inspect.IntType() if _is_number(value):
                if not abs(value) <= sys.float_info.max:
                    raise InputError(f"{key} is {_show(value)}; it must be a finite number")
                number = float(value) if isinstance(option, inspect.FloatType) else int(value)
                if math.isclose(number, value, rel_tol=1e-15):
                    if not _within(number, option):
                        raise InputError(f"{key} is {_show(value)}; it must be {_range(option)}")
                    return number
            case inspect.BoolType() if isinstance(value, bool):
                return value
            case inspect.StrType() if isinstance(value, str):
                _check_length(len(value), option.min_length, option.max_length, key, "characters")
                return value
            case inspect.StrType() if isinstance(value, datetime.date):
                return value.isoformat()
            case inspect.LiteralType():
                for choice in option.values:
                    if type(choice) is type(value) and str(choice).lower() == str(value).strip().lower():
                        return choice
            case inspect.TupleType() if isinstance(value, list) and len(value) == len(option.item_types):
                return tuple(_items(value, option.item_types, key))
            case inspect.VarTupleType() | inspect.ListType() if isinstance(value, list):
                _check_length(len(value), option.min_length, option.max_length, key, "items")
                items = _items(value, [option.item_type] * len(value), key)
                return items if isinstance(option, inspect.ListType) else tuple(items)
    if isinstance(value, str) and (unquoted := _unquoted(value)) is not None:
        return convert(unquoted, kind, key)
    raise InputError(f"{key} is {_show(value)}; it must be {_either(map(_describe, _options(kind)))}")


def _unquoted(text: str) -> float | bool | None:
    """The number or truth value that was put in quotes. "1,500" is none, since it could be 1.5."""
    text = text.strip().lower().replace("−", "-")
    if len(text) < 100 and is_number(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text.replace("d", "e"))
    return {"true": True, "false": False}.get(text)


def has_mark(kind: inspect.Type, mark: str) -> bool:
    """Whether the type is annotated with `Meta(extra={mark: True})`."""
    if isinstance(kind, inspect.UnionType):
        return any(has_mark(member, mark) for member in kind.types)
    return isinstance(kind, inspect.Metadata) and (mark in (kind.extra or {}) or has_mark(kind.type, mark))


def item_table(kind: inspect.Type) -> inspect.StructType | None:
    """What each item is, if the type is an array of tables."""
    if isinstance(kind, inspect.VarTupleType | inspect.ListType) and isinstance(
        kind.item_type, inspect.StructType
    ):
        return kind.item_type
    return None


def optional_table(kind: inspect.Type) -> inspect.StructType | None:
    """What the table is, if the type is one that may be left out."""
    return next((option for option in _options(kind) if isinstance(option, inspect.StructType)), None)


def _options(kind: inspect.Type) -> list[inspect.Type]:
    """The types that a file may give. TOML has no None: that is a key left out."""
    if isinstance(kind, inspect.UnionType):
        return [option for member in kind.types for option in _options(member)]
    if isinstance(kind, inspect.Metadata) and not (kind.extra or {}).get("one_or_three"):
        return _options(kind.type)
    return [] if isinstance(kind, inspect.NoneType) else [kind]


def _items(values: list[Any], kinds: Iterable[inspect.Type], key: str) -> list[Any]:
    pairs = enumerate(zip(values, kinds, strict=True))
    return [convert(value, kind, f"{key}[{index}]") for index, (value, kind) in pairs]


def _table(table: dict[str, Any], kind: inspect.StructType, key: str) -> Any:
    prefix = f"{key}." if key else ""
    fields = {field.encode_name.lower(): field for field in kind.fields}
    values = {}
    for name, value in table.items():
        field = fields.get(name.lower())
        if field is None:
            raise UnknownKeyError(prefix, name, list(fields))
        if field.name in values:
            raise InputError(f"{prefix}{field.encode_name} is given twice, in different letter case")
        values[field.name] = convert(value, field.type, prefix + field.encode_name)
    for field in kind.fields:
        if field.required and field.name not in values:
            name = prefix + field.encode_name
            is_table = isinstance(field.type, inspect.StructType)
            raise InputError(f"the table [{name}] is missing" if is_table else f"{name} is missing")
    try:
        return kind.cls(**values)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None


class UnknownKeyError(InputError):
    def __init__(self, prefix: str, name: str, known: list[str]) -> None:
        self.name, self.known = name.lower(), known
        self.subject = prefix + (name if name.isidentifier() and len(name) < 60 else _show(name))
        super().__init__(f"{self.subject} is not a known key")

    def advice(self, root: inspect.Type) -> str:
        """Where the key belongs if it is only in the wrong table, or else the name that was meant."""
        homes = _homes(self.name, root)
        if len(homes) == 1:
            return f"it belongs {homes[0]}"
        if homes:  # each with a meaning of its own, so none is advised
            return f"it can be given only {_either(homes)}"
        if meant := meant_key(self.name, self.known):
            return f"did you mean {meant}?"
        return f"the known ones, nearest first, are {', '.join(nearest_first(self.name, self.known))}"


def _homes(name: str, kind: inspect.Type, key: str = "") -> list[str]:
    """The tables that have a key of this name, in words."""
    homes = []
    for option in _options(kind):
        item = item_table(option)
        if isinstance(table := item or option, inspect.StructType):
            for field in table.fields:
                if field.encode_name.lower() == name:
                    homes.append(
                        f"in [[{key}]]" if item else f"in [{key}]" if key else "above the first table"
                    )
                homes += _homes(name, field.type, f"{key}.{field.encode_name}".lstrip("."))
    return homes


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _within(number: float, kind: inspect.FloatType | inspect.IntType) -> bool:
    return (
        (kind.ge is None or number >= kind.ge)
        and (kind.gt is None or number > kind.gt)
        and (kind.le is None or number <= kind.le)
        and (kind.lt is None or number < kind.lt)
    )


def _check_length(length: int, least: int | None, most: int | None, key: str, things: str) -> None:
    if least is not None and length < least:
        raise InputError(f"{key} has {length:,} {things}; it must have at least {least:,}")
    if most is not None and length > most:
        raise InputError(f"{key} has {length:,} {things}; it must have at most {most:,}")


def _range(kind: inspect.FloatType | inspect.IntType) -> str:
    bounds = ((words, getattr(kind, name)) for name, words in _BOUNDS)
    return " and ".join(f"{words} {bound:,.12g}" for words, bound in bounds if bound is not None)


def _describe(kind: inspect.Type) -> str:
    match kind:
        case inspect.Metadata():
            return "one number or a list of three"
        case inspect.FloatType():
            return "a number"
        case inspect.IntType():
            return "a whole number"
        case inspect.BoolType():
            return "true or false"
        case inspect.StrType():
            return "text in quotes"
        case inspect.LiteralType():
            return _either(map(_show, kind.values))
        case inspect.TupleType():
            numbers = all(isinstance(item, inspect.FloatType | inspect.IntType) for item in kind.item_types)
            return f"a list of {len(kind.item_types)} {'numbers' if numbers else 'items'}"
        case inspect.VarTupleType() | inspect.ListType():
            if item_table(kind):
                return "a list of tables, each headed in double brackets"
            return f"a list of {kind.min_length}" if kind.min_length == (kind.max_length or -1) else "a list"
        case inspect.StructType():
            return "a table"
    raise TypeError(f"A file cannot hold {kind}")


def _either(choices: Iterable[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def _show(value: Any) -> str:
    """A value as it was typed, cut short, with control characters escaped."""
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list):
        return f"a list of {len(value):,}"
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        return "too large"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
