"""Read a gravity field in the ICGEM format (Förste, Barthelmes and Ince 2023)."""

import math
import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ground.astro.gravity import MAX_COEFFICIENT, MAX_DEGREE, Coefficient, indices, normalisation, rescaled
from ground.astro.orbit import EARTH_RADIUS, MU
from ground.errors import InputError
from ground.files.text import read_lines

__all__: list[str] = []

_MAX_HEADER_LINES = 5000
# A model may have millions of lines. Past this many, reading stops as soon as the field is complete.
_ALWAYS_READ_LINES = 20_000
_MAX_LINES = 3_000_000
# Models of the Earth agree on its constants far better than this; those of other bodies do not.
_CONSTANT_TOLERANCE = 0.01
# Trends and yearly terms, of about 1e-10, are left out.
_VARYING = ("trnd", "dot", "acos", "asin")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.ASCII)

_Lines = Iterator[tuple[int, list[str]]]


class GravityField(NamedTuple):
    degree: int
    order: int
    coefficients: tuple[Coefficient, ...]
    file_degree: int


class _Header(NamedTuple):
    mu: float
    radius_m: float
    degree: int
    normalised: bool


def read_icgem(path: Path, size: tuple[int, int] | None = None) -> GravityField:
    """The field to this degree and order; by default all of it, up to MAX_DEGREE."""
    with closing(read_lines(path, _MAX_LINES)) as text:
        lines = ((number, line.lower().split()) for number, line in enumerate(text, 1))
        header = _header(lines, path)
        degree, order = size or (min(header.degree, MAX_DEGREE),) * 2
        if degree > header.degree:
            raise InputError(f"{path}: its max_degree is {header.degree}, but gravity asks for {degree}")
        return GravityField(degree, order, _coefficients(lines, path, header, degree, order), header.degree)


def _header(lines: _Lines, path: Path) -> _Header:
    keys: dict[str, tuple[str, str]] = {}
    for number, words in lines:
        key = words[0] if words else ""
        if key.startswith("end_of_head"):
            return _checked_header(keys, path)
        if number > _MAX_HEADER_LINES:
            break
        if key.startswith("begin_of_head"):
            keys.clear()  # what came before is free text
        elif len(words) > 1:
            name = "earth_gravity_constant" if key.endswith("gravity_constant") else key
            keys[name] = words[1], f"{path}: line {number}"
    raise InputError(f"{path}: no end_of_head line closes the header, so this is not a whole ICGEM file")


def _checked_header(keys: dict[str, tuple[str, str]], path: Path) -> _Header:
    for key in ("earth_gravity_constant", "radius", "max_degree"):
        if key not in keys:
            raise InputError(f"{path}: the header has no {key}")
    choices = {"product_type": ("gravity_field",), "norm": ("fully_normalized", "unnormalized")}
    for key, allowed in choices.items():
        word, place = keys.setdefault(key, (allowed[0], ""))
        if word not in allowed:
            raise InputError(f"{place}: {key} is {word[:40]!r}; it must be {' or '.join(allowed)}")
    constants = []
    for key, earths, unit in (("earth_gravity_constant", MU, "m³/s²"), ("radius", EARTH_RADIUS, "m")):
        word, place = keys[key]
        constants.append(_number(word, place, key))
        if not math.isclose(constants[-1], earths, rel_tol=_CONSTANT_TOLERANCE):
            raise InputError(f"{place}: {key} is {constants[-1]:.7g}, but the Earth's is {earths:.7g} {unit}")
    word, place = keys["max_degree"]
    degree = _whole(word, place, "max_degree")
    if degree < 2:
        raise InputError(f"{place}: max_degree is {degree}; it must be at least 2")
    return _Header(constants[0], constants[1], degree, keys["norm"][0] == "fully_normalized")


def _coefficients(
    lines: _Lines, path: Path, header: _Header, degree: int, order: int
) -> tuple[Coefficient, ...]:
    wanted, number = indices(degree, order), 0
    found: dict[tuple[int, int], Coefficient] = {}
    for number, words in lines:
        if number > _ALWAYS_READ_LINES and len(found) == len(wanted):
            break
        if not words or words[0] in _VARYING or words[0].startswith("#"):
            continue
        place = f"{path}: line {number}"
        n, m, cosine, sine = _row(words, place, header.degree)
        if not (2 <= n <= degree and m <= order):
            continue
        if (n, m) in found:
            # A time-variable model has a line for each span of years. The first serves.
            if words[0] == "gfct":
                continue
            raise InputError(f"{place}: degree {n} and order {m} are given a second time")
        scale = 1.0 if header.normalised else 1 / normalisation(n, m)
        found[n, m] = rescaled((n, m, cosine * scale, sine * scale), header.mu, header.radius_m)
        if not max(map(abs, found[n, m][2:])) <= MAX_COEFFICIENT:
            raise InputError(
                f"{place}: C is {cosine:g} and S is {sine:g}; "
                f"normalised, none of the Earth's is above {MAX_COEFFICIENT:g}"
            )
    for n, m in wanted:
        if (n, m) not in found:
            where = f"at line {number}" if number else "after its header"
            raise InputError(f"{path}: the file ends {where} without degree {n} and order {m}")
    return tuple(found[index] for index in wanted)


def _row(words: list[str], place: str, max_degree: int) -> Coefficient:
    if words[0] not in ("gfc", "gfct"):
        raise InputError(f"{place}: it begins with {words[0][:40]!r}; a coefficient's line begins with gfc")
    if len(words) < 5:
        raise InputError(f"{place}: it is cut short; gfc is followed by the degree, the order, C and S")
    n, m = _whole(words[1], place, "the degree"), _whole(words[2], place, "the order")
    if not m <= n <= max_degree:
        limit = f"the order is {m}, above the degree of {n}"
        raise InputError(f"{place}: {limit if m > n else f'the degree is {n}, above max_degree'}")
    return n, m, _number(words[3], place, "C"), _number(words[4], place, "S")


def _number(word: str, place: str, name: str) -> float:
    # Fortran writes an exponent with a D.
    if not _NUMBER.fullmatch(word) or not math.isfinite(number := float(word.replace("d", "e"))):
        raise InputError(f"{place}: {name} is {word[:40]!r}; it must be a finite number")
    return number


def _whole(word: str, place: str, name: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 10):
        raise InputError(f"{place}: {name} is {word[:40]!r}; it must be a whole number")
    return int(word)
