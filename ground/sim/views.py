"""When a camera could see its target, and why not."""

from enum import StrEnum
from typing import NamedTuple

__all__: list[str] = []


class View(StrEnum):
    IN_VIEW = "in view"
    ECLIPSE = "eclipse"
    SUN = "Sun too near"
    OUT_OF_FIELD = "out of the field"


class Span(NamedTuple):
    """From the first image to the last of a run that are alike."""

    view: View
    from_s: float
    to_s: float


class ViewLog:
    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self.spans: list[Span] = []

    def note(self, time_s: float, view: View) -> None:
        last = self.spans[-1] if self.spans else None
        if last and last.view is view and time_s - last.to_s < 1.5 * self.period_s:
            self.spans[-1] = Span(view, last.from_s, time_s)
        else:
            self.spans.append(Span(view, time_s, time_s))

    def times_of(self, view: View, end_s: float) -> list[tuple[float, float]]:
        """From t = 0 to `end_s`, with each image standing for the period that follows it."""
        spans = ((from_s, to_s + self.period_s) for kind, from_s, to_s in self.spans if kind is view)
        return [(max(from_s, 0), min(to_s, end_s)) for from_s, to_s in spans if to_s > 0 and from_s < end_s]

    def share_in_view(self, end_s: float) -> float:
        return sum(to_s - from_s for from_s, to_s in self.times_of(View.IN_VIEW, end_s)) / end_s
