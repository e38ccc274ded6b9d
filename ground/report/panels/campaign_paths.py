"""A campaign's trajectories, laid over one another."""

from typing import NamedTuple

import numpy as np

from ground.astro.orbit import Array
from ground.flight.runs import MAX_PATHS, Run, Statistics
from ground.report.charts.chart import Chart, joined
from ground.report.charts.palette import BLUE, RED
from ground.report.charts.time_axis import TimeAxis
from ground.report.charts.views import AXIS_NAMES, Picture, in_user_frame, path_picture, views
from ground.report.panels.history import leg_spans
from ground.scenario.model import Scenario

__all__: list[str] = []

_MOST_FAILURES = 40  # beyond those among the first flights and the worst


class Paths(NamedTuple):
    scenario: Scenario
    runs: list[Run]
    of_runs: int
    times_s: Array
    positions_m: Array  # by flight, time and LVLH axis; NaN after a flight has stopped

    @staticmethod
    def of(scenario: Scenario, statistics: Statistics) -> "Paths | None":
        """None if no flight has a path, as in a campaign stored by release 1."""
        failures = [run for run in statistics.plotted[MAX_PATHS:] if not run.passed][:_MOST_FAILURES]
        chosen = {run.seed: run for run in statistics.plotted[:MAX_PATHS] + failures + statistics.worst}
        runs = [run for run in chosen.values() if run.path]
        rows = [run.path_lvlh() for run in runs]
        if len({len(path) for path in rows}) != 1:
            return None
        paths = np.array(rows)
        flown = np.isfinite(paths).all(axis=2).any(axis=0)
        if flown.sum() < 2:
            return None
        return Paths(scenario, runs, statistics.runs, paths[0, flown, 0], paths[:, flown, 1:])

    @property
    def title(self) -> str:
        which = "All" if len(self.runs) == self.of_runs else f"{len(self.runs):,} of"
        return f"{which} {self.of_runs:,} flights, in the orbit plane"

    def pictures(self) -> list[Picture]:
        mean, made = self._mean_m(), []
        for view in views(self.scenario, self.times_s, mean):
            during = (self.times_s >= view.from_s) & (self.times_s <= view.to_s)
            if during.sum() > 1:
                positions = self.positions_m[:, during]
                picture = path_picture(self.scenario, view, self.times_s[during], positions.reshape(-1, 3))
                made.append(picture._replace(path_m=mean[during], others=self._by_result(positions)))
        return made

    def departures(self) -> Chart:
        """From the mean path. Beside the whole course they are often too small to see."""
        time = TimeAxis(self.times_s[-1], legs=leg_spans(self.scenario))
        offsets = in_user_frame(self.scenario, self.positions_m - self._mean_m())
        panels = [time.panel(f"{name}, m", 280, legend=False) for name in AXIS_NAMES[self.scenario.frame]]
        for label, colour, lines in self._by_result(offsets):
            times = np.resize(np.append(self.times_s, np.nan), len(lines))
            for panel, offset in zip(panels, lines.T, strict=False):
                panel.draw("line", times, offset, colour, label, 1, 0.6, hoverinfo="skip")
        return Chart([panels])

    def _mean_m(self) -> Array:
        """Of the flights that passed, if any did: one that went astray would move it."""
        passed = [run.passed for run in self.runs]
        return np.asarray(np.nanmean(self.positions_m[passed] if any(passed) else self.positions_m, axis=0))

    def _by_result(self, positions_m: Array) -> list[tuple[str, str, Array]]:
        """The flights that passed, then those that failed, each as joined rows of position and seed."""
        groups = []
        for passed, label, colour in ((True, "passed", BLUE), (False, "failed", RED)):
            lines = [
                np.column_stack([path, np.full(len(path), float(run.seed))])
                for run, path in zip(self.runs, positions_m, strict=True)
                if run.passed == passed
            ]
            groups += [(label, colour, joined(lines))] if lines else []
        return groups
