"""A user's own law, under Homing's monitor and verdict."""

import json
import math
import shutil
from pathlib import Path

import pytest

from fsw.guidance.laws.user import LawError, load_law
from ground.scenario.load import load_scenario
from tests.fsw.flights.flown import flying
from tests.hil.flights import run

EXAMPLE = Path(__file__).parents[3] / "examples" / "glideslope"


def test_the_example_flies_to_a_pass_outside_the_checkout(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    law = "--guidance", "glideslope:Glideslope"
    result = json.loads(run("homing-hil", "run", "glideslope.toml", *law, "--json", cwd=tmp_path).stdout)
    assert result["passed"] and len(result["burns"]) >= 13
    run("homing-hil", "replay", result["out"], *law, cwd=tmp_path)


@pytest.mark.parametrize(
    "answer",
    [
        lambda _: 1 / 0,
        lambda _: 3,
        lambda _: "burn",
        lambda _: [(1, 2)],
        lambda now: [(now.earliest_s, (math.nan, 0, 0))],
        lambda now: [(now.earliest_s, (1e6, 0, 0))],
        lambda now: [(now.time_s - 5, (0.1, 0, 0))],
        lambda now: iter(lambda: (now.earliest_s, (0.1, 0, 0)), None),
    ],
)
def test_a_law_that_raises_or_returns_nonsense_leads_to_safe_mode(answer):
    class Wrong:
        def __init__(self, mission):
            pass

        def guide(self, leg, situation):
            return answer(situation) if situation.time_s >= 20 else None

    with flying(load_scenario(EXAMPLE / "glideslope.toml"), law=Wrong) as flown:
        flown.until(60)
    assert flown.mode == "safe" and flown.counts["task_failed"] == 1
    assert flown.burns(since=0) == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("glideslope", "MODULE:CLASS"),
        ("nowhere:Law", "No module named"),
        ("json:JSONDecoder", "no method guide"),
    ],
)
def test_a_law_that_cannot_be_loaded_is_refused_with_the_cause(name, cause):
    with pytest.raises(LawError, match=cause):
        load_law(name)
