import math

import numpy as np
import pytest
from pytest import approx

from ground.analysis.low_thrust import homotopies, sharpening
from ground.analysis.low_thrust.continuation import Stalled, arclength, follow, polished
from ground.analysis.low_thrust.shooting import (
    CO_EX,
    CO_L,
    CO_MASS,
    CO_P,
    CONE,
    COSTATES,
    CURVED,
    EX,
    EXHAUST_SPEED,
    EXPONENT,
    HX,
    LINEAR,
    MASS,
    SPAN,
    THRUST,
    TIME,
    P,
    Shooter,
    changed,
    programme_of,
)
from ground.analysis.low_thrust.transfer import kernel_values
from tests.ground.analysis.low_thrust.cases import table_revolutions, thesis


@pytest.fixture(scope="module")
def energy():
    values = kernel_values(thesis(10, revolutions=1))
    return homotopies.least_energy(changed(values, {SPAN: math.tau * table_revolutions(10)}))


@pytest.fixture(scope="module")
def fuel(energy):
    return sharpening.least_fuel(energy, "convex")


@pytest.mark.parametrize(
    ("regime", "along"),
    [
        ({}, THRUST),
        ({}, SPAN),
        ({}, HX),
        ({}, LINEAR),
        ({LINEAR: 0.8, CURVED: 0.2}, CURVED),
        ({LINEAR: 0, CURVED: 1, EXPONENT: 1.3}, EXPONENT),
        ({LINEAR: 0}, EX),
        ({CONE: 0.2}, CONE),
        ({LINEAR: 0, CONE: 0.4}, CONE),
    ],
)
def test_the_jacobian_agrees_with_differences_across_switchings(fuel, regime, along):
    values = changed(fuel.values, regime)
    shooter = Shooter(fuel.system, changed(np.zeros_like(values), {along: 1}), 1e-12)
    differences = []
    for unknown in (*fuel.system.unknowns, along):
        step = 1e-6 * (values[THRUST] if unknown == THRUST else 1)
        ahead, behind = (
            shooter.shoot(changed(values, {unknown: values[unknown] + way * step})) for way in (1, -1)
        )
        differences.append((ahead.residual - behind.residual) / (2 * step))
    for exact, estimate in zip(shooter.shoot(values).jacobian.T, differences, strict=True):
        assert exact == approx(estimate, abs=2e-5 * np.abs(estimate).max())


def test_costates_are_the_gradient_of_the_least_cost(fuel):
    def cost(changes):
        moved = polished(follow(fuel, changes, "in a test"))
        return (1 - moved.outputs[MASS]) * fuel.values[EXHAUST_SPEED]

    for element, costate in (P, CO_P), (EX, CO_EX):
        ahead, behind = (cost({element: fuel.values[element] + step}) for step in (1e-4, -1e-4))
        assert (ahead - behind) / 2e-4 == approx(fuel.values[costate], rel=1e-4)


def test_switchings_are_located_on_the_zeros_of_the_switching_function(fuel):
    segments = programme_of(fuel.values, 1e-10, 0.7)
    on = segments["thrust"].any(axis=(1, 2))
    switchings = np.flatnonzero(np.diff(on)) + 1
    assert len(switchings) == 18
    assert segments["switching"][switchings] == approx(0, abs=1e-9)


def test_a_long_step_loses_no_short_arc(fuel):
    """Scale the costates so that the burn on a perigee shrinks to nothing."""
    counts = set()
    for scale in np.linspace(0.96, 1, 40):
        values = fuel.values.copy()
        values[COSTATES] *= scale
        arcs = (programme_of(values, 1e-8, step)["thrust"].any(axis=(1, 2)) for step in (0.7, 0.01))
        coarse, fine = (np.count_nonzero(np.diff(on)) for on in arcs)
        assert coarse == fine
        counts.add(fine)
    assert len(counts) > 1


@pytest.mark.parametrize("changes", [{CO_MASS: math.nan}, {THRUST: 1e3}, {SPAN: -1}, {CO_L: math.inf}])
def test_a_wild_guess_is_reported_as_lost(fuel, changes):
    assert Shooter(fuel.system, np.zeros_like(fuel.values), 1e-6).shoot(changed(fuel.values, changes)) is None


def test_arclength_reaches_the_point_that_discrete_steps_reach(energy):
    heading = changed(np.zeros_like(energy.values), {LINEAR: 1, CURVED: -1})
    along, point = next(each for each in arclength(energy, heading, 100, room=1) if each[0] > 0.8)
    stepped = follow(energy, {LINEAR: along, CURVED: 1 - along}, "in a test")
    assert point.outputs[[MASS, TIME]] == approx(stepped.outputs[[MASS, TIME]], rel=1e-3)


def test_a_homotopy_with_no_end_says_how_far_it_got(energy):
    with pytest.raises(Stalled, match=r"on the thrust stalled [1-9]\d % of the way"):
        follow(energy, {THRUST: energy.values[THRUST] / 10}, "on the thrust")
