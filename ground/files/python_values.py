"""Values made in Python, turned into what a file would have held, so that one check serves both."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from msgspec import Struct, structs

from ground.errors import InputError

__all__: list[str] = []

_DEEPEST = 10


def as_document(value: Any, depth: int = 0) -> Any:
    """As TOML parses: dicts, lists and plain scalars. None, or a struct's default, is a key left out."""
    if depth > _DEEPEST:
        raise InputError("The scenario's lists or tables are nested too deeply")
    if isinstance(value, Struct):
        value = {
            field.encode_name: given
            for field in structs.fields(value)
            if (given := getattr(value, field.name)) is not field.default
        }
    if isinstance(value, Mapping):
        return {str(key): as_document(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [as_document(item, depth + 1) for item in value]
    return str(value) if isinstance(value, str | os.PathLike) else value


def freeze_arrays(table: Struct) -> None:
    """For `__post_init__`: make tuples of the arrays and lists that a table was given in Python."""
    for name in table.__struct_fields__:
        if isinstance(value := getattr(table, name), np.ndarray | list):
            structs.force_setattr(table, name, _frozen(value))


def _frozen(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
