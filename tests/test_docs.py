"""The manual's commands and Python run as printed, and its links and the files that it names exist."""

import re
import sys

import pytest

import ground.commands
import hil.commands
from fsw import cli
from ground.commands.common.terminal import run_program
from tests.manual.blocks import FENCE, PAGES, ROOT, follow, has_commands, prepare

SOURCE_PATH = re.compile(r"`((?:board|c_kernels|examples|fsw|ground|hil|homing\w*|tests)/[\w./-]*)`")
COMMAND = re.compile(r"\b(homing-(?:ground|hil|fsw)) ([^`'#|&;\n]*)")
MAKE = re.compile(r"(?:^(?:\$ )?|`)make ([a-z][\w-]*)", re.M)
PROGRAMS = {
    "homing-ground": lambda: run_program("homing-ground", "", ground.commands),
    "homing-hil": lambda: run_program("homing-hil", "", hil.commands),
    "homing-fsw": cli._arguments,
}


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "code", prose(page)))


@pytest.mark.parametrize("page", list(filter(has_commands, PAGES)), ids=lambda page: page.name)
def test_the_blocks_of_a_page_run_in_order(page, tmp_path):
    prepare(tmp_path)
    for block in FENCE.finditer(page.read_text("utf-8")):
        follow(block, tmp_path)


def code(page):
    """Every block that a reader would type into a shell, and every span of code in the prose."""
    blocks = FENCE.finditer(page.read_text("utf-8"))
    typed = [block["text"] for block in blocks if block["language"] in ("sh", "console")]
    return "\n".join([*typed, *re.findall(r"`[^`]+`", prose(page).replace("\n", " "))])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_their_options_exist(page, monkeypatch, capsys):
    """This covers the commands that cannot be run here too, such as those that need a board."""
    for program, rest in COMMAND.findall(code(page)):
        words = rest.split()
        subcommand = [] if program == "homing-fsw" else words[: 2 if words[:1] == ["transfer"] else 1]
        monkeypatch.setattr(sys, "argv", [program, *subcommand, "--help"])
        with pytest.raises(SystemExit) as stop:
            PROGRAMS[program]()
        assert stop.value.code == 0, f"{program} {rest}"
        known = re.findall(r"--[\w-]+", capsys.readouterr().out)
        assert set(re.findall(r"(?<!\S)--[\w-]+", rest)) <= set(known), f"{program} {rest}"
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"), re.M)
    assert set(MAKE.findall(code(page))) <= set(targets)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    broken = []
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    paths = [path for path in SOURCE_PATH.findall(prose(page)) if "NAME" not in path]
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_page_and_picture_can_be_reached():
    linked = {(page.parent / link.partition("#")[0]).resolve() for page in PAGES for link in links(page)}
    assert {path.resolve() for path in (*PAGES[1:], *(ROOT / "docs/images").iterdir())} - linked == set()
