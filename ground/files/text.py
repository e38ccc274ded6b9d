"""Read a text file however it was saved."""

import codecs
import io
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

from ground.errors import InputError

__all__: list[str] = []

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet's workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich text (RTF) document; save it as plain text",
    b"DAF/SPK": "a SPICE kernel (SPK)",
    b"\x89HDF": "an HDF5 file",
}
_LONGEST_LINE = 10_000
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: str | Path, max_bytes: int = 1_000_000) -> str:
    """The file's text with "\\n" line ends: UTF-8 or UTF-16, with or without a BOM, or else Windows-1252."""
    with _opened(path) as file:
        data = file.read(max_bytes + 1)
    for mark, name in _BINARY_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{path}: this is not a text file: it is {name}")
    if len(data) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes:,} bytes")
    for encoding in _encodings(data):
        try:
            # Windows-1252 leaves five bytes undefined, which a comment in another code page may hold.
            text = data.decode(encoding, "replace" if encoding == "cp1252" else "strict")
        except UnicodeDecodeError:
            continue
        # Old DOS tools end a file with Ctrl-Z.
        text = text.lstrip("\ufeff").rstrip("\x1a")
        if not _CONTROL_CHARACTER.search(text):
            return _unfenced(text.replace("\r\n", "\n").replace("\r", "\n"))
    raise InputError(f"{path}: this is not a text file in UTF-8, UTF-16 or Windows-1252")


def _unfenced(text: str) -> str:
    """Without the code fence that comes with a copy from Markdown. Its lines stay, so line numbers hold."""
    opening = re.match(r"(\s*)```\w*(?=[ \t]*\n)", text)
    if opening and text.rstrip().endswith("\n```"):
        return opening[1] + text[opening.end() :].rstrip().removesuffix("```")
    return text


def read_lines(path: str | Path, max_lines: int) -> Generator[str, None, None]:
    """The lines of a file that may be too large to hold, in any of those encodings. Only ASCII is exact."""
    with _opened(path) as file:
        encoding = _encodings(file.peek(_LONGEST_LINE)[:_LONGEST_LINE])[0]
        with io.TextIOWrapper(file, encoding, "replace") as text:
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                line = line.lstrip("\ufeff").rstrip("\x1a")
                if _CONTROL_CHARACTER.search(line) or len(line) == _LONGEST_LINE:
                    raise InputError(f"{path}: line {number}: this is not a line of text")
                if number > max_lines:
                    raise InputError(f"{path}: the file is longer than the limit of {max_lines:,} lines")
                yield line


@contextmanager
def _opened(path: str | Path) -> Iterator[io.BufferedReader]:
    if Path(path).is_dir():
        raise InputError(f"{path}: this is a folder, not a file")
    try:
        with Path(path).open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # Mostly ASCII text in UTF-16 has a zero in every other byte.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return ("utf-8", "cp1252")
