"""Every fuzz target, on its sound inputs and on seeded damage to them."""

import importlib
import math
import struct
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.link.packets import Timing

NAMES = sorted(path.stem for path in Path(__file__).with_name("targets").glob("*.py"))
AWKWARD = [struct.pack(">d", value) for value in (math.nan, math.inf, -math.inf, 1e300, -1.0, 1e-300, 1e9)]
PATCHES = st.binary(max_size=12) | st.sampled_from([*AWKWARD, b"\xff" * 4, b"\0" * 4])


@st.composite
def damaged(draw, seeds):
    data = bytearray(draw(st.sampled_from(seeds)))
    for _ in range(draw(st.integers(1, 4))):
        at, patch = draw(st.integers(0, len(data))), draw(PATCHES)
        overwritten = draw(st.sampled_from([len(patch), len(patch), len(patch), 0, len(data)]))
        data[at : at + overwritten] = patch
    return bytes(data)


@pytest.mark.parametrize("name", NAMES)
def test_a_reader_copes_with_any_input(name):
    target = importlib.import_module(f"tests.fuzz.targets.{name}")
    seeds = target.seeds()
    for seed in seeds:
        target.check(seed)

    @settings(max_examples=300)
    @given(damaged(seeds) | st.binary(max_size=600))
    def holds(data):
        target.check(data)

    holds()


def test_an_input_of_the_packet_target_leaves_no_trace_in_the_next():
    """Or a finding could not be run again alone."""
    target = importlib.import_module("tests.fuzz.targets.packet")
    wired, _ = target.flying()

    def answers(start):
        target.check(bytes([start, target.COAST, 14]))
        return repr([packet for packet in wired.heard if type(packet) is not Timing])

    starts = range(len(target.STARTS_S))
    first = list(map(answers, starts))
    for index, seed in enumerate(target.seeds()[:30]):
        target.check(seed)
        assert answers(index % len(starts)) == first[index % len(starts)]
