"""The hand-over file: a parking orbit, and the rendezvous scenario that is to follow it."""

from pathlib import Path
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct, structs

from ground.astro.orbit import EARTH_RADIUS, Elements
from ground.errors import InputError
from ground.files.toml import Angle, ElementsTable, Inclination, load_toml
from ground.scenario.load import load_scenario, shipped_names
from ground.scenario.model import Scenario

__all__ = ["load_handover"]

MAX_DAYS = 10


class _Parking(Struct, frozen=True, kw_only=True):
    """Osculating elements. The plane is the target's unless it is given."""

    a_km: Annotated[float, Meta(gt=0, le=1_500_000)]
    e: Annotated[float, Meta(ge=0, lt=1)] = 0.0
    i_deg: Inclination | None = None
    raan_deg: Angle | None = None
    argp_deg: Angle = 0.0
    true_anomaly_deg: Angle = 0.0

    def __post_init__(self) -> None:
        ElementsTable(a_km=self.a_km, e=self.e)


class _Transfer(Struct, frozen=True, kw_only=True):
    max_time_s: Annotated[float, Meta(gt=0, le=MAX_DAYS * 86400)] = 2 * 86400.0
    min_altitude_km: Annotated[float, Meta(ge=100, le=1_000_000)] = 200.0


class _File(Struct, frozen=True, kw_only=True):
    scenario: Annotated[str, Meta(min_length=1, max_length=4096)]
    parking: _Parking
    transfer: _Transfer = _Transfer()


class HandoverRequest(NamedTuple):
    """The arguments of `plan_handover`."""

    scenario: Scenario
    parking: Elements
    max_time_s: float
    min_radius_m: float


def load_handover(path: str | Path) -> HandoverRequest:
    file = load_toml(path, _File)
    beside = Path(path).parent / file.scenario.replace("\\", "/")
    try:
        if not file.scenario.isprintable():
            raise InputError("it is not a file name")
        shipped = file.scenario.lower() in shipped_names() and not beside.is_file()
        scenario = load_scenario(file.scenario if shipped else beside)
    except InputError as error:
        raise InputError(f"{path}: scenario: {error}") from None
    given = {key: value for key, value in structs.asdict(file.parking).items() if value is not None}
    parking = ElementsTable(**{"i_deg": scenario.target.i_deg, "raan_deg": scenario.target.raan_deg, **given})
    floor = EARTH_RADIUS + file.transfer.min_altitude_km * 1e3
    return HandoverRequest(scenario, parking.elements, file.transfer.max_time_s, floor)
