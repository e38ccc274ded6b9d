import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx, mark
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import differential_evolution

from ground.analysis.lambert import lambert
from ground.analysis.low_thrust import Transfer, best_impulsive, indirect, solve, sweep
from ground.analysis.low_thrust.solution import replayed
from ground.astro.orbit import G0, MU, Elements
from ground.errors import InputError, NoSolutionError
from tests.ground.analysis.low_thrust.cases import (
    GEO,
    random_transfer,
    start_orbit,
    table_revolutions,
    thesis,
)

NOMINAL = thesis(10, revolutions=table_revolutions(10))
SHORT = thesis(60, revolutions=1.45)
HOHMANN_TO_GEO_M_S = 3770.727  # from a radius of 7,000 km


def flown_by_scipy(solution):
    """The final state and mass under the published thrust, by yet another integrator."""
    transfer, path = solution.transfer, solution.trajectory

    def rates(time, state, thrust):
        r, v = state[:3], state[3:6]
        radial, normal = (each / np.linalg.norm(each) for each in (r, np.cross(r, v)))
        force = thrust(time) @ [radial, np.cross(normal, radial), normal]
        gravity = -MU * radial / (r @ r)
        return [*v, *(gravity + force / state[6]), -np.linalg.norm(force) / (transfer.isp_s * G0)]

    state = [*transfer.start.to_eci(), transfer.mass_kg]
    for rows in np.split(np.arange(len(path.time_s)), np.flatnonzero(np.diff(path.time_s) == 0) + 1):
        thrust = CubicSpline(path.time_s[rows], path.thrust_rtn_n[rows])
        state = solve_ivp(rates, path.time_s[rows[[0, -1]]], state, "DOP853", args=[thrust], rtol=1e-9).y[
            :, -1
        ]
    return state


def test_scipy_flies_the_sampled_thrust_to_a_goal_with_every_angle_set():
    start, goal = Elements(20e6, 0.4, 0.5, 1.0, 2.0, 3.0), Elements(30e6, 0.2, 0.7, 1.3, 5.0)
    found = solve(replace(SHORT, start=start, goal=goal, thrust_n=20, revolutions=8))
    state = flown_by_scipy(found)
    assert Elements.from_eci(state[:6])[:5] == approx(goal[:5], rel=1e-4)
    assert state[6] == approx(found.final_mass_kg, abs=0.005)
    assert sum(arc.propellant_kg for arc in found.burns) == approx(1500 - found.final_mass_kg)
    assert sum(arc.duration_s for arc in found.burns) * 20 == approx(
        (1500 - state[6]) * SHORT.isp_s * G0, rel=1e-4
    )


@mark.parametrize("fault", ["thrust", "mass", "revolutions"])
def test_the_replay_refuses_a_programme_that_is_slightly_wrong(fault):
    programme = indirect._thrust_programme(NOMINAL, next(indirect._optima(NOMINAL)))
    assert replayed(NOMINAL, programme).replay_error_m < 0.01
    if fault == "thrust":
        programme.segments["thrust"][..., 2] *= 1.001
    elif fault == "mass":
        programme = programme._replace(final_mass_kg=programme.final_mass_kg + 0.01)
    else:
        programme = programme._replace(revolutions=programme.revolutions + 1e-5)
    with pytest.raises(NoSolutionError, match="flown again"):
        replayed(NOMINAL, programme)


def test_a_transfer_that_is_unstable_by_the_clock_still_passes_its_replay():
    found = solve(replace(random_transfer(1088), revolutions_factor=None, revolutions=269.03))
    assert max(found.replay_error_m, found.replay_lag_m) < 1


@mark.parametrize("i_deg", [0, 28.5, 98, 180])
def test_a_spiral_between_circles_costs_the_difference_of_their_speeds(i_deg):
    start, goal = (Elements(a, 0, math.radians(i_deg), 1.0) for a in (9000e3, 8000e3))
    found = solve(Transfer(start=start, goal=goal, mass_kg=100, thrust_n=0.3, isp_s=1500, minimise="time"))
    assert found.delta_v_m_s == approx(math.sqrt(MU / goal.a) - math.sqrt(MU / start.a), rel=0.005)


def between_circles(from_km, to_km, thrust_n, turn_deg=0.0, anomaly_deg=0.0, **question):
    start = Elements(from_km * 1e3, 0, true_anomaly=math.radians(anomaly_deg))
    goal = Elements(to_km * 1e3, 0, math.radians(turn_deg))
    return Transfer(start=start, goal=goal, mass_kg=1000, thrust_n=thrust_n, isp_s=3000, **question)


def test_the_least_time_of_a_long_spiral_is_found_beside_its_least_longitude():
    found = solve(between_circles(7000, 42_164, 0.663, minimise="time"))
    assert found.delta_v_m_s == approx(math.sqrt(MU / 7000e3) - math.sqrt(MU / 42_164e3), rel=1e-3)


def test_the_least_time_of_a_turn_in_under_a_revolution_is_found():
    quickest, shortest = (
        solve(between_circles(7200, 7200, 196, 5, minimise=each)) for each in ("time", "longitude")
    )
    assert quickest.time_s < shortest.time_s and shortest.revolutions < quickest.revolutions < 1


@mark.parametrize(
    ("thrust_n", "question"),
    [(694, {"revolutions": 4.9}), pytest.param(1230, {"time_s": 66_500}, marks=mark.slow)],
)
def test_a_strong_engine_comes_close_to_hohmann(thrust_n, question):
    found = solve(between_circles(7000, 42_164, thrust_n, **question))
    assert 1 < found.delta_v_m_s / HOHMANN_TO_GEO_M_S < 1.005


def test_very_short_burns_pass_their_replay():
    start = Elements(48_000e3, 0.86, math.radians(22), 0, math.pi)
    found = solve(replace(between_circles(7000, 42_164, 200, revolutions=1.4, time_s=230_000), start=start))
    assert found.status == "optimal" and found.replay_error_m < 1


@mark.xfail(strict=True, raises=NoSolutionError, reason="its throttle stalls over 0.1% from the least fuel")
def test_burns_that_are_nearly_impulses_reach_the_least_fuel():
    start = Elements(48_000e3, 0.86, math.radians(22), 0, math.pi)
    found = solve(replace(between_circles(7000, 42_164, 392, revolutions=2.4, time_s=230_000), start=start))
    assert found.replay_error_m < 1 and found.final_mass_kg == approx(947.4, abs=0.15)


def test_between_circles_the_least_fuel_leaves_the_spiral_for_an_eccentric_path():
    """The spiral costs 4,471 m/s, and a nearly round path that is also an extremal 4,359."""
    found = solve(between_circles(7000, 42_164, 45, anomaly_deg=313, revolutions=15))
    assert HOHMANN_TO_GEO_M_S < found.delta_v_m_s < 4100
    assert Elements.from_eci(flown_by_scipy(found)[:6])[:2] == approx((42_164e3, 0), rel=1e-4, abs=1e-4)


@mark.slow
@mark.parametrize(
    ("transfer", "most_m_s"),
    [
        (between_circles(7000, 20_000, 6.41, time_s=1_027_500), 3010),  # the spiral: 3,082
        (between_circles(7000, 26_560, 2.31, 26.5, revolutions=501.4), 4060),  # another optimum: 4,393
    ],
)
def test_a_long_transfer_keeps_the_eccentric_path_of_a_short_one(transfer, most_m_s):
    assert solve(transfer).delta_v_m_s < most_m_s


@mark.slow
def test_a_steep_turn_in_free_time_is_refused_with_advice_that_works():
    transfer = replace(between_circles(20_000, 30_000, 28, 60, 104, revolutions=8.1), isp_s=1500)
    with pytest.raises(NoSolutionError, match="Give time_s or time_factor"):
        solve(transfer)
    sooner, later = (solve(replace(transfer, time_factor=each)) for each in (3, 6))
    assert sooner.final_mass_kg < later.final_mass_kg


def test_turning_the_whole_problem_about_the_pole_changes_nothing():
    turned = replace(NOMINAL, start=NOMINAL.start._replace(raan=2.5))
    assert solve(turned).final_mass_kg == approx(solve(NOMINAL).final_mass_kg, abs=1e-5)


def test_a_burn_arc_about_to_be_born_does_not_stop_the_last_iterations():
    found = solve(thesis(1, revolutions_factor=2.5))
    assert (found.status, found.final_mass_kg) == ("optimal", approx(1384.642, abs=0.001))


def test_each_objective_wins_on_its_own_measure():
    fuel, energy, quick = (solve(replace(NOMINAL, minimise=each)) for each in ("fuel", "energy", "time"))

    def effort(found):
        squares = np.sum(found.trajectory.thrust_rtn_n**2, axis=1)
        return np.diff(found.trajectory.time_s) @ (squares[1:] + squares[:-1])

    assert fuel.final_mass_kg > energy.final_mass_kg > quick.final_mass_kg
    assert effort(energy) < min(effort(fuel), effort(quick))
    assert quick.time_s < min(fuel.time_s, energy.time_s)


def test_thrust_stays_in_its_cone_and_costs_more():
    found = solve(replace(NOMINAL, cone=math.radians(12)))
    thrust = found.trajectory.thrust_rtn_n[found.trajectory.thrust_rtn_n.any(axis=1)]
    assert np.degrees(np.arccos(np.abs(thrust[:, 1]) / 10)).max() == approx(12, abs=1e-6)
    assert found.final_mass_kg < solve(NOMINAL).final_mass_kg - 0.1


@mark.parametrize(
    ("start", "thrust_n", "revolutions"),
    [(start_orbit(), 10, None), (start_orbit(), 10, 9), (GEO, 0.5, None)],
)
def test_a_rendezvous_ends_on_the_body(start, thrust_n, revolutions):
    body = GEO._replace(true_anomaly=0.1)
    question = {"time_s": 550_000, "revolutions": revolutions, "rendezvous": True}
    found = solve(replace(NOMINAL, start=start, goal=body, thrust_n=thrust_n, **question))
    assert found.trajectory.state_eci[-1] == approx(body.after(550_000).to_eci(), abs=1)
    assert revolutions is None or abs(found.revolutions - revolutions) <= 0.5


@mark.parametrize(
    ("question", "reason"),
    [
        ({"time_s": 80 * 3600}, r"under the least time found for 10 N, 304,631 s \(84.620 h\)"),
        ({"time_s": 400_000, "revolutions": 30}, "under the least time found over 30 revolutions"),
        ({"revolutions": 4}, "4 revolutions are too few for 10 N; the least found is 4.2589"),
        ({"revolutions": 4, "thrust_n": 1e-6}, "too few for this engine"),
        ({"time_s": 1e5, "thrust_n": 1e-6}, "too short for this engine"),
    ],
)
def test_an_impossible_transfer_is_refused_with_what_would_be_possible(question, reason):
    with pytest.raises(NoSolutionError, match=reason):
        solve(replace(NOMINAL, **{"revolutions": None} | question))


@mark.slow
def test_where_no_least_longitude_is_found_the_advice_works():
    with pytest.raises(NoSolutionError, match=r"revolutions = 5\.0\d or more") as refusal:
        solve(thesis(10, i_deg=60, minimise="longitude"))
    advised = float(str(refusal.value).split("revolutions = ")[1].split()[0])
    assert solve(thesis(10, i_deg=60, minimise="time", revolutions=advised)).status == "optimal"


@mark.slow
def test_a_polar_start_is_reached_from_its_least_time():
    assert solve(thesis(10, i_deg=90, revolutions=12)).final_mass_kg > 1280


@mark.parametrize(
    "changes",
    [
        {"thrust_n": math.nan},
        {"mass_kg": 0},
        {"minimise": "cost"},
        {"start": Elements(7000e3, 0.5)},
        {"cone": 2},
        {"revolutions": 1e6},
        {"revolutions_factor": 2},
        {"rendezvous": True},
        {"start": GEO},
        {"start": GEO, "time_s": 1e5, "rendezvous": True},
    ],
)
def test_the_library_checks_its_question(changes):
    with pytest.raises(InputError):
        replace(NOMINAL, **changes)


def test_progress_names_each_stage():
    told = []
    solve(NOMINAL, progress=lambda *report: told.append(report))
    stages = list(dict.fromkeys(stage for stage, _ in told))
    assert stages == ["on the initial orbit", "from energy to fuel", "to full accuracy"]


@mark.parametrize("seed", range(3))
def test_a_random_transfer_converges_near_or_above_the_cost_of_impulses(seed):
    transfer = random_transfer(seed)
    assert solve(transfer).delta_v_m_s > 0.97 * best_impulsive(transfer).delta_v_m_s


@mark.slow
def test_95_of_100_random_transfers_converge():
    solved = 0
    for seed in range(2000, 2100):
        try:
            solved += solve(random_transfer(seed)).status == "optimal"
        except NoSolutionError as refusal:
            print(seed, refusal)
    print(solved, "of 100")
    assert solved >= 95


def test_no_lambert_arc_beats_the_best_two_impulses_and_some_come_close():
    start, goal = Elements(20e6, 0.4, 0.5, 1.0, 2.0), Elements(30e6, 0.2, 0.7, 1.3, 5.0)
    best = best_impulsive(replace(NOMINAL, start=start, goal=goal)).delta_v_m_s

    def cost(at):
        first, last = start._replace(true_anomaly=at[0]).to_eci(), goal._replace(true_anomaly=at[1]).to_eci()
        arc = lambert(first[:3], last[:3], 1e4 * math.exp(at[2]))[0]
        return math.dist(arc.departure_m_s, first[3:]) + math.dist(arc.arrival_m_s, last[3:])

    bounds = [(0, math.tau), (0, math.tau), (-1.5, 1.5)]
    assert best == approx(differential_evolution(cost, bounds, seed=1, tol=1e-4).fun, abs=0.01)


def test_a_sweep_over_the_orbit_fits_the_slopes_of_its_cost():
    study = sweep(thesis(10, i_deg=0, revolutions=12), {"p_km": [11_500, 11_750], "e": [0.74, 0.76]})
    (law,) = study.laws
    middle = law.coefficients["p_km"] * 11_625 + law.coefficients["e"] * 0.75 + law.coefficients["1"]
    assert middle == approx(solve(thesis(10, i_deg=0, revolutions=12)).final_mass_kg, abs=0.5)
    assert list(study.points[1].values.values()) == [11_500, 0.76]


def test_a_sweep_over_the_thrust_scales_the_revolutions():
    masses = [point.final_mass_kg for point in sweep(NOMINAL, {"thrust_n": [10, 5, 1]}).points]
    assert masses == approx([1378.79, 1378.43, 1378.22], abs=0.01)


@mark.parametrize(
    "question",
    [
        {},
        {"minimise": "energy"},
        {"minimise": "time"},
        {"time_s": 90_000},
        {"cone": 0.3},
        {"cone": 0, "start": start_orbit(i_deg=0)},
    ],
)
def test_the_direct_method_agrees_with_shooting(question):
    pytest.importorskip("casadi")
    shot, direct = (solve(replace(SHORT, **question), method) for method in ("shooting", "direct"))
    assert direct.final_mass_kg == approx(shot.final_mass_kg, abs=0.1)
    assert direct.time_s == approx(shot.time_s, rel=0.005)
    assert direct.transfer.minimise != "fuel" or direct.final_mass_kg < shot.final_mass_kg


def test_the_direct_method_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.raises(InputError, match=r"homing\[design\]"):
        solve(SHORT, "direct")
