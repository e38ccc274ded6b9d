import math
from pathlib import Path
from shlex import quote
from typing import Annotated, Any

import typer

from ground.analysis import transfers
from ground.analysis.lambert import lambert as solve_lambert
from ground.analysis.transfers import Engine, Transfer
from ground.astro.orbit import EARTH_RADIUS
from ground.commands.common.terminal import JsonFlag, print_json, progress_bar
from ground.errors import InputError, NoSolutionError
from ground.report.analyses import transfer as report
from ground.report.text_table import print_table

__all__: list[str] = []

app = typer.Typer(
    help="Impulsive transfers, and the way from a parking orbit to a scenario.", no_args_is_help=True
)

FromRadius = Annotated[float, typer.Option(help="The first orbit, from the Earth's centre.")]
ToRadius = Annotated[float, typer.Option(help="The final orbit, from the Earth's centre.")]
Mass = Annotated[float | None, typer.Option(help="Starting mass; with --isp-s, gives the propellant.")]
Isp = Annotated[float | None, typer.Option(help="Specific impulse.")]
Thrust = Annotated[float | None, typer.Option(help="Gives the burn times.")]
MaxTime = Annotated[float | None, typer.Option(help="Choose among the transfers that take no longer.")]
PlotFile = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Draw it: .png, .svg or .pdf.")]
Point = tuple[float, float, float]

_ABSURD_SPEED = 1e6


def _engine(mass_kg: float | None, isp_s: float | None, thrust_n: float | None) -> Engine | None:
    if mass_kg is not None and isp_s is not None:
        return Engine(mass_kg, isp_s, thrust_n)
    if (mass_kg, isp_s, thrust_n) != (None, None, None):
        raise InputError("Propellant and burn times need both --mass-kg and --isp-s.")
    return None


def _cheapest(options: dict[str, Transfer], max_time_s: float | None = None) -> str:
    limit = math.inf if max_time_s is None else max_time_s
    if math.isnan(limit):
        raise InputError("--max-time-s is nan; it must be a number.")
    in_time = [name for name, transfer in options.items() if transfer.time_s <= limit]
    if not in_time:
        quickest = min(transfer.time_s for transfer in options.values())
        raise InputError(
            f"--max-time-s {limit:g} is too short: the quickest transfer takes {quickest:,.1f} s."
        )
    return min(in_time, key=lambda name: round(options[name].delta_v_m_s, 9))


def _answer(
    options: dict[str, Transfer],
    best: str,
    engine: Engine | None,
    as_json: bool,
    extra: dict[str, Any] | None = None,
    note: str = "",
) -> None:
    if as_json:
        others = [{"name": name, **report.describe(transfer, engine)} for name, transfer in options.items()]
        print_json(
            {"best": best, **report.describe(options[best], engine), **(extra or {}), "options": others}
        )
    else:
        report.print_transfers(options, best, engine, note)


@app.command()
def hohmann(
    from_radius_km: FromRadius,
    to_radius_km: ToRadius,
    from_apoapsis_km: Annotated[
        float | None, typer.Option(help="Makes the first radius a periapsis.")
    ] = None,
    to_apoapsis_km: Annotated[float | None, typer.Option(help="Makes the final radius a periapsis.")] = None,
    opposed: Annotated[bool, typer.Option("--opposed", help="The periapses are on opposite sides.")] = False,
    mass_kg: Mass = None,
    isp_s: Isp = None,
    thrust_n: Thrust = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Two burns between circles or coaxial ellipses."""
    engine = _engine(mass_kg, isp_s, thrust_n)
    start, end = (
        (low * 1e3, (low if high is None else high) * 1e3)
        for low, high in ((from_radius_km, from_apoapsis_km), (to_radius_km, to_apoapsis_km))
    )
    routes = transfers.coaxial_routes(start, end, opposed=opposed)
    if start[0] != start[1]:
        options = dict(zip(("from periapsis", "from apoapsis"), routes, strict=True))
    elif end[0] != end[1]:
        options = dict(zip(("to apoapsis", "to periapsis"), routes[:: -1 if opposed else 1], strict=True))
    else:
        options = {"Hohmann": routes[0]}
    best = _cheapest(options)
    report.save(plot, lambda: report.orbits_figure(options))
    _answer(options, best, engine, as_json)


@app.command()
def bielliptic(
    from_radius_km: FromRadius,
    to_radius_km: ToRadius,
    via_radius_km: Annotated[
        float | None, typer.Option(help="The apoapsis. Default: the highest that --max-time-s allows.")
    ] = None,
    max_time_s: MaxTime = None,
    mass_kg: Mass = None,
    isp_s: Isp = None,
    thrust_n: Thrust = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Three burns through a high apoapsis, against Hohmann's two."""
    engine, start, end = _engine(mass_kg, isp_s, thrust_n), from_radius_km * 1e3, to_radius_km * 1e3
    options = {"Hohmann": transfers.hohmann(start, end)}
    if via_radius_km is not None:
        via: float | None = via_radius_km * 1e3
    elif max_time_s is not None:
        via = transfers.highest_apoapsis(start, end, max_time_s)
    else:
        via = min(2 * max(start, end), transfers.MAX_RADIUS)
    if via is not None:
        options["bi-elliptic"] = transfers.bielliptic(start, end, via)
    best = _cheapest(options, max_time_s)
    even, limit = transfers.break_even_radius(start, end), transfers.escape_and_return_cost(start, end)
    note = (
        "No bi-elliptic transfer fits the time. " if via is None else f"The apoapsis is {via / 1e3:,.1f} km. "
    )
    if even is None:
        note += "Hohmann is cheaper whatever the apoapsis."
    else:
        note += f"Bi-elliptic is cheaper above {even / 1e3:,.1f} km, and tends to {limit:,.1f} m/s."
    extra = {
        "via_radius_km": via and via / 1e3,
        "break_even_radius_km": even and even / 1e3,
        "limit_m_s": limit,
    }
    report.save(plot, lambda: report.orbits_figure(options))
    _answer(options, best, engine, as_json, extra, note)


@app.command()
def plane_change(
    from_radius_km: Annotated[
        float, typer.Option("--from-radius-km", "--radius-km", help="The circle, from the Earth's centre.")
    ],
    to_radius_km: Annotated[float | None, typer.Option(help="Change the radius too.")] = None,
    angle_deg: Annotated[float | None, typer.Option(help="The angle between the two planes.")] = None,
    from_i_deg: Annotated[
        float | None, typer.Option(help="In place of the angle: the inclination ...")
    ] = None,
    to_i_deg: Annotated[float | None, typer.Option(help="... the new one, by default the same ...")] = None,
    raan_change_deg: Annotated[float | None, typer.Option(help="... and the change of node.")] = None,
    via_radius_km: Annotated[float | None, typer.Option(help="Also try turning at this apoapsis.")] = None,
    mass_kg: Mass = None,
    isp_s: Isp = None,
    thrust_n: Thrust = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn the plane, alone or within a Hohmann transfer."""
    engine, start = _engine(mass_kg, isp_s, thrust_n), from_radius_km * 1e3
    end = start if to_radius_km is None else to_radius_km * 1e3
    if angle_deg is not None and (from_i_deg, to_i_deg, raan_change_deg) == (None, None, None):
        turn = math.radians(angle_deg)
    elif angle_deg is None and from_i_deg is not None and (to_i_deg, raan_change_deg) != (None, None):
        angles = from_i_deg, from_i_deg if to_i_deg is None else to_i_deg, raan_change_deg or 0.0
        if not (0 <= angles[0] <= 180 and 0 <= angles[1] <= 180 and math.isfinite(angles[2])):
            raise InputError("Inclinations must be from 0 to 180 degrees, and the change of node finite.")
        turn = transfers.plane_angle(*map(math.radians, angles))
    else:
        raise InputError("Give either --angle-deg, or --from-i-deg with --to-i-deg or --raan-change-deg.")
    options = {"one burn" if start == end else "shared": transfers.hohmann(start, end, turn)}
    if start != end:
        options["in the first burn"] = transfers.hohmann(start, end, turn, first_turn=turn)
        options["in the second burn"] = transfers.hohmann(start, end, turn, first_turn=0.0)
    if via_radius_km is not None:
        options["three burns"] = transfers.bielliptic(start, end, via_radius_km * 1e3, turn)
    best, limit = _cheapest(options), transfers.escape_and_return_cost(start, end)
    note = f"The planes are {math.degrees(turn):.4f} degrees apart."
    if limit < options[best].delta_v_m_s:
        note += f" Through an ever higher --via-radius-km, the cost tends to {limit:,.1f} m/s."
    report.save(plot, lambda: report.share_figure(start, end, turn))
    _answer(options, best, engine, as_json, {"angle_deg": math.degrees(turn), "limit_m_s": limit}, note)


@app.command()
def phasing(
    radius_km: Annotated[float, typer.Option(help="The circle, from the Earth's centre.")],
    angle_deg: Annotated[float, typer.Option(help="How far ahead the goal is; negative is behind.")],
    max_revolutions: Annotated[
        int,
        typer.Option(
            "--max-revolutions",
            "--revolutions",
            min=1,
            max=1000,
            metavar="N",
            help="Try each count up to this.",
        ),
    ] = 10,
    min_altitude_km: Annotated[float, typer.Option(help="Of the phasing orbit.")] = 150.0,
    max_time_s: MaxTime = None,
    mass_kg: Mass = None,
    isp_s: Isp = None,
    thrust_n: Thrust = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Move along a circle, catching up or falling back."""
    engine, radius, floor = (
        _engine(mass_kg, isp_s, thrust_n),
        radius_km * 1e3,
        EARTH_RADIUS + min_altitude_km * 1e3,
    )
    transfers.check_radius("The orbit", radius)
    if not math.isfinite(angle_deg):
        raise InputError(f"--angle-deg is {angle_deg}; it must be a finite number.")
    if not EARTH_RADIUS <= floor <= radius:
        height = (radius - EARTH_RADIUS) / 1e3
        raise InputError(
            f"--min-altitude-km is {min_altitude_km:g}; it must be from 0 to the orbit's, {height:g}."
        )
    lead = math.radians(angle_deg % 360)
    ways = {
        way: {
            turns: transfer
            for turns in range(1, max_revolutions + 1)
            if (transfer := transfers.phasing(radius, angle, turns, min_radius=floor))
        }
        for way, angle in (("catch up", lead), ("fall back", lead - math.tau))
    }
    options = {f"{way} in {turns}": transfer for way in ways for turns, transfer in ways[way].items()}
    if not options:
        raise InputError("Every phasing orbit meets the Earth or leaves it. Allow more revolutions.")
    best = _cheapest(options, max_time_s)
    low = max_revolutions - len(ways["catch up"])
    note = (
        f"Catching up in {low} revolution(s) or fewer would dip below {min_altitude_km:g} km." if low else ""
    )
    report.save(plot, lambda: report.phasing_figure(ways))
    _answer(options, best, engine, as_json, note=note)


@app.command()
def lambert(
    from_km: Annotated[Point, typer.Option(metavar="X Y Z", help="Inertial position of departure.")],
    to_km: Annotated[Point, typer.Option(metavar="X Y Z", help="Inertial position of arrival.")],
    time_s: Annotated[float, typer.Option(help="Flight time.")],
    revolutions: Annotated[int, typer.Option(help="Whole turns on the way; any but 0 gives two arcs.")] = 0,
    retrograde: Annotated[bool, typer.Option("--retrograde", help="Go westward.")] = False,
    ignore_earth: Annotated[
        bool, typer.Option("--ignore-earth", help="Answer even if every arc passes through the Earth.")
    ] = False,
    from_m_s: Annotated[
        Point | None, typer.Option(metavar="X Y Z", help="Velocity before departure; gives that burn.")
    ] = None,
    to_m_s: Annotated[
        Point | None, typer.Option(metavar="X Y Z", help="Velocity wanted on arrival; gives that burn.")
    ] = None,
    mass_kg: Mass = None,
    isp_s: Isp = None,
    thrust_n: Thrust = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """The arcs that join two positions in a given time."""
    engine, start = _engine(mass_kg, isp_s, thrust_n), [x * 1e3 for x in from_km]
    if not all(abs(x) < 1e8 for x in (*(from_m_s or ()), *(to_m_s or ()))):
        raise InputError("--from-m-s and --to-m-s must be finite, and below 1e8.")
    if engine and not (from_m_s or to_m_s):
        raise InputError("Propellant needs a burn: give --from-m-s or --to-m-s.")
    arcs = solve_lambert(start, [x * 1e3 for x in to_km], time_s, revolutions, retrograde=retrograde)
    if (speed := math.hypot(*arcs[0].departure_m_s)) > _ABSURD_SPEED:
        raise InputError(f"{time_s:g} s is too short: the arc would be flown at {speed / 1e3:,.0f} km/s.")
    depth = EARTH_RADIUS - max(arc.lowest_radius_m for arc in arcs)
    if depth > 0 and not ignore_earth:
        raise InputError(
            f"The arc meets the Earth: it passes {depth / 1e3:,.1f} km below the surface. Change the time, "
            "the direction or the revolutions, or see it anyway with --ignore-earth."
        )
    solutions = [report.describe_arc(arc, from_m_s, to_m_s, engine) for arc in arcs]
    report.save(plot, lambda: report.lambert_figure(start, arcs))
    if as_json:
        print_json({"revolutions": revolutions, "retrograde": retrograde, "solutions": solutions})
    else:
        report.print_arcs(solutions)


@app.command()
def handover(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A parking orbit and the scenario to follow.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write scenario.toml, ready to fly, and report.html.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Go from a parking orbit to the start of a scenario."""
    from ground.analysis.handover import plan_handover
    from ground.analysis.handover_file import load_handover
    from ground.report.analyses.handover import burn_table, describe, figures, write_handover

    request = load_handover(file)
    try:
        with progress_bar("Correcting", 1) as progress:
            plan = plan_handover(*request, progress)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except NoSolutionError as error:
        if as_json:
            print_json({"status": "infeasible", "reason": str(error)})
        raise
    written = write_handover(out, plan) if out else None
    if as_json:
        print_json({"status": "feasible", **describe(plan), "scenario": written and str(written)})
        return
    print_table(*burn_table(plan))
    print(*(f"{name}: {value}" for name, value in figures(plan)), sep="\n")
    print(
        f"Fly on with: homing-hil run {quote(str(written))}"
        if written
        else "Add --out DIR to write the scenario."
    )
