"""The folder that a flight's or a campaign's results go to."""

import re
import sys
import time
from itertools import count
from pathlib import Path

from ground.errors import InputError
from ground.station.recording import RECORDING_NAME

__all__: list[str] = []

REPORT_NAME = "report.html"
CAMPAIGN_REPORT_NAME = "campaign.html"
RESULT_NAME = "result.json"
LOG_NAME = "homing-fsw.log"


def results_folder(out: Path | None, name: str) -> Path:
    """`out`, made if need be; or else a new folder under runs/."""
    if out is not None:
        if out.exists() and not out.is_dir():
            raise InputError(f"--out is {out}, which is a file; it must be a folder")
        out.mkdir(parents=True, exist_ok=True)
        return out
    return new_folder(Path("runs"), name)


def new_folder(parent: Path, name: str) -> Path:
    slug = re.sub(r"[^\w]+", "-", name)[:50].strip("-") or "flight"
    return _first_free(parent, f"{slug}-{time.strftime('%Y%m%d-%H%M%S')}")


def set_aside(
    folder: Path, names: tuple[str, ...] = (RECORDING_NAME, REPORT_NAME, RESULT_NAME, LOG_NAME)
) -> None:
    """Move earlier results out of the way, and say where to."""
    earlier = [folder / name for name in names if (folder / name).exists()]
    if earlier:
        shelf = _first_free(folder, "earlier")
        for path in earlier:
            path.rename(shelf / path.name)
        print(f"Moved the earlier results in {folder} to {shelf}", file=sys.stderr)


def _first_free(parent: Path, stem: str) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    numbers = count(1)
    while True:
        number = next(numbers)
        folder = parent / (stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder
