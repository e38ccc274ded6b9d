"""A fault campaign's page: the matrix of fault against outcome."""

from collections.abc import Callable
from pathlib import Path

from ground.flight.fault_draws import every_case
from ground.flight.fault_runs import OUTCOMES, Cell, FaultMatrix, Figure
from ground.report.charts.chart import Json, Panel, stacked
from ground.report.charts.palette import GREEN, ORANGE, PURPLE, RED, SKY
from ground.report.page import Account, Command, Facts, Item, Plot, Section, Table, write_page
from ground.scenario.model import Scenario

__all__: list[str] = []

_SEEDS_SHOWN = 10
_COLOURS = dict(zip(OUTCOMES, (GREEN, SKY, ORANGE, PURPLE, RED), strict=True))


def figures(matrix: FaultMatrix) -> dict[str, tuple[str, str, Figure]]:
    """By its key in JSON: each figure's name, the flights that it covers, and its count."""
    return {
        "stayed_out": ("Stayed out", "while able to burn, and for drift_orbits after", matrix.stayed_out),
        "stayed_out_in_control": (
            "Stayed out",
            "whose navigation and three axes worked",
            matrix.stayed_out_in_control,
        ),
        "safe_drift": ("Safe last drift", "that could still burn", matrix.safe_drift),
        "arrivals": ("Arrived", "that could, with no fault in the last tenth", matrix.arrivals),
    }


def headline_figures(matrix: FaultMatrix) -> list[tuple[str, str]]:
    counts = (f"{count:,} {outcome}" for outcome, count in matrix.outcomes.items() if count)
    rows = [("Flights", f"{matrix.runs:,}: {', '.join(counts)}")]
    for name, covered, figure in figures(matrix).values():
        seeds = [f"#{seed}" for seed in figure.missed_seeds[:_SEEDS_SHOWN]]
        seeds += ["more"] * (len(figure.missed_seeds) > _SEEDS_SHOWN)
        missed = f"; not {', '.join(seeds)}" if seeds else ""
        if figure.of:
            rows.append((name, f"{figure.kept:,} of {figure.of:,} {covered}{missed}"))
    return rows


def cell_summary(cell: Cell) -> str:
    lasted = f", for up to {cell.worst.unsafe_s:,.0f} s" * (cell.worst.outcome == "lost passive safety")
    return f"{cell.count:,}{lasted}"


def matrix_table(matrix: FaultMatrix, show: Callable[[Cell], object]) -> Table:
    outcomes = [outcome for outcome in OUTCOMES if outcome != "stopped" or matrix.outcomes[outcome]]
    rows = [
        (case, *(show(row[outcome]) if outcome in row else "" for outcome in outcomes))
        for case, row in matrix.rows.items()
        if row
    ]
    return Table(("Fault", *map(str.capitalize, outcomes)), rows)


def write_fault_report(
    path: Path, scenario: Scenario, matrix: FaultMatrix, pairs: bool, fly_again: Callable[[int], str]
) -> None:
    """`fly_again` gives the command for a seed, in the page's folder."""
    caption = (
        "Each flight counts under the worst outcome that is true of it. A cell's command flies its worst "
        "seed again: the nearest to the target, the longest unsafe, or else the costliest. "
        "Run it in this page's folder."
    )
    caption += " A flight with two faults is in both rows." * pairs
    table = matrix_table(matrix, lambda cell: Command(cell_summary(cell), fly_again(cell.worst.seed)))
    result = [
        *_not_flown(scenario, matrix),
        Facts(headline_figures(matrix)),
        Plot(stacked(_outcomes(matrix))),
    ]
    if not matrix.stayed_out.of:
        result.append('This scenario has no keep-out zone, so "ended safe" says only that it did not arrive.')
    sections = [
        Section("Result", result),
        Section("Fault against outcome", [table._replace(caption=caption)]),
    ]
    if failures := _failures(matrix):
        sections.append(Section("The worst of each cell that did not arrive", [failures]))
    summary = f"{matrix.runs:,} flights, each with {'two faults' if pairs else 'one fault'} drawn at random."
    write_page(path, scenario.name, sections, summary=summary, passed=matrix.passed)


def _not_flown(scenario: Scenario, matrix: FaultMatrix) -> list[Item]:
    """Too few runs, or --only, leave out kinds of fault, and the verdict says nothing of those."""
    kinds = [str(case) for case in every_case(scenario)]
    if not (missing := [kind for kind in kinds if not matrix.rows.get(kind)]):
        return []
    text = (
        f"The verdict does not cover {len(missing)} of the {len(kinds)} kinds of fault: "
        f"{', '.join(missing)}. To fly every kind, give --runs {len(kinds)} or more, and no --only."
    )
    return [Account([("Not flown", text)])]


def _outcomes(matrix: FaultMatrix) -> Panel:
    """A bar for each fault, the one with the worst outcomes on top."""

    def counts(case: str) -> list[int]:
        return [
            matrix.rows[case][outcome].count if outcome in matrix.rows[case] else 0 for outcome in OUTCOMES
        ]

    cases = sorted((case for case, row in matrix.rows.items() if row), key=lambda case: counts(case)[::-1])
    panel = Panel("Outcomes of each fault", "flights", height=100 + 19 * len(cases))
    panel.axes["y"] = {"type": "category", "automargin": True, "dtick": 1, "ticks": ""}
    panel.axes["x"] = {"dtick": 1} if matrix.runs < 8 * len(cases) else {}
    for at, outcome in enumerate(OUTCOMES):
        cells = {case: matrix.rows[case][outcome] for case in cases if outcome in matrix.rows[case]}
        bars: Json = {
            "type": "bar",
            "orientation": "h",
            "y": cases,
            "x": [counts(case)[at] for case in cases],
        }
        bars |= {"base": [sum(counts(case)[:at]) for case in cases], "offset": -0.4, "width": 0.8}
        tips = [
            f"{outcome}: {cell_summary(cells[case])}; worst seed {cells[case].worst.seed}"
            if case in cells
            else ""
            for case in cases
        ]
        if cells:
            look = {"name": outcome, "marker": {"color": _COLOURS[outcome]}, "showlegend": True}
            panel.traces.append({**bars, **look, "hovertext": tips, "hoverinfo": "text"})
    return panel


def _failures(matrix: FaultMatrix) -> Table | None:
    worst = {cell.worst.seed: cell.worst for row in matrix.rows.values() for cell in row.values()}
    rows = [
        (
            run.seed,
            run.outcome,
            "; ".join(", ".join(f"{k} {v}" for k, v in keys.items() if v is not None) for keys in run.faults),
            run.reason,
        )
        for run in sorted(worst.values(), key=lambda run: (-OUTCOMES.index(run.outcome), run.seed))
        if run.outcome != "arrived"
    ]
    return Table(("Seed", "Outcome", "Faults", "Verdict"), rows) if rows else None
