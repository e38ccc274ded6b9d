"""The fenced blocks of the manual's pages, and how to run them as a reader would.

A block marked `sh` or `python` is run. One marked `file=NAME` is saved under that name, and one marked
`append=NAME` is added to the file's end. A block marked `text` shows what the one before it printed.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(
    r"^(?P<indent> *)```(?P<language>\w*)(?: (?P<verb>file|append)=(?P<name>\S+))?\n(?P<text>.*?)^\1```$",
    re.M | re.S,
)
# These set up the checkout that the tests already run in.
SET_UP = re.compile(r"^ *(make|git clone|(\S*/)?pip install|\. \.venv/bin/activate)\b.*$", re.M)


def has_commands(page):
    return any(block["language"] in ("sh", "python") for block in FENCE.finditer(page.read_text("utf-8")))


def prepare(folder):
    """Make an empty folder look enough like a checkout."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / ".venv").symlink_to(Path(sys.executable).parents[1])


def follow(block, folder):
    """Do what a block says. Returns what it printed, or None if it is not one that runs."""
    language, text = block["language"], dedent(block["text"])
    if block["verb"]:
        with (folder / block["name"]).open("w" if block["verb"] == "file" else "a", encoding="utf-8") as file:
            file.write(text)
        return None
    if language not in ("sh", "python"):
        return None
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    shell = ["bash", "-euo", "pipefail", "-c", SET_UP.sub("", text)]
    done = subprocess.run(
        shell if language == "sh" else [sys.executable, "-c", text],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, f"{text}\n{done.stdout[-4000:]}"
    return done.stdout


def renew_output(page, folder):
    """Follow a page, and put what its commands print now into its `text` blocks."""
    printed = None

    def renewed(block):
        nonlocal printed
        if block["language"] == "text" and printed:
            return "```text\n" + "".join(f"{line.rstrip()}\n" for line in printed.splitlines()) + "```"
        printed = follow(block, folder)
        return block[0]

    page.write_text(FENCE.sub(renewed, page.read_text("utf-8")), "utf-8")
