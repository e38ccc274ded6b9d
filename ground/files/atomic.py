"""Write a file whole or not at all, so that a full disk or a kill never leaves half of a result."""

import errno
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

__all__: list[str] = []


@contextmanager
def open_atomic(path: Path, mode: str = "w", **options: Any) -> Iterator[IO[Any]]:
    """As `open`, but the content takes the file's name only once all of it is on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and not path.is_file():  # a pipe or a device, such as /dev/stdout
        with path.open(mode, **options) as file:
            yield file
        return
    final = Path(os.path.realpath(path))  # so that a symbolic link stays one
    partial = final.with_name(f".{os.urandom(6).hex()}.partial")
    try:
        if final.exists() and not os.access(final, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        with partial.open(mode, **options) as file:
            with suppress(OSError):  # there may be no earlier file, or no permissions on this file system
                shutil.copymode(final, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(final)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    with open_atomic(path, "wb") as file:
        file.write(data)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", errors="replace"))


def copy_files(source: Path, folder: Path) -> None:
    for path in source.iterdir():
        with path.open("rb") as original, open_atomic(folder / path.name, "wb") as copy:
            shutil.copyfileobj(original, copy)


def append(log: io.FileIO, records: bytes | bytearray) -> None:
    """Add all of these to an unbuffered file, or none, so that it always ends with a whole record."""
    written = 0
    try:
        while written < len(records):
            written += log.write(records[written:])
    except OSError as error:
        with suppress(OSError):
            log.seek(log.truncate(log.seek(0, os.SEEK_END) - written))
        error.filename = os.fspath(log.name) if isinstance(log.name, str | Path) else None
        raise
