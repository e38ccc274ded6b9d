"""Turn a scenario's orbit files and epoch into numbers, so that the loaded scenario needs no other file."""

import logging
import math
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from msgspec import structs

from ground.astro.frames import EarthOrientation, frame_change
from ground.astro.orbit import EARTH_RADIUS, Array, Elements, relative_from_eci
from ground.astro.timescales import Epoch
from ground.errors import InputError
from ground.files.orbit_file import OrbitFile
from ground.files.orbit_kinds import jacobian
from ground.files.toml import named_path
from ground.scenario.model import Scenario
from ground.scenario.physics import forces, vehicles
from ground.scenario.tables import MAX_SEPARATION_M, Start, Target, Uncertainty

__all__: list[str] = []

_Table = TypeVar("_Table", Target, Start)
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
    files = {}
    for key, vehicle in zip(("target", "start"), vehicles(scenario), strict=True):
        table = getattr(scenario, key)
        if table.file is None:
            continue
        try:
            files[key] = OrbitFile(
                named_path(table.file, folder),
                table.object,
                gravity=forces(scenario),
                drag=environment.drag,
                vehicle=vehicle,
                earth=earth,
            )
        except InputError as error:
            raise InputError(f"{key}.file: {error}") from None
    return files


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
            "uncertainty.sigmas is given, but neither target.file nor start.file is an OPM with a covariance"
        )
    covariance: Array = np.sum([maps[key] @ matrix @ maps[key].T for key, matrix in known.items()], axis=0)
    sigmas = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
    tilt = math.sqrt(np.linalg.eigvalsh(covariance / np.outer(sigmas, sigmas))[-1])
    axes = (sigmas * tilt * (scenario.uncertainty.sigmas or 0.0)).tolist()
    if max(axes) > MAX_SEPARATION_M:
        raise InputError(
            f"uncertainty.sigmas gives a semi-axis of {max(axes):.3g}; a covariance is in km and km/s"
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
    # With a start typed relative to the target, or two Earth-fixed files, the error is shared.
    fixed = [file.frame == "ITRF" for file in files.values()]
    if "start" in files and sum(fixed) == 1 and scenario.environment.ut1_minus_utc_s is None:
        _log.warning(
            "One orbit is in ITRF and the other is not. Without environment.ut1_minus_utc_s, "
            "their separation may be wrong by up to 450 m in low orbit."
        )
