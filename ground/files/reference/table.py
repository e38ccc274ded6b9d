"""The parameter table's layout as Markdown, from the declarations in `fsw.table`."""

import inspect
import math
import re
from enum import IntEnum

from fsw.table import formats, records
from fsw.table.layout import Shape
from ground.files.reference.packets import description, row

__all__: list[str] = []

# What a field's name and the comment beside its declaration leave unsaid.
_MEANINGS = {
    "Mission.nodes": "even burn times in a leg, or 0 for free times",
    "Mission.corrected": "plan in the real dynamics, not the linear model",
    "Mission.max_burn": "m/s, on each axis; in magnitude with the L2 cost",
    "Mission.min_spacing": "s between burns",
    "Mission.max_burns": "in a leg, or 0 for any number",
    "Mission.no_burn": "windows in order, each from and to in s",
    "Mission.margin_sigmas": "safety margins, in standard deviations",
    "Mission.fuel_budget": "m/s",
    "Leg.goal": "position and velocity",
    "Leg.tolerance": "half-widths of the arrival box, in position and velocity",
    "Leg.corridor": "faces through the target",
    "Leg.keep_out": "the sphere's radius, or 0 for none",
    "Thrusters.acceleration": "m/s² at full thrust; infinite means",
    "Thrusters.min_burn": "m/s",
    "Thrusters.scale_error": "1 sigma, as a share",
    "Thrusters.pointing_error": "1 sigma",
    "Sensors.relative": "noise of relative GNSS, in position and velocity",
    "Sensors.absolute": "the same for the chaser's own GNSS",
    "Sensors.range": "0 if there is no range-and-bearing sensor",
    "Sensors.accelerometer_scale": "as a share of the reading",
    "Sensors.relative_bias": "of the position",
    "Sensors.absolute_bias": "of the position",
    "Mission.link_timeout_s": "with no packet for this long, the board goes safe",
    "Tube.estimate": "semi-axes of the estimate's tube",
    "Tube.truth": "semi-axes of the true state's tube",
    "Environment.density": "kg/m³ at `density_radius` from the Earth's centre",
}


def table_reference() -> str:
    lines = [
        "## Reference",
        "",
        f"A table is the four letters `{formats.MAGIC.decode()}`, its format as a u32, and one `Mission`. "
        f"The newest format is {formats.FORMAT}.",
        f"It is at most {formats.MAX_BYTES:,} bytes long.",
    ]
    for kind, shape in _records(Shape(records.Mission)).items():
        about, comments = description(kind), _comments(kind)
        lines += ["", f"### {kind.__name__}", "", *([about, ""] if about else [])]
        lines += ["| Field | Type | Range | Meaning |", "|---|---|---|---|"]
        for part in shape.parts:
            above, beside = comments.get(part.name, ("", ""))
            if above:
                lines.append(row("", "", "", f"**{above}**"))
            meaning = " ".join(filter(None, (_MEANINGS.get(f"{kind.__name__}.{part.name}"), beside)))
            lines.append(row(f"`{part.name}`", _type(part), _range(part), meaning))
    return "\n".join(lines) + "\n"


def _is_record(shape: Shape) -> bool:
    return bool(shape.parts) and shape.kind is not tuple


def _records(shape: Shape) -> dict[type, Shape]:
    found = {shape.kind: shape} if _is_record(shape) else {}
    for part in shape.parts:
        found |= _records(part)
    return found


def _comments(kind: type) -> dict[str, tuple[str, str]]:
    """For each field, the comment on the line above it and the one beside it."""
    fields = re.findall(r"(?:^ +# (.+)\n)?^    (\w+): [^#\n]*(?:# (.+))?", inspect.getsource(kind), re.M)
    return {name: (above, beside) for above, name, beside in fields}


def _type(shape: Shape) -> str:
    if _is_record(shape):
        return f"[{shape.kind.__name__}](#{shape.kind.__name__.lower()})"
    if not shape.parts:
        return "f64" if shape.kind is float else "i32"
    first = _type(shape.parts[0])
    if shape.repeats:
        return f"i32 count, then that many of {first}"
    types = list(map(_type, shape.parts))
    return f"{len(types)} × {first}" if len(set(types)) == 1 else ", ".join(types)


def _range(shape: Shape) -> str:
    if _is_record(shape):
        return ""
    if shape.parts and not shape.repeats:
        return "; ".join(dict.fromkeys(map(_range, shape.parts)))
    if issubclass(shape.kind, IntEnum):
        return ", ".join(f"{member.value} {member.name}" for member in shape.kind)
    low, high = shape.limits
    if shape.kind is bool:
        return "0 or 1"
    return "finite" if low < -1e100 else f"{low:g} to {'infinity' if math.isinf(high) else f'{high:g}'}"
