"""Turn a scenario's orbit files and epoch into numbers, so that the loaded scenario needs no other file."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from msgspec import structs

from ground.astro.frames import EarthOrientation, frame_change
from ground.astro.orbit import EARTH_RADIUS, Array, Elements, relative_from_eci
from ground.astro.propagator import propagate
from ground.astro.timescales import Epoch
from ground.errors import InputError, NoSolutionError
from ground.files.orbits.orbit_file import NOT_CARRIED, OrbitFile, is_conjunction
from ground.files.orbits.orbit_kinds import jacobian
from ground.files.toml import named_path
from ground.scenario.model import Scenario
from ground.scenario.physics import forces, target_burns, vehicles
from ground.scenario.tables import (
    MAX_SEPARATION_M,
    MAX_TARGET_BURN_M_S,
    MAX_TARGET_BURNS,
    Start,
    Target,
    TargetBurn,
    Uncertainty,
)
from ground.scenario.terms import resolve_terms

__all__: list[str] = []

_Table = TypeVar("_Table", Target, Start)
# Gravity models differ by up to about 2 km over an orbit, and both vehicles share that.
_NOTED_PARTING_M = 5e3
_NOTED_CARRY_ERROR_M = 10.0

_log = logging.getLogger("homing")


def resolve_orbits(scenario: Scenario, folder: Path) -> Scenario:
    """Afterwards the target's elements are in the TOD frame of `epoch`, and no key names a file."""
    files = _open_files(scenario, folder)
    try:
        given = None if scenario.epoch is None else Epoch.parse(scenario.epoch)
    except InputError as error:
        raise InputError(f"epoch: {error}") from None
    if given is None and not files:
        key = "uncertainty.sigmas" if scenario.uncertainty.sigmas else "target.ref_frame"
        raise InputError(f"{key} is given without an orbit file or an epoch, which it needs")
    epoch = given or max(file.epoch for file in files.values())
    scenario = _with_target(structs.replace(scenario, epoch=f"{epoch.text()} UTC"), files, epoch)
    scenario = resolve_terms(scenario)
    if "target" in files:
        scenario = _with_target_burns(scenario, files["target"], epoch)
    if "start" in files:
        scenario = _with_start(scenario, files["start"], epoch)
    if scenario.uncertainty.sigmas:
        scenario = structs.replace(scenario, uncertainty=_uncertainty(scenario, files, epoch))
    _warn(scenario, files, epoch)
    return scenario


def _open_files(scenario: Scenario, folder: Path) -> dict[str, OrbitFile]:
    environment = scenario.environment
    x, y = (math.radians(angle / 3600) for angle in environment.polar_motion_arcsec or (0, 0))
    earth = EarthOrientation(environment.ut1_minus_utc_s or 0.0, x, y)
    tables: dict[str, Target | Start] = {"target": scenario.target, "start": scenario.start}

    def path_of(key: str) -> Path:
        return named_path(tables[key].file or "", folder)

    def opened(key: str, wanted: str | int | None) -> OrbitFile:
        with _errors_of(key):
            return OrbitFile(
                path_of(key),
                wanted,
                gravity=forces(scenario),
                drag=environment.drag,
                vehicle=vehicles(scenario)[key == "start"],
                earth=earth,
            )

    wanted = {key: table.object for key, table in tables.items() if table.file is not None}
    if len(wanted) == 2 and scenario.target.file == scenario.start.file and None in wanted.values():
        with _errors_of("target"):
            is_pair = is_conjunction(path_of("target"))
        if is_pair:
            # One CDM gives both. An object that is not chosen is the other one, and the target is the first.
            chosen = "target" if wanted["start"] is None else "start"
            role = opened(chosen, "OBJECT1" if wanted[chosen] is None else wanted[chosen]).role
            other = "OBJECT2" if role == "OBJECT1" else "OBJECT1"
            wanted = {key: role if key == chosen else other for key in wanted}
    return {key: opened(key, choice) for key, choice in wanted.items()}


@contextmanager
def _errors_of(table: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{table}.file: {error}") from None


def _with_target(scenario: Scenario, files: dict[str, OrbitFile], epoch: Epoch) -> Scenario:
    target = scenario.target
    if "target" in files:
        state = files["target"].state(epoch)
    elif target.ref_frame == "TOD":
        return scenario
    else:
        beside = files["start"].frame if "start" in files and files["start"].frame != "ITRF" else "EME2000"
        state = frame_change(target.ref_frame or beside, epoch, "TOD", epoch) @ scenario.target_eci
    orbit = Elements.from_eci(state)
    if orbit.perigee_radius <= EARTH_RADIUS:
        raise InputError(
            f"the target's perigee is {(EARTH_RADIUS - orbit.perigee_radius) / 1e3:,.1f} km inside the Earth"
        )
    if orbit.a > 1.5e9:
        raise InputError(
            f"the target's semi-major axis is {orbit.a / 1e3:,.0f} km; it must be at most 1,500,000 km"
        )
    angles = zip(
        ("i_deg", "raan_deg", "argp_deg", "true_anomaly_deg"), map(math.degrees, orbit[2:]), strict=True
    )
    target = _filled(
        target, files.get("target"), a_km=orbit.a / 1e3, e=orbit.e, ref_frame="TOD", **dict(angles)
    )
    return structs.replace(scenario, target=target)


def _with_target_burns(scenario: Scenario, file: OrbitFile, epoch: Epoch) -> Scenario:
    """The truth's target makes the burns that its ephemeris shows during the flight."""
    burns = file.burns(epoch, scenario.goal.end_s)
    if burns:
        sizes = [math.hypot(*burn.dv_m_s) for burn in burns]
        when = f"at t = {burns[0].time_s:,.0f} s"
        if len(burns) > 1:
            when = f"from t = {burns[0].time_s:,.0f} to {burns[-1].time_s:,.0f} s"
        if scenario.target.burns:
            outcome = "The simulated target makes those of target.burns instead."
        elif len(burns) > MAX_TARGET_BURNS or max(sizes) > MAX_TARGET_BURN_M_S:
            limits = f"{MAX_TARGET_BURNS} impulses of {MAX_TARGET_BURN_M_S} m/s"
            outcome = f"The simulated target does not, since it can make at most {limits}."
        else:
            outcome = "The simulated target does too, and neither the planner nor the board is told."
            made = tuple(TargetBurn(time_s=burn.time_s, dv_m_s=burn.dv_m_s) for burn in burns)
            scenario = structs.replace(scenario, target=structs.replace(scenario.target, burns=made))
        _log.warning("In target.file the target burns %.3g m/s %s. %s", sum(sizes), when, outcome)
    return scenario


def _warn_of_parting(scenario: Scenario, file: OrbitFile, epoch: Epoch) -> None:
    """Thrust too gentle or too steady to be found as burns still shows in the end."""
    times_s, states = file.lines(epoch, scenario.goal.end_s)
    if times_s and times_s[-1] > scenario.goal.end_s:
        del times_s[-1], states[-1]
    if len(times_s) < 2:
        return
    target, _ = vehicles(scenario)
    try:
        flown = propagate(
            states[0], times_s[-1], gravity=forces(scenario), vehicle=target, burns=target_burns(scenario)
        )
    except NoSolutionError:
        return  # the flight will say so
    apart_m = math.dist(flown[0, :3], states[-1][:3])
    if apart_m > _NOTED_PARTING_M:
        _log.warning(
            "The simulated target starts on target.file, but is %.3g km from it at t = %.0f s. "
            "The file has thrust or forces that the scenario lacks.",
            apart_m / 1e3,
            times_s[-1],
        )


def _warn_of_carrying(files: dict[str, OrbitFile], epoch: Epoch) -> None:
    """Two neighbours that are carried alike share their error, so only the difference counts."""
    chaser = files["start"].carry_error(epoch)
    target = files["target"].carry_error(epoch) if "target" in files else NOT_CARRIED
    drift_m = max(chaser.drift_m_s, target.drift_m_s) * (chaser.carried_s - target.carried_s)
    error_m = math.hypot(*(chaser.shifts_m - target.shifts_m).ravel(), drift_m)
    if error_m > _NOTED_CARRY_ERROR_M:
        key, longest = max(("target", target), ("start", chaser), key=lambda each: abs(each[1].carried_s))
        _log.warning(
            "%s.file is carried %.3g h to t = 0, so the separation is likely to be wrong by about %s m. "
            "Use states of one epoch, or ephemerides, or fuller forces in [environment].",
            key,
            abs(longest.carried_s) / 3600,
            f"{float(f'{error_m:.2g}'):,.0f}",
        )


def _with_start(scenario: Scenario, file: OrbitFile, epoch: Epoch) -> Scenario:
    relative = relative_from_eci(scenario.target_eci, file.state(epoch)).tolist()
    range_m = math.hypot(*relative[:3])
    if range_m > MAX_SEPARATION_M:
        raise InputError(
            f"start.file puts the chaser {range_m / 1e3:,.0f} km from the target at {epoch.text()} UTC; "
            f"it must be within {MAX_SEPARATION_M / 1e3:,.0f} km"
        )
    start = _filled(scenario.start, file, position_m=tuple(relative[:3]), velocity_m_s=tuple(relative[3:]))
    return structs.replace(scenario, start=start)


def _filled(table: _Table, file: OrbitFile | None, **values: Any) -> _Table:
    """The table with these values, and with the names from its file in place of that file's path."""
    if file:
        values |= {
            "object": file.name[:200] or None,
            "object_id": table.object_id or file.object_id[:200] or None,
        }
    return structs.replace(table, file=None, **values)


def _uncertainty(scenario: Scenario, files: dict[str, OrbitFile], epoch: Epoch) -> Uncertainty:
    """An ellipsoid along the LVLH axes that holds the relative covariance's, tilted as that may be."""
    target, chaser = scenario.target_eci, scenario.chaser_eci
    maps = {
        "target": jacobian(lambda state: relative_from_eci(state, chaser), target),
        "start": jacobian(lambda state: relative_from_eci(target, state), chaser),
    }
    known = {key: matrix for key, file in files.items() if (matrix := file.covariance(epoch)) is not None}
    if not known:
        raise InputError(
            "uncertainty.sigmas is given, but neither target.file nor start.file is "
            "an OPM with a covariance, a CDM or a Starlink ephemeris"
        )
    covariance: Array = np.sum([maps[key] @ matrix @ maps[key].T for key, matrix in known.items()], axis=0)
    sigmas = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
    tilt = math.sqrt(np.linalg.eigvalsh(covariance / np.outer(sigmas, sigmas))[-1])
    axes = (sigmas * tilt * (scenario.uncertainty.sigmas or 0.0)).tolist()
    if max(axes) > MAX_SEPARATION_M:
        widest = max(known, key=lambda key: known[key].trace())
        raise InputError(
            f"the covariance of {widest}.file is too wide: uncertainty.sigmas gives a semi-axis of "
            f"{max(axes) / 1e3:,.0f} km, and the limit is {MAX_SEPARATION_M / 1e3:,.0f} km"
        )
    return Uncertainty(position_m=tuple(axes[:3]), velocity_m_s=tuple(axes[3:]))


def _warn(scenario: Scenario, files: dict[str, OrbitFile], epoch: Epoch) -> None:
    for key, file in files.items():
        ahead = [time for time in file.ignitions if 0 <= time.since(epoch) <= scenario.goal.end_s]
        if ahead:
            _log.warning(
                "%s.file lists a manoeuvre at t = %.0f s. Only those before t = 0 are flown.",
                key,
                ahead[0].since(epoch),
            )
    if "target" in files:
        _warn_of_parting(scenario, files["target"], epoch)
    if "start" in files:
        _warn_of_carrying(files, epoch)
    # With a start typed relative to the target, or two Earth-fixed files, the error is shared.
    fixed = [file.frame == "ITRF" for file in files.values()]
    if "start" in files and sum(fixed) == 1 and scenario.environment.ut1_minus_utc_s is None:
        _log.warning(
            "One orbit is in ITRF and the other is not. Without environment.ut1_minus_utc_s, "
            "their separation may be wrong by up to 450 m in low orbit."
        )
