"""Fuzz one reader with atheris: `python -m tests.fuzz NAME FOLDER [libFuzzer's options]`. See `make fuzz`.

A target is a module of targets/ with `seeds()`, a list of sound inputs, and `check(data)`, which raises if
the reader mishandles those bytes. test_readers.py runs every target in CI too.
A target may also have `OPTIONS` for libFuzzer, and a `fuzz(data)` to be called here in place of `check`.
"""

import importlib
import sys
from pathlib import Path

import atheris

name, folder, *options = sys.argv[1:]
with atheris.instrument_imports(include=["fsw", "ground.station"]):
    target = importlib.import_module(f"tests.fuzz.targets.{name}")

corpus = Path(folder, name)
corpus.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(target.seeds()):
    (corpus / f"seed-{number}").write_bytes(seed)
if not any(Path(option).is_file() for option in options):  # else a finding is being run again
    options.append(str(corpus))
options = [f"-artifact_prefix={corpus}-", "-timeout=60", *getattr(target, "OPTIONS", ()), *options]
atheris.Setup([sys.argv[0], *options], getattr(target, "fuzz", target.check))
atheris.Fuzz()
