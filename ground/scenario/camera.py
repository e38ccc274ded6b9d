"""A scenario's [camera] table."""

from typing import Annotated

from msgspec import Meta, Struct

__all__: list[str] = []

_Arcseconds = Annotated[float, Meta(ge=0, le=36_000)]
_Metres = Annotated[float, Meta(ge=0, le=1000)]

# Each key's meaning, for the commented scenario, and an example.
HELP: dict[str, str | tuple[str, str]] = {
    "camera": "finds a target that sends no GNSS; errors are 1 sigma",
    "camera.period_s": ("whole seconds between images", "30"),
    "camera.noise_arcsec": ("of each bearing, on each axis", "40"),
    "camera.bias_arcsec": ("on each axis, drawn once a flight", "30"),
    "camera.half_angle_deg": ("it sees this far around where the board points it", "7"),
    "camera.sun_exclusion_deg": ("it sees nothing with the Sun this near that direction", "40"),
    "camera.light_offset_m": ("the target's centre of light lies this far toward the Sun ...", "0.5"),
    "camera.light_noise_m": ("... and wanders by this much on each axis", "0.2"),
    "camera.false_share": ("of images in which something else is taken for the target", "0.01"),
    "camera.target_size_m": ("the board's allowance for the centre of light", "1"),
    "camera.drag_sigma_m_s2": ("the board's allowance for unknown differential drag", "1e-7"),
}


class Camera(Struct, frozen=True, kw_only=True):
    period_s: Annotated[int, Meta(ge=1, le=600)] = 30
    noise_arcsec: Annotated[float, Meta(ge=0.01, le=36_000)] = 40.0
    bias_arcsec: _Arcseconds | None = None
    half_angle_deg: Annotated[float, Meta(ge=0.1, le=80)] = 7.0
    sun_exclusion_deg: Annotated[float, Meta(ge=0, le=170)] | None = None
    light_offset_m: _Metres | None = None
    light_noise_m: _Metres | None = None
    false_share: Annotated[float, Meta(ge=0, le=0.5)] | None = None
    target_size_m: _Metres | None = None
    drag_sigma_m_s2: Annotated[float, Meta(gt=0, le=1e-3)] | None = None
