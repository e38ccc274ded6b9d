"""Tables for a terminal."""

from collections.abc import Iterable, Sequence

__all__: list[str] = []


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> None:
    """As plain text, since a table that is fitted to a narrow terminal breaks its numbers in two."""
    lines = [[str(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("  ".join(map(str.rjust, line, widths)).rstrip())
    print(f"{caption}\n" if caption else "")
