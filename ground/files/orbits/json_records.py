"""The records of a JSON file, as catalogues serve them and as people edit them."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from ground.errors import InputError

__all__: list[str] = []

Cells = list[tuple[str, str]]

_STRING_OR_LAXITY = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//[^\n]*|,(?=\s*[\]}])')


class _Record(list[tuple[str, Any]]):
    """A JSON object, with any repeated key kept."""


def looks_like_json(text: str) -> bool:
    return bool(re.match(r'\s*(\[\s*[\[{\]"]|\{)', _strict(text[:1000])))


def json_records(text: str, key_pattern: str) -> Iterator[tuple[int, Cells]]:
    """Each object that has such a key, with that key's line, and with its values as text.

    The file may be a list of records, one record, or a record on each line; inside any wrapping.
    """
    decoder = json.JSONDecoder(object_pairs_hook=_Record, parse_float=str, parse_int=str, parse_constant=str)
    records: list[_Record] = []
    text, key = _strict(text), re.compile(rf"\s*(?:{key_pattern})\s*", re.I)
    place, token = 0, re.compile(r"[^\s,]")
    try:
        while start := token.search(text, place):
            value, place = decoder.raw_decode(text, start.start())
            records += _records(value, key.fullmatch)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    # The decoder keeps no line numbers, so the key is sought again in the text.
    line, place, quoted_key = 1, 0, re.compile(rf'"{key.pattern}"\s*:', re.I)
    for record in records:
        if found := quoted_key.search(text, place):
            line, place = line + text.count("\n", place, found.end()), found.end()
        yield line, [(name, "" if value is None else str(value)) for name, value in record]


def _strict(text: str) -> str:
    """Without the comments and final commas that people leave in JSON."""
    return _STRING_OR_LAXITY.sub(lambda found: found[1] or "", text)


def _records(value: Any, is_key: Callable[[str], object]) -> Iterator[_Record]:
    if isinstance(value, _Record) and any(is_key(name) for name, _ in value):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _records(item, is_key)
