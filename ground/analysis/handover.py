"""From a parking orbit to the start of a rendezvous scenario.

The first guess is classical: a small Hohmann transfer to a phasing orbit, a wait, and a Hohmann transfer
along the line that also matches the eccentricity, with a burn on the way for the plane. The burns then keep
their times and are corrected in the scenario's own gravity and drag, for the least total that arrives.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from msgspec import structs

from ground.analysis.transfers import BURN_ARC, Engine, half_period, plane_angle
from ground.astro.burn import Burn
from ground.astro.mean_elements import MeanOrbit
from ground.astro.orbit import EARTH_RADIUS, MU, Array, Elements, chaser_from_relative, relative_from_eci
from ground.astro.propagator import propagate
from ground.astro.timescales import Epoch
from ground.errors import InputError, NoSolutionError
from ground.scenario.model import Scenario
from ground.scenario.physics import forces, needs_date, vehicles

__all__ = ["plan_handover"]

MAX_ECCENTRICITY = 0.05
MAX_TILT_DEG = 3.0
MAX_RADIUS_RATIO = 1.25
_MAX_PAIRS = 24
_CHEAPENING_PASSES = 6
_ARRIVED_M = 0.01
_SAMPLES_AN_ORBIT = 120


@dataclass(frozen=True)
class Handover:
    """Times count from the parking orbit's epoch, and burns lie along the chaser's own LVLH axes."""

    scenario: Scenario  # starts at `time_s`, in the state that the burns really reach
    time_s: float
    burns: tuple[Burn, ...]
    delta_v_m_s: float
    propellant_kg: float | None
    uncorrected_miss_m: float
    miss_m: float
    miss_m_s: float
    lowest_altitude_m: float
    least_range_m: float
    plane_gap_rad: tuple[float, float]  # added to the parking inclination and node, saves the plane burns
    times_s: Array
    target_eci: Array
    chaser_eci: Array


class _Guess(NamedTuple):
    cost: float
    time: float
    centres: list[float]
    speeds: list[float]  # along-track
    plane_gap: tuple[float, float]


class _Flight:
    """The scenario's two vehicles, each propagated from the parking epoch."""

    def __init__(self, scenario: Scenario, parking: Elements) -> None:
        self.scenario, self.start = scenario, parking.to_eci()
        self.target_vehicle, self.vehicle = vehicles(scenario)
        chaser, period = scenario.chaser, min(parking.period, scenario.target.elements.period)
        self.engine = Engine(chaser.mass_kg or 1.0, chaser.isp_s or 1e12, chaser.thrust_n)
        self.longest_burn = BURN_ARC * period
        self.largest_burn = self.longest_burn * (chaser.thrust_n or math.inf) / self.engine.mass_kg

    def target(self, times: Array | list[float]) -> Array:
        gravity = forces(self.scenario)
        return propagate(self.scenario.target_eci, times, gravity=gravity, vehicle=self.target_vehicle)

    def goals(self, times: Array | list[float]) -> Array:
        point = self.scenario.start.position_m + self.scenario.start.velocity_m_s
        return chaser_from_relative(self.target(times), np.tile(point, (len(times), 1)))

    def chaser(self, times: Array | list[float], burns: list[Burn]) -> Array:
        gravity = forces(self.scenario)
        return propagate(self.start, times, gravity=gravity, vehicle=self.vehicle, burns=burns)

    def mean(self, state: Array) -> MeanOrbit:
        if self.scenario.environment.gravity == "point":
            elements = Elements.from_eci(state)
            return MeanOrbit(elements, elements.a)
        return MeanOrbit.from_eci(state)

    def burns(self, centres: list[float], vectors: Array) -> list[Burn]:
        burns, spent = [], 0.0
        for centre, (x, y, z) in zip(centres, vectors.reshape(-1, 3).tolist(), strict=True):
            duration = self.engine.burn_time_s(math.hypot(x, y, z), spent)
            burns.append(Burn(max(centre - duration / 2, 0.0), duration, (x, y, z)))
            spent += self.vehicle.spent((x, y, z))
        return burns


def plan_handover(
    scenario: Scenario,
    parking: Elements,
    max_time_s: float,
    min_radius_m: float = EARTH_RADIUS + 200e3,
    progress: Callable[[float], None] | None = None,
) -> Handover:
    """Bring a chaser from `parking` (osculating, at the target's epoch) to the scenario's start.

    Of the arrival times that cost within 1 % of the least, the earliest is taken. `progress` is told
    the share done.
    """
    _check(scenario.target.elements, parking, min_radius_m)
    flight = _Flight(scenario, parking)
    guesses = _guesses(flight, max_time_s, min_radius_m)
    if not guesses:
        burn, flight.largest_burn = flight.largest_burn, math.inf
        if costs := [guess.cost for guess in _guesses(flight, max_time_s, min_radius_m)]:
            raise NoSolutionError(
                f"No transfer: in {max_time_s:,.0f} s it takes about {min(costs):,.0f} m/s, which is too "
                f"much for burns of {burn:,.2f} m/s (an eighth of an orbit each, two an orbit, at most "
                f"{2 * _MAX_PAIRS} a leg). Allow more time or more thrust."
            )
        raise NoSolutionError(
            f"No transfer: {max_time_s:,.0f} s is too short to phase and transfer above "
            f"{(min_radius_m - EARTH_RADIUS) / 1e3:g} km. Allow more time or a lower orbit."
        )
    enough = 1.01 * min(guess.cost for guess in guesses) + 0.05
    guess = min(
        (guess for guess in guesses if guess.cost <= enough), key=lambda guess: (guess.time, guess.cost)
    )
    first = np.outer(guess.speeds, (1.0, 0.0, 0.0)).ravel()
    burns = _correct(flight, guess, first, min_radius_m, progress or (lambda share: None))

    times = np.linspace(0, guess.time, math.ceil(_SAMPLES_AN_ORBIT * guess.time / parking.period))
    target, chaser, goal = flight.target(times), flight.chaser(times, burns), flight.goals([guess.time])[0]
    least_range = _least_range(times, chaser - target)
    if (zone := scenario.safety.zone) and least_range < max(zone.semi_axes_m):
        raise NoSolutionError(
            f"No transfer: it would pass {least_range:,.0f} m from the target, inside safety.keep_out_m. "
            "Put the scenario's start farther away, on the side that the chaser comes from."
        )
    spent = sum(flight.vehicle.spent(burn.dv_m_s) for burn in burns)
    propellant = flight.engine.propellant_kg(spent) if scenario.chaser.isp_s else None
    reached = relative_from_eci(target[-1], chaser[-1])
    miss = reached - (scenario.start.position_m + scenario.start.velocity_m_s)
    return Handover(
        _continued(scenario, guess.time, target[-1], reached, propellant),
        guess.time,
        tuple(burns),
        spent,
        propellant,
        math.hypot(*(flight.chaser([guess.time], flight.burns(guess.centres, first))[0] - goal)[:3]),
        math.hypot(*miss[:3]),
        math.hypot(*miss[3:]),
        float(np.linalg.norm(chaser[:, :3], axis=1).min()) - EARTH_RADIUS,
        least_range,
        guess.plane_gap,
        times,
        target,
        chaser,
    )


def _check(target: Elements, parking: Elements, min_radius: float) -> None:
    for name, orbit in (("parking", parking), ("target's", target)):
        if orbit.e > MAX_ECCENTRICITY:
            raise InputError(f"The {name} orbit has e = {orbit.e:g}; it must be at most {MAX_ECCENTRICITY}.")
        if orbit.perigee_radius < min_radius:
            raise InputError(
                f"The {name} orbit's perigee is {(orbit.perigee_radius - EARTH_RADIUS) / 1e3:,.1f} km high, "
                f"below the lowest altitude allowed, {(min_radius - EARTH_RADIUS) / 1e3:g} km."
            )
    tilt = math.degrees(plane_angle(parking.i, target.i, target.raan - parking.raan))
    if tilt > MAX_TILT_DEG:
        raise InputError(
            f"The parking orbit is {tilt:.2f} degrees out of the target's plane; it must be within "
            f"{MAX_TILT_DEG:g}. Change the plane first."
        )
    if max(parking.a, target.a) > MAX_RADIUS_RATIO * min(parking.a, target.a):
        raise InputError(
            f"The parking and target orbits differ in size by more than {MAX_RADIUS_RATIO - 1:.0%}. "
            "Make a Hohmann transfer to a nearer orbit first."
        )


def _guesses(flight: _Flight, max_time: float, min_radius: float) -> list[_Guess]:
    """The classical plans that end, each half orbit, on the line that matches the eccentricity."""
    period = flight.scenario.target.elements.period
    # The sensors' warm-up before the hand-over must be free of thrust.
    quiet = flight.scenario.sensors.warm_up_s + flight.longest_burn / 2
    samples = np.arange(period, max_time - quiet, period / 2)
    if not len(samples):
        return []
    guesses = []
    for time, free, wanted in zip(
        samples.tolist(), flight.chaser(samples, []), flight.goals(samples), strict=True
    ):
        chaser, goal = flight.mean(free), flight.mean(wanted)
        offset = chaser.offset_from(goal)
        place = goal.elements.argp + goal.elements.mean_anomaly
        wait = (math.atan2(offset[5], offset[4]) - place) % math.pi * period / math.tau
        if time + wait + quiet <= max_time:
            guesses += _classical(flight, chaser, goal, time, wait, quiet, min_radius)
    return guesses


def _classical(
    flight: _Flight, chaser: MeanOrbit, goal: MeanOrbit, time: float, wait: float, quiet: float, floor: float
) -> list[_Guess]:
    """The plans that gain a little more, and a little less, than the parking orbit would by itself."""
    _, about, across, ahead, ex, ey = chaser.offset_from(goal).tolist()
    r1, r2, end = chaser.energy_a, goal.energy_a, time + wait
    n1, n2, v2 = math.sqrt(MU / r1**3), math.sqrt(MU / r2**3), math.sqrt(MU / r2)
    place = goal.elements.argp + goal.elements.mean_anomaly + n2 * wait
    reshape = -v2 * (ex * math.cos(place) + ey * math.sin(place)) / 2  # last burn minus the one before it
    node_per_phase = 0.0 if flight.scenario.environment.gravity == "point" else 7 / 3 * goal.rates.raan / n2
    lag = -(ahead + (n1 - n2) * wait) % math.tau
    guesses = []
    for gain in (lag, lag - math.tau):
        node_gap = -across - node_per_phase * (gain + (n1 - n2) * wait) * math.sin(goal.elements.i)
        plane = v2 * math.hypot(about, node_gap)
        pairs, radius = [1, 1], r1
        for _ in range(5):
            first, last = half_period(r1, radius), half_period(radius, r2)
            entry, climb = flight.longest_burn + (pairs[0] - 0.5) * first, (pairs[1] - 0.5) * last
            span = max(end - entry - climb, first)
            n = n1 + (gain - (n2 - n1) * climb) / span
            radius = math.cbrt(MU / max(n, n1 / 2) ** 2)
            legs = math.sqrt(MU / r1) - math.sqrt(MU / radius), math.sqrt(MU / radius) - v2
            needs = abs(legs[0]), max(abs(legs[1]) + abs(reshape), 1.5 * plane)
            pairs = [
                max(m, math.ceil(need / (1.8 * flight.largest_burn)))
                for m, need in zip(pairs, needs, strict=True)
            ]
        if max(pairs) > _MAX_PAIRS or radius * (1 - chaser.elements.e) < floor or n < n1 / 2:
            continue
        early = [flight.longest_burn + k * first for k in range(2 * pairs[0])]
        late = [end - k * last for k in range(2 * pairs[1])][::-1]
        if late[0] - early[-1] < 1.5 * flight.longest_burn:
            continue
        # Burns on the way, as near to where the planes cross as the burns around them leave room for.
        crossing = (place - math.atan2(-node_gap, about)) % math.pi
        between = end - min(max(crossing / math.pi, 2.1 * BURN_ARC), 1 - 2.1 * BURN_ARC) * last
        turns = min(max(1, math.ceil(1.2 * plane / flight.largest_burn)), len(late) - 1)
        speeds = [legs[0] / len(early)] * len(early)
        speeds += [(legs[1] + (reshape if k % 2 else -reshape)) / len(late) for k in range(len(late))]
        burns = sorted(
            [*zip(early + late, speeds, strict=True), *((between - k * last, 0.0) for k in range(turns))]
        )
        cost = math.hypot(abs(legs[0]) + max(abs(legs[1]), abs(reshape)), plane)
        sin_i = math.sin(goal.elements.i)
        guesses.append(
            _Guess(
                cost,
                end + quiet,
                [centre for centre, _ in burns],
                [speed for _, speed in burns],
                (-about, node_gap / sin_i) if sin_i > 0.01 else (0.0, 0.0),
            )
        )
    return guesses


def _correct(
    flight: _Flight, guess: _Guess, vectors: Array, floor: float, progress: Callable[[float], None]
) -> list[Burn]:
    """Newton's method in the truth, on mean elements, in which the problem is nearly linear."""
    goal = flight.mean(flight.goals([guess.time])[0])
    radius, centres = goal.energy_a, guess.centres
    # The last burn is followed by no half orbit, so it cannot set a lowest point.
    watch = np.array([*(np.array(centres[:-1]) + flight.longest_burn / 2), guess.time])

    def outcome(trial: Array) -> Array:
        """The miss as a speed, then the perigee's height over the floor after each burn, in km."""
        *during, final = map(flight.mean, flight.chaser(watch, flight.burns(centres, trial)))
        heights = [(mean.elements.perigee_radius - floor) / 1e3 for mean in during]
        return np.concatenate([final.offset_from(goal) * math.sqrt(MU / radius), heights])

    free = np.ones(len(vectors), bool)
    for count in range(25):
        progress(min(1.0, count / (_CHEAPENING_PASSES + 3)))
        now = outcome(vectors)
        if count > _CHEAPENING_PASSES and abs(now[:6]).max() * math.sqrt(radius**3 / MU) < _ARRIVED_M:
            burns = [burn for burn in flight.burns(centres, vectors) if any(burn.dv_m_s)]
            if (
                now[6:].min() > -1
                and max((b.duration_s for b in burns), default=0) < 1.05 * flight.longest_burn
            ):
                return burns
            break
        slopes = np.column_stack(
            [(outcome(vectors + probe) - now) / 1e-4 for probe in 1e-4 * np.eye(len(vectors))]
        )
        if count < _CHEAPENING_PASSES:
            vectors = _cheapest(flight, vectors, now, slopes, 0.0005 * 3**count)
            continue
        if count == _CHEAPENING_PASSES:
            # Drop the burns that came out as nothing, unless the others cannot then correct every element.
            kept = np.repeat(np.linalg.norm(vectors.reshape(-1, 3), axis=1) > 0.05, 3)
            if kept.any() and np.linalg.matrix_rank(slopes[:6, kept], tol=0.1) == 6:
                free = kept
        dropped = np.where(free, 0.0, vectors)
        vectors = vectors - dropped
        vectors[free] -= np.linalg.lstsq(slopes[:6, free], now[:6] - slopes[:6] @ dropped, rcond=None)[0]
    raise NoSolutionError("No transfer: its correction did not converge. Allow more time or more thrust.")


def _cheapest(flight: _Flight, vectors: Array, now: Array, slopes: Array, stiffness: float) -> Array:
    """The least total that cancels the miss in the linear model, with a pull toward the present burns."""
    from scipy.optimize import minimize

    group, scale = 3 if flight.vehicle.steerable else 1, max(1.0, float(abs(vectors).max()))
    pull = 10 * stiffness / scale

    def cost(trial: Array) -> tuple[float, Array]:
        parts = trial.reshape(-1, group)
        sizes = np.sqrt(np.sum(parts**2, axis=1, keepdims=True) + 1e-5)
        change = trial - vectors
        return sizes.sum() + pull * (change @ change) / 2, (parts / sizes).ravel() + pull * change

    rows = slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-9)
    values = now / np.maximum(np.linalg.norm(slopes, axis=1), 1e-9)
    rules = [
        {"type": "eq", "fun": lambda x: values[:6] + rows[:6] @ (x - vectors), "jac": lambda x: rows[:6]},
        {"type": "ineq", "fun": lambda x: values[6:] + rows[6:] @ (x - vectors), "jac": lambda x: rows[6:]},
    ]
    if math.isfinite(flight.largest_burn):
        owner = np.repeat(np.eye(len(vectors) // 3), 3, axis=1) / flight.largest_burn
        room = 0.98 * flight.largest_burn
        rules.append({"type": "ineq", "fun": lambda x: room - owner @ x**2, "jac": lambda x: -2 * owner * x})
    found = minimize(cost, vectors, jac=True, method="SLSQP", constraints=rules, options={"maxiter": 300})
    return np.asarray(found.x)


def _least_range(times: Array, offsets: Array) -> float:
    """Between samples, each offset is carried on in a straight line."""
    position, velocity, reach = offsets[:, :3], offsets[:, 3:], (times[1] - times[0]) / 2
    closest = -np.sum(position * velocity, axis=1) / np.maximum(np.sum(velocity**2, axis=1), 1e-30)
    step = np.clip(closest, np.maximum(-reach, -times), np.minimum(reach, times[-1] - times))
    return float(np.linalg.norm(position + step[:, None] * velocity, axis=1).min())


def _continued(
    scenario: Scenario, time: float, target_eci: Array, reached: Array, propellant: float | None
) -> Scenario:
    orbit = Elements.from_eci(target_eci)
    angles = zip(
        ("i_deg", "raan_deg", "argp_deg", "true_anomaly_deg"), map(math.degrees, orbit[2:]), strict=True
    )
    x, y, z = reached[:3].round(4).tolist()
    u, v, w = reached[3:].round(7).tolist()
    mass = scenario.chaser.mass_kg
    if scenario.epoch is None and needs_date(scenario):
        # The Sun, the Moon and the Earth must carry on from where they have got to.
        dated = structs.replace(scenario.target, ref_frame="TOD")
        scenario = structs.replace(scenario, epoch=forces(scenario).epoch, target=dated)
    return structs.replace(
        scenario,
        target=structs.replace(scenario.target, a_km=orbit.a / 1e3, e=orbit.e, **dict(angles)),
        epoch=scenario.epoch and f"{Epoch.parse(scenario.epoch).after(round(time, 6)).text()} UTC",
        start=structs.replace(scenario.start, position_m=(x, y, z), velocity_m_s=(u, v, w)),
        chaser=structs.replace(scenario.chaser, mass_kg=mass and mass - (propellant or 0.0)),
    )
