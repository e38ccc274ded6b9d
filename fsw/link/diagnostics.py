"""The board's answers to `homing-hil check`. Neither changes the flight."""

import re

from fsw import __version__
from fsw.link.endpoint import Endpoint
from fsw.link.packets import Describe, Description, Echo, Ping

__all__: list[str] = []


def version_numbers() -> tuple[int, int, int]:
    major, minor, patch = map(int, re.findall(r"\d+", __version__)[:3])
    return major, minor, patch


def answer_checks(link: Endpoint, saves_state: bool, real_time: bool, watched: bool) -> None:
    description = Description(*version_numbers(), bool(link.verifier.key), saves_state, real_time, watched)
    link.handlers[Describe] = lambda _: link.send(description)
    link.handlers[Ping] = lambda ping: link.send(Echo(*ping))
