"""The [monitors.*] tables: a fault monitor's limit and persistence, in place of the board's own."""

from collections.abc import Mapping
from typing import Annotated, Any

from msgspec import Meta, Struct, defstruct

from fsw.table.records import Monitor, MonitorSetting

__all__: list[str] = []


class Setting(Struct, frozen=True, kw_only=True):
    limit: Annotated[float, Meta(gt=0, le=1e9)] | None = None
    persistence: Annotated[int, Meta(ge=1, le=1_000_000)] | None = None


Monitors: Any = defstruct(
    "Monitors",
    [(monitor.name.lower(), Setting | None, None) for monitor in Monitor],
    module=__name__,
    frozen=True,
    kw_only=True,
)


def monitor_settings(monitors: Struct, limits: Mapping[Monitor, float]) -> tuple[MonitorSetting, ...]:
    """`limits` stand where the scenario gives none."""
    settings = []
    for monitor in Monitor:
        given = getattr(monitors, monitor.name.lower())
        if given is not None or monitor in limits:
            given = given or Setting()
            settings.append(
                MonitorSetting(monitor, given.limit or limits.get(monitor, 0.0), given.persistence or 0)
            )
    return tuple(settings)
