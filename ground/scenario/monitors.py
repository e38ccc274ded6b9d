"""The [monitors.*] tables: a fault monitor's limit and persistence, in place of the board's own."""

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


def monitor_settings(monitors: Struct) -> tuple[MonitorSetting, ...]:
    given = ((monitor, getattr(monitors, monitor.name.lower())) for monitor in Monitor)
    return tuple(
        MonitorSetting(monitor, setting.limit or 0.0, setting.persistence or 0)
        for monitor, setting in given
        if setting is not None
    )
