"""Hold, resume, safe and abort, as the ground commands them and as the monitor decides."""

import math

import numpy as np
import pytest

from fsw.link.packets import Abort, EnterSafe, Hold, Outcome, Resume, RetreatReady
from tests.fsw.flights.flown import fly, flying
from tests.variations import varied


def position(flown):
    return np.array(flown.flight.world.relative_lvlh[:3])


def drift_on(flown, until_s):
    """The ranges each second, with the world alone."""
    world, ranges = flown.flight.world, []
    while world.time_s < until_s:
        world.step()
        ranges.append(math.hypot(*world.relative_lvlh[:3]))
    return ranges


def test_a_hold_stays_put_and_the_leg_goes_on_later_by_as_much():
    with flying(varied("tube", guidance={"law": "replan"}, goal={"hold_s": 1200.0})) as flown:
        flown.until(1500)
        assert flown.command(Hold()) == Outcome.DONE
        held_at = position(flown)
        flown.until(2100)
        assert flown.mode == "hold"
        assert np.abs(position(flown) - held_at).max() < 5
        flown.command(Resume())
        flown.until(4500)
        assert flown.mode == "transfer"
        flown.until(4601)
        assert np.abs(position(flown) - [-100, 0, 0]).max() < 5


def test_a_hold_in_an_approach_loiters_safely():
    with flying("approach") as flown:
        flown.until(4500)
        flown.command(Hold())
        range_m = np.linalg.norm(position(flown))
        verdict = flown.finish()
    assert flown.mode == "hold"
    assert verdict.min_range_m > range_m / 2
    assert all(verdict.finding(rule).passed for rule in ("corridor", "passive safety"))


def test_safe_mode_cuts_a_burn_and_starts_no_other_until_resumed():
    with flying("atv") as flown:
        flown.until(5)
        flown.command(EnterSafe())
        flown.until(200)
        assert flown.mode == "safe"
        assert max(burn.time_s + burn.duration_s for burn in flown.burns(since=0)) <= 7
        flown.command(Resume())
        assert flown.finish().passed


@pytest.mark.parametrize("time_s", [3, 2000, 4085, 6500, 8095])
def test_an_abort_leaves_for_good(time_s):
    with flying("approach") as flown:
        flown.until(time_s)
        assert flown.flight.station.latest(RetreatReady).clearance_m > 50
        assert flown.command(Abort()) == Outcome.DONE
        range_m = np.linalg.norm(position(flown))
        flown.until(time_s + 60)
        assert flown.mode == "abort"
        assert len(flown.burns(since=time_s + 1)) == 1
        ranges = drift_on(flown, time_s + 22000)
    assert min(ranges) > 50
    assert min(ranges[-5500:]) > range_m / 2 + 50


def test_after_an_abort_the_leg_is_flown_again():
    with flying(varied("approach", goal={"hold_s": 8000.0})) as flown:
        flown.until(5500)
        flown.command(Abort())
        flown.until(6000)
        flown.command(Resume())
        flown.until(6001 + 8100)
        assert np.abs(position(flown) - [-100, 0, 0]).max() < 1.5
        assert flown.flight.world.min_range_m > 50


def test_the_monitor_aborts_when_guidance_cannot_mend_a_breach():
    """The start drifts through the target, and no plan fits the fuel budget, which an abort ignores."""
    start = {"position_m": (-200.0, 0.0, 2.5)}
    flown = fly(varied("approach", start=start, chaser={"fuel_budget_m_s": 0.001}))
    assert flown.counts["breach_predicted"] and flown.counts["aborted"]
    assert flown.mode == "abort"
    assert flown.verdict.min_range_m > 50
