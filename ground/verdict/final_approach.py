"""The final approach: its corridor, the safety rules outside that corridor, and the contact."""

from collections.abc import Iterator

import numpy as np

from ground.scenario.docking import Docking
from ground.sim.course import Course
from ground.sim.plant import Plant
from ground.sim.ports import Touch
from ground.verdict.clearances import Clearance, Stage, closing_speeds, stages, worst_failure
from ground.verdict.finding import Finding
from ground.verdict.wording import significant

__all__: list[str] = []

FINAL_APPROACH = "final approach"


class FinalApproach:
    """From the goal's end until contact, read at each second. The goal's safety rules still hold."""

    def __init__(self, course: Course, plant: Plant, docking: Docking) -> None:
        log = plant.vehicle
        assert log is not None  # [docking] needs [vehicle]
        self._course, self._docking, self._touch = course, docking, log.contact
        self.stage = Stage(stages(course.scenario)[-1].leg, course.scenario.goal.end_s)
        during = log.final_approach(self.stage.start_s)
        self._times_s, self._offsets = log.times_s[during], log.records["port_offset"][during]
        self._inside_m = docking.corridor_margin(self._offsets)

    def corridor(self) -> Iterator[Finding]:
        if not len(self._times_s):
            return
        worst = int(self._inside_m.argmin())
        margin_m, time_s = float(self._inside_m[worst]), float(self._times_s[worst])
        where = f"{abs(margin_m):,.3f} m {'inside' if margin_m >= 0 else 'outside'}"
        detail = f"At worst the chaser's port was {where} the docking corridor, at t = {time_s:,.0f} s"
        yield Finding("docking corridor", margin_m >= 0, detail, None, FINAL_APPROACH, margin_m, time_s)

    def clearances(self) -> Iterator[Clearance]:
        """Of the time outside the corridor. Inside it, the keep-out zone and passive safety give way.

        A collision-avoidance burn curves out of the corridor while still in the zone. So the zone also gives
        way to a chaser that is drawing away from the target.
        """
        zone, outside = self.stage.safety.zone, self._inside_m < 0
        if zone is None or not outside.any():
            return
        states = self._course.states(self._times_s)
        margins_m = zone.distances_m(states[:, :3])
        judged = np.flatnonzero(outside & ((margins_m >= 0) | (closing_speeds(states) >= 0)))
        if len(judged):
            worst = judged[margins_m[judged].argmin()]
            yield Clearance("keep-out", float(margins_m[worst]), float(self._times_s[worst]))
        clear = np.flatnonzero(outside & (margins_m >= 0))
        if self.stage.safety.drift_zone and len(clear):
            spans = (self._times_s[run] for run in np.split(clear, np.flatnonzero(np.diff(clear) > 1) + 1))
            drifts = (
                worst_failure(self._course, self.stage._replace(start_s=float(span[0])), float(span[-1]))
                for span in spans
            )
            yield min(drifts, key=lambda drift: drift.margin_m)

    def contact(self) -> Finding:
        if self._touch:
            return contact_finding(self._touch, self._docking, self.stage.start_s)
        detail = "There was no contact"
        if len(self._times_s):
            detail += f": the ports came no nearer than {np.linalg.norm(self._offsets, axis=1).min():,.2f} m"
        return Finding("contact", False, detail, leg=FINAL_APPROACH)


def contact_shares(touch: Touch, docking: Docking) -> dict[str, tuple[float, str, str]]:
    """For each limit: the share of it that was taken, the value, and the limit, the last two in words."""
    least, most = docking.min_closing_m_s, docking.max_closing_m_s
    closing = abs(2 * touch.closing_m_s - least - most) / (most - least)
    limits = (
        ("lateral offset", touch.lateral_m, docking.max_lateral_m, " m"),
        ("lateral speed", touch.lateral_m_s, docking.max_lateral_m_s, " m/s"),
        ("misalignment", touch.misalignment_deg, docking.max_misalignment_deg, "°"),
        ("angular rate", touch.rate_deg_s, docking.max_rate_deg_s, "°/s"),
    )
    return {
        "closing speed": (closing, f"{significant(touch.closing_m_s)} m/s", f"{least:g} to {most:g} m/s"),
        **{
            name: (value / limit, f"{significant(value)}{unit}", f"{limit:g}{unit}")
            for name, value, limit, unit in limits
        },
    }


def contact_finding(touch: Touch, docking: Docking, start_s: float) -> Finding:
    shares = contact_shares(touch, docking)
    faults = [
        f"the {name} was {value}, outside {limit}"
        for name, (share, value, limit) in shares.items()
        if share > 1
    ]
    if touch.time_s < start_s:
        faults.insert(0, "the final approach had not begun")
    figures = ", ".join(f"{name} {value}" for name, (_, value, _) in shares.items())
    outcome = f"but {'; '.join(faults)}" if faults else f"within every limit: {figures}"
    used = max(share for share, _, _ in shares.values())
    detail = f"The ports touched at t = {touch.time_s:,.1f} s, {outcome}"
    return Finding("contact", not faults, detail, used, FINAL_APPROACH, time_s=touch.time_s)
