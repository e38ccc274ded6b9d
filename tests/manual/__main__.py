"""Renew the tutorial's output and the manual's pictures: `python -m tests.manual [GROUP ...]`."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.manual import diagrams, screenshots

GROUPS = {
    "tutorial": screenshots.tutorial,
    "docking": screenshots.docking,
    "approach": screenshots.approach,
    "navigation": screenshots.navigation,
    "frames": diagrams.frames,
    "primer": diagrams.primer,
    "zones": diagrams.zones,
}

names = sys.argv[1:] or list(GROUPS)
if unknown := [name for name in names if name not in GROUPS]:
    print(f"There is no group {unknown[0]}; there are {', '.join(GROUPS)}", file=sys.stderr)
    sys.exit(2)
for name in names:
    print(name, flush=True)
    with TemporaryDirectory() as folder:
        GROUPS[name](Path(folder))
