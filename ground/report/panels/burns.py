"""Burns and fuel against time, for a plan or a flight, and a flight's tables of them."""

import numpy as np

from ground.astro.orbit import Array
from ground.flight.folder import RESULT_NAME
from ground.report.charts.chart import Chart
from ground.report.charts.palette import BLUE, COLOURS, GREY, ORANGE
from ground.report.charts.time_axis import TimeAxis
from ground.report.delta_v import Budget, Spending
from ground.report.page import Item, Plot, Table
from ground.report.plan_tables import burn_table
from ground.scenario.model import Scenario
from ground.sim.course import distinct
from ground.verdict.judge import AXES
from ground.verdict.wording import significant

__all__: list[str] = []

_MOST_BURNS_LISTED = 2000
_IMPULSE_S = 1e-3  # how long an impulse is drawn to last


def delivered_burns(scenario: Scenario, time: TimeAxis, budget: Budget) -> list[Item]:
    burns = budget.burns.burns
    if not (burns or budget.total_m_s):
        return ["The thrusters delivered nothing."]
    items: list[Item] = [Plot(burns_and_fuel(scenario, time, budget))]
    if budget.least_burn_m_s is not None:
        items.append(_budget_table(budget, budget.least_burn_m_s))
    caption = "As really delivered, with the thrusters' errors."
    if len(burns) > _MOST_BURNS_LISTED:
        caption += f" These are the first {_MOST_BURNS_LISTED:,}; {RESULT_NAME} has them all."
    if burns:
        by_magnitude = budget.least_burn_m_s is not None
        items.append(burn_table(scenario, burns[:_MOST_BURNS_LISTED], caption, by_magnitude=by_magnitude))
    return items


def _budget_table(budget: Budget, least_burn_m_s: float) -> Table:
    parts = [round(part.total_m_s, 4) for part in (budget.burns, budget.pulses)]
    total = round(budget.total_m_s, 4)
    rows = [
        ("Burns", f"{len(budget.burns.burns):,}", parts[0]),
        ("Smaller runs of pulses", f"{len(budget.pulses.burns):,}", parts[1]),
        ("Thrust that cancels", "", total - sum(parts)),  # of the rounded figures, so that the column adds up
        ("Total", "", total),
    ]
    caption = (
        f"A run of pulses is a burn if its net delta-v is {significant(least_burn_m_s, 2)} m/s or more. "
        "Smaller ones mostly hold the attitude or the path. Thrust cancels when thrusters push against "
        "each other, for a torque or because they are canted."
    )
    return Table(
        ("Spent on", "Count", "Delta-v, m/s"), [(*row[:2], f"{row[2]:z,.4f}") for row in rows], caption
    )


def burns_and_fuel(scenario: Scenario, time: TimeAxis, budget: Budget) -> Chart:
    burns = budget.burns.burns
    starts, dv = (
        np.array([burn.time_s for burn in burns]),
        np.reshape([burn.dv_m_s for burn in burns], (-1, 3)),
    )
    stems = time.panel("Burns, m/s", 260)
    for column, name, colour in zip(dv.T, AXES[scenario.frame], COLOURS, strict=False):
        # Misalignment leaks a little of each burn onto the other axes.
        shown = abs(column) >= 0.05 * abs(dv).max(axis=1)
        heights = np.outer(column[shown], (0, 1, np.nan)).ravel()
        stems.draw("line", starts[shown].repeat(3), heights, colour, hoverinfo="skip", legendgroup=name)
        stems.draw("dot", starts[shown], column[shown], colour, name, 7)

    fuel = time.panel("Delta-v spent, m/s", 260, y_limits=(0, 1.1 * budget.total_m_s))
    if budget.least_burn_m_s is None:
        fuel.draw("line", *_running_total(time, budget.burns), BLUE)
    else:
        fuel.draw("line", *_running_total(time, budget.burns), BLUE, "burns")
        fuel.draw("line", *_running_total(time, budget.burns, budget.pulses), ORANGE, "with smaller runs")
        fuel.rule(GREY, "total, with thrust that cancels", y=budget.total_m_s)
    return Chart([[stems, fuel]])


def _running_total(time: TimeAxis, *parts: Spending) -> tuple[Array, Array]:
    """Burns may overlap, so each is a ramp of its own."""
    ramps = [
        (start_s, start_s + max(duration_s, _IMPULSE_S), size)
        for part in parts
        for (start_s, duration_s, _), size in zip(*part, strict=True)
    ]
    times = distinct([0, *(edge for ramp in ramps for edge in ramp[:2]), time.end_s])
    spent = np.zeros(len(times))
    for start, end, size in ramps:
        first, last = times.searchsorted([start, end]) + 1
        spent[first:last] += size * np.diff(times[first - 1 : last]) / (end - start)
    return times, spent.cumsum()
