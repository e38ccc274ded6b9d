"""Write tables that a spreadsheet or a script can read."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from ground.files.atomic import open_atomic

__all__: list[str] = []

_FORMULA_STARTS = ("=", "+", "-", "@")


class AddRow(Protocol):
    def __call__(self, row: Iterable[object], /) -> None: ...


def write_csv(path: Path, headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """UTF-8, with one heading line. Numbers keep every digit, None is an empty cell, and text stays text."""
    with open_csv(path, headings) as add_row:
        for row in rows:
            add_row(row)


@contextmanager
def open_csv(path: Path, headings: Sequence[str]) -> Iterator[AddRow]:
    """The same file, a row at a time."""
    with open_atomic(path, encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)

        def add_row(row: Iterable[object]) -> None:
            writer.writerow([_as_text(cell) if isinstance(cell, str) else cell for cell in row])

        add_row(headings)
        yield add_row


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that looks like a formula, unless a quote comes first."""
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
