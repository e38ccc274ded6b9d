import math
import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from ground.analysis.constellation.coverage import Score, Sites, earth_fixed, look_angles, score
from ground.analysis.constellation.file import load_pattern
from ground.analysis.constellation.pattern import Circles
from ground.commands.common.terminal import JsonFlag, print_json, progress_bar
from ground.errors import InputError
from ground.report.analyses.coverage import globe_figure, site_figure
from ground.report.analyses.transfer import save
from ground.report.text_table import print_table

__all__: list[str] = []

_GLOBE_SITES, _GLOBE_TIMES, _SITE_TIMES = 2000, 97, 1440


def _filled(count: int, empty: str) -> list[int]:
    left = set(range(count))
    for part in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*-\s*", "-", empty))):
        span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
        if not span or not int(span[1]) <= int(span[2] or span[1]) < count:
            raise InputError(f"--empty has {part!r}; it takes slots from 0 to {count - 1}, like 3,8-15.")
        left -= set(range(int(span[1]), int(span[2] or span[1]) + 1))
    if not left:
        raise InputError("--empty leaves no satellite.")
    return sorted(left)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _statistics(scores: Score) -> dict[str, Any]:
    in_view, gdop = scores
    return {
        "min_in_view": int(in_view.min()),
        "mean_in_view": float(in_view.mean()),
        "max_in_view": int(in_view.max()),
        "covered_share": float((in_view > 0).mean()),
        "fix_share": float(np.isfinite(gdop).mean()),
        "median_gdop": _finite(float(np.median(gdop))),
        "worst_gdop": _finite(gdop.max()),
    }


def _sky(
    site: Sites, orbits: Circles, slots: list[int], time: float, mask_deg: float
) -> list[dict[str, Any]]:
    elevation, azimuth, distance = (table[0] for table in look_angles(site, earth_fixed(orbits, time)))
    return [
        {
            "slot": slots[k],
            "elevation_deg": math.degrees(elevation[k]),
            "azimuth_deg": math.degrees(azimuth[k]),
            "range_km": distance[k] / 1e3,
        }
        for k in np.argsort(-elevation)
        if math.degrees(elevation[k]) >= mask_deg
    ]


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A constellation file; [pattern] is enough.")],
    latitude_deg: Annotated[float | None, typer.Option(help="Of a site. Default: the whole globe.")] = None,
    longitude_deg: Annotated[float | None, typer.Option(help="East of Greenwich.")] = None,
    mask_deg: Annotated[float, typer.Option(help="Lowest usable elevation.")] = 5.0,
    empty: Annotated[str, typer.Option(metavar="SLOTS", help="Slots without a satellite, like 3,8-15.")] = "",
    time_s: Annotated[float, typer.Option(help="When the sky is listed, and the span starts.")] = 0.0,
    span_s: Annotated[float, typer.Option(help="The statistics cover this long.")] = 86400.0,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Score a full or partly filled pattern: satellites in view, look angles and GDOP."""
    for option, value, low, high in (
        ("--latitude-deg", latitude_deg, -90, 90),
        ("--longitude-deg", longitude_deg, -360, 360),
        ("--mask-deg", mask_deg, 0, 90),
        ("--time-s", time_s, -1e9, 1e9),
        ("--span-s", span_s, 0, 1e9),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"{option} is {value:g}; it must be from {low:g} to {high:g}.")
    if (latitude_deg is None) != (longitude_deg is None):
        raise InputError("A site needs both --latitude-deg and --longitude-deg.")
    pattern = load_pattern(file)
    slots = _filled(len(pattern), empty)
    orbits = pattern.take(np.array(slots))
    if latitude_deg is None or longitude_deg is None:
        sites, count = Sites.over_the_globe(_GLOBE_SITES), _GLOBE_TIMES
    else:
        sites, count = Sites.at(math.radians(latitude_deg), math.radians(longitude_deg)), _SITE_TIMES
    times = time_s + np.unique(np.linspace(0, span_s, count, endpoint=False))
    rows = []
    with progress_bar("Scoring", len(times)) as progress:
        for time in times:
            rows.append(score(sites, earth_fixed(orbits, time), math.radians(mask_deg)))
            progress(len(rows))
    scores = Score(*map(np.array, zip(*rows, strict=True)))
    result = {"satellites": len(slots), "slots": len(pattern), "mask_deg": mask_deg, **_statistics(scores)}
    if latitude_deg is None:
        save(plot, lambda: globe_figure(sites, scores))
    else:
        result |= {
            "in_view": _sky(sites, orbits, slots, time_s, mask_deg),
            "gdop": _finite(scores.gdop[0, 0]),
        }
        save(plot, lambda: site_figure(result["in_view"], times, scores))
    if as_json:
        print_json(result)
    else:
        _print(result, time_s, span_s)


def _print(result: dict[str, Any], time_s: float, span_s: float) -> None:
    def gdop(key: str) -> str:
        return "no fix" if result[key] is None else f"{result[key]:,.2f}"

    if "in_view" in result:
        print(f"At t = {time_s:,.10g} s: {len(result['in_view'])} in view; GDOP: {gdop('gdop')}.")
        rows = [
            [str(slot), *(f"{x:,.2f}" for x in rest)] for slot, *rest in map(dict.values, result["in_view"])
        ]
        print_table(("slot", "elevation, deg", "azimuth, deg", "range, km"), rows)
    print(
        f"{result['satellites']} satellites in {result['slots']} slots, above {result['mask_deg']:g} deg, "
        f"{'from the site' if 'in_view' in result else 'over the globe'} for {span_s:,.10g} s:\n"
        f"In view: {result['min_in_view']} to {result['max_in_view']}, "
        f"{result['mean_in_view']:.2f} on average\n"
        f"At least one in view: {result['covered_share']:.2%}; a position fix: {result['fix_share']:.2%}\n"
        f"GDOP: median {gdop('median_gdop')}, worst {gdop('worst_gdop')}"
    )
