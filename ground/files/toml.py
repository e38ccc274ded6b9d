"""Load a TOML file into msgspec structs.

A key is one line of a struct: its type, its range as `Annotated[float, Meta(ge=0)]`, and its default.
A rule across keys goes in `__post_init__`, which raises InputError with a message that starts with a key
of that table; the loader puts the file and the table in front.
"""

import math
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar

from msgspec import Meta, Struct, inspect

from ground.astro.orbit import EARTH_RADIUS, Elements
from ground.errors import InputError
from ground.files.schema import UnknownKeyError, convert, layout
from ground.files.text import read_text

__all__: list[str] = []

Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0)]
Angle = Annotated[float, Meta(ge=-36_000, le=36_000)]
Inclination = Annotated[float, Meta(ge=0, le=180)]
# Annotate a tuple of three with this, and one number in the file stands for all three.
ONE_OR_THREE = Meta(extra={"one_or_three": True})

BACKSLASH_ADVICE = "in double quotes a backslash begins an escape, so write a path with / or in single quotes"

_Table = TypeVar("_Table", bound=Struct)

_BOOLEAN_LINE = re.compile(r"^([ \t]*[\w.-]+[ \t]*=[ \t]*)(true|false)(?=[ \t]*(#|$))", re.I | re.M)
# TOML's own dates keep only microseconds, and have no day of the year, month's name or time scale.
_BARE_EPOCH = re.compile(
    r"""^([ \t]*epoch[ \t]*=[ \t]*)(\w[\w \t:.,/+-]{6,80}\w)(?=[ \t]*(#|$))""", re.I | re.M
)
# Text pasted from a web page has no-break spaces; those in quotes are left alone.
_QUOTED_OR_NO_BREAK_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|\xa0""")
# The parser's time and memory grow with the square of a dotted key's length.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")


class ElementsTable(Struct, frozen=True, kw_only=True):
    """An orbit as people type it. Subclass it to add keys."""

    a_km: Annotated[float, Meta(gt=0, le=1_500_000)]
    e: Annotated[float, Meta(ge=0, lt=1)]
    i_deg: Inclination = 0.0
    raan_deg: Angle = 0.0
    argp_deg: Angle = 0.0
    true_anomaly_deg: Angle = 0.0

    def __post_init__(self) -> None:
        depth_m = EARTH_RADIUS - self.elements.perigee_radius
        if depth_m >= 0:
            raise InputError(
                f"a_km is {self.a_km:.10g} and e is {self.e:.10g}, which puts the perigee "
                f"{depth_m / 1e3:,.1f} km inside the Earth (a_km is measured from the Earth's centre)"
            )

    @property
    def elements(self) -> Elements:
        angles = self.i_deg, self.raan_deg, self.argp_deg, self.true_anomaly_deg
        return Elements(self.a_km * 1e3, self.e, *map(math.radians, angles))


def load_toml(path: str | Path, struct: type[_Table], newest_format: int = 1) -> _Table:
    """Read and check a file. Its `format` key is checked here, and passed on if `struct` has that field."""
    return parse_toml(read_text(path), path, struct, newest_format)


def parse_toml(text: str, path: str | Path, struct: type[_Table], newest_format: int = 1) -> _Table:
    try:
        document = _parse(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return check_document(document, path, struct, newest_format)


def check_document(
    document: dict[str, Any], path: str | Path, struct: type[_Table], newest_format: int = 1
) -> _Table:
    """What TOML parses to, as the struct. Errors begin with `path`."""
    kind = layout(struct)
    try:
        for key in [key for key in document if key.lower() == "format"]:
            _check_format(document[key], newest_format)
            if "format" not in struct.__struct_fields__:
                del document[key]
        table: _Table = convert(document, kind, "")
    except UnknownKeyError as error:
        misplaced = error.name == "format"
        advice = "it belongs above the first table" if misplaced else error.advice(kind)
        raise InputError(f"{path}: {error}; {advice}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return table


def _parse(text: str) -> dict[str, Any]:
    text = _QUOTED_OR_NO_BREAK_SPACE.sub(lambda found: found[1] or " ", text)
    if not text.strip():
        raise InputError("the file is empty")
    if _DEEP_KEY.search(text):
        raise InputError("its tables are nested too deeply")
    text = _BARE_EPOCH.sub(r'\1"\2"', text)
    try:
        return tomllib.loads(_BOOLEAN_LINE.sub(lambda line: line[1] + line[2].lower(), text))
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]
        advice = f"; {BACKSLASH_ADVICE}" if "\\" in line else ""
        raise InputError(f"not valid TOML: {str(error)[:200]}: {line.strip()[:80]!r}{advice}") from None
    except ValueError:
        raise InputError("a number has too many digits") from None


def _check_format(value: Any, newest: int) -> None:
    version = convert(value, inspect.IntType(ge=1), "format")
    if version > newest:
        raise InputError(f"format is {version:.6g}; this Homing reads up to format {newest}, so upgrade it")


def named_path(name: str, folder: Path) -> Path:
    """The file that a key names, in a TOML file that is kept in this folder."""
    if not name.strip():
        raise InputError(f"{name!r} is not a file name")
    if min(name) < " ":
        raise InputError(f"{name!r} is not a file name; {BACKSLASH_ADVICE}")
    # A file written on Windows may part its folders with backslashes.
    return folder / name if (folder / name).exists() else folder / name.replace("\\", "/")
