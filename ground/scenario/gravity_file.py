"""Turn a scenario's gravity file into numbers, so that the loaded scenario needs no other file."""

import logging
from pathlib import Path

from msgspec import structs

from ground.astro.gravity import ZONAL_DEGREE, field_size
from ground.errors import InputError
from ground.files.icgem import read_icgem
from ground.files.toml import named_path
from ground.scenario.model import Scenario

__all__: list[str] = []

_log = logging.getLogger("homing")


def resolve_gravity(scenario: Scenario, folder: Path) -> Scenario:
    """Afterwards `gravity` is a degree and order, and `gravity_coefficients` has the file's numbers."""
    environment = scenario.environment
    if environment.gravity_coefficients and (environment.gravity_file or environment.gravity in ZONAL_DEGREE):
        raise InputError(
            'environment.gravity_coefficients needs a gravity like "8x8", and no gravity_file; '
            "remove it, or change those"
        )
    if environment.gravity_file is None:
        return scenario
    size = None if environment.gravity in ZONAL_DEGREE else field_size(environment.gravity)
    try:
        field = read_icgem(named_path(environment.gravity_file, folder), size)
    except InputError as error:
        raise InputError(f"environment.gravity_file: {error}") from None
    gravity = f"{field.degree}x{field.order}"
    if size is None and field.degree < field.file_degree:
        _log.warning(
            'environment.gravity_file goes to degree %d, and is cut at the limit of "%s". '
            'A smaller field, such as gravity = "20x20", flies faster.',
            field.file_degree,
            gravity,
        )
    environment = structs.replace(
        environment, gravity=gravity, gravity_file=None, gravity_coefficients=field.coefficients
    )
    return structs.replace(scenario, environment=environment)
