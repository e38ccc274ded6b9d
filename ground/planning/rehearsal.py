"""Can a plan be flown with a flight's margins? The flight software itself is asked, leg by leg.

It is given the leg's start and a warm-up's readings, and is run until the leg begins with a plan, or it says
why it has none.
"""

import math
from collections.abc import Iterator

from msgspec import structs

from fsw.board import Board
from fsw.link.codec import Decoder
from fsw.link.dictionary import Packet
from fsw.link.packets import Clock, Event, EventId, Plan, PlanStatus, Violation
from fsw.table import formats
from fsw.table.kernels import has_path_constraints
from ground.files.violations import describe_violation
from ground.planning.hold_safety import hold_warnings
from ground.planning.mission import FREE_TOLERANCE_M, arrival_tolerance, burn_sizes, mission_for
from ground.planning.rendezvous import Plan as GroundPlan
from ground.scenario.model import Scenario, Start
from ground.sim.open_loop import fly_open_loop
from ground.sim.world import World

__all__: list[str] = []

PATIENCE_S = 120  # after the leg's start
COSTLY_RATIO = 1.5  # of the board's plan to the ground's, beyond which that is worth a warning
_BEFORE_RANGING = (
    " That is at the start, before the camera has learnt the range; the board plans again as its errors fall."
)


def flight_warnings(scenario: Scenario, plan: GroundPlan) -> Iterator[str]:
    """A sentence for each leg that a flight could not plan with its whole margins, or only at a high cost."""
    legs, budget_m_s = scenario.all_legs, scenario.chaser.fuel_budget_m_s or math.inf
    if (whole_m_s := math.fsum(burn_sizes(scenario, plan.burns))) > budget_m_s:
        yield f"In flight, {_over_budget(whole_m_s, budget_m_s)}."
        return
    yield from hold_warnings(scenario)
    caveat = _BEFORE_RANGING if scenario.camera and not scenario.sensors.relative_gnss else ""
    for index, (leg, rules) in enumerate(zip(legs, mission_for(scenario).legs, strict=True)):
        start_s = legs[index - 1].end_s if index else 0.0
        if has_path_constraints(rules) and not (index and not scenario.sensors.relative_gnss):
            burns = (
                burn for burn in plan.burns if start_s <= burn.time_s + burn.duration_s / 2 <= leg.time_s
            )
            planned_m_s = math.fsum(burn_sizes(scenario, burns))
            for words in _rehearse(_alone(scenario, plan, index, start_s), start_s, planned_m_s):
                yield f"In flight{f', on {leg.name}' if scenario.legs else ''}, {words}.{caveat}"


def _over_budget(cost_m_s: float, budget_m_s: float) -> str:
    return f"the board goes safe: a plan of {cost_m_s:.3g} m/s is over chaser.fuel_budget_m_s, {budget_m_s:g}"


def _alone(scenario: Scenario, plan: GroundPlan, index: int, start_s: float) -> Scenario:
    """A leg as a flight of its own, from where the plan begins it."""
    leg = scenario.all_legs[index]
    keys = {key: getattr(leg, key) for key in scenario.goal.__struct_fields__}
    alone = structs.replace(
        scenario,
        legs=(),
        goal=type(scenario.goal)(**{**keys, "time_s": leg.time_s - start_s}),
        safety=leg.safety,
        faults=(),
    )
    if not index:
        return alone
    x, y, z, vx, vy, vz = fly_open_loop(scenario, plan.burns, [start_s])[0].tolist()
    anomaly_deg = math.degrees(scenario.target.elements.after(start_s).true_anomaly)
    return structs.replace(
        alone,
        start=Start(position_m=(x, y, z), velocity_m_s=(vx, vy, vz)),
        target=structs.replace(scenario.target, true_anomaly_deg=anomaly_deg % 360, burns=()),
        guidance=structs.replace(scenario.guidance, no_burn_s=()),
    )


class _Downlink:
    """The board's port. Readings are handed to the board directly, so nothing comes in."""

    reopened = 0

    def __init__(self) -> None:
        self._decoder = Decoder()
        self.heard: list[Packet] = []

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        return 0

    def write(self, data: bytes | memoryview) -> int:
        self.heard += self._decoder.feed(data)
        return len(data)


def _rehearse(scenario: Scenario, from_s: float, planned_m_s: float) -> Iterator[str]:
    world, port = World(scenario, 0), _Downlink()
    board = Board(port, Clock.LOCKSTEP)
    board.tables.restore(memoryview(formats.encode(mission_for(scenario)._replace(link_timeout_s=1e9))))
    board.configure()
    board.timeline.resume()
    board.executive.set_frame(10 * world.time_s)
    plans: list[Plan] = []
    while world.time_s < (0 if plans else PATIENCE_S):
        for reading in world.advance():
            board.link.handlers[type(reading)](reading)
        board.executive.run_until(10 * (world.time_s + 1))
        board.link.flush()
        plans = [each for each in port.heard if isinstance(each, Plan) and each.status != PlanStatus.RECOVERY]
    violations = [each for each in port.heard if isinstance(each, Violation)]
    events = [each for each in port.heard if isinstance(each, Event)]
    shares = [each.value for each in events if each.event == EventId.MARGINS_REDUCED]
    costs_m_s = [each.value for each in events if each.event == EventId.FUEL_LOW]
    if costs_m_s and not plans:
        yield _over_budget(costs_m_s[0], scenario.chaser.fuel_budget_m_s or math.inf)
    elif not plans:
        nearest = f"; of the nearest, {describe_violation(violations[0], from_s)}" if violations else ""
        yield f"no plan is found that keeps the margins for navigation and thruster errors{nearest}"
    elif shares:
        yield f"a plan can keep only {shares[0]:.0%} of the safety margins"
    elif (cost_m_s := plans[-1].cost) > COSTLY_RATIO * planned_m_s + _unused_m_s(scenario):
        yield (
            f"the board's plan at the start costs {cost_m_s:.3g} m/s, against {planned_m_s:.3g} m/s here, "
            "since it keeps margins and has less time to search"
        )


def _unused_m_s(scenario: Scenario) -> float:
    """About what a plan saves by using the whole tolerance, which a flight does not."""
    rate, sizes = scenario.target.elements.mean_motion, arrival_tolerance(scenario)
    scales = (rate,) * 3 + (rate if scenario.goal.in_elements else 1.0,) * 3
    return math.fsum(
        size * scale for size, scale in zip(sizes, scales, strict=True) if size < FREE_TOLERANCE_M
    )
