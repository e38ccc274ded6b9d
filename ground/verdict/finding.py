"""One line of a verdict."""

from typing import NamedTuple

__all__: list[str] = []


class Finding(NamedTuple):
    """One rule's result in one leg.

    The rules are "flight", "position", "velocity", "elements", "hold", "hover", "corridor", "keep-out",
    "passive safety", "closing speed", "final drift", "burn rules", "fuel", "tube", "docking corridor" and
    "contact".
    """

    rule: str
    passed: bool
    detail: str
    used: float | None = None  # the share of a tolerance or a limit that was taken: above 1 fails
    leg: str | None = None
    margin_m: float | None = None  # the least; negative is a breach
    time_s: float | None = None  # of that margin, or of the arrival
    failure_s: float | None = None  # for passive safety, the worst moment for the thrusters to stop
