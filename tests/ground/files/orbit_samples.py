"""Orbit files of imaginary spacecraft, written without the product's writers."""

import json

from ground.astro.orbit import Elements

STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
ORBIT = Elements(6.9e6, 0.003, 0.9, 1.0, 2.0, 3.0)
NOON = "2024-03-05T12:00:00"


def with_checksum(line):
    return line + str((sum(int(mark) for mark in line if mark.isdigit()) + line.count("-")) % 10)


def tle(number="90001", epoch="24065.50000000", anomaly="120.0000", drag=" 25000-3", kind="0"):
    first = f"1 {number}U 24901A   {epoch}  .00010000  00000-0 {drag} {kind}  999"
    second = f"2 {number}  51.6400 100.0000 0006000  80.0000 {anomaly} 15.50000000  100"
    return f"{with_checksum(first)}\n{with_checksum(second)}\n"


OMM = {
    "OBJECT_NAME": "HERON",
    "OBJECT_ID": "2024-901A",
    "CENTER_NAME": "EARTH",
    "REF_FRAME": "TEME",
    "TIME_SYSTEM": "UTC",
    "MEAN_ELEMENT_THEORY": "SGP4",
    "EPOCH": "2024-065T12:00:00",
    "MEAN_MOTION": "15.5",
    "ECCENTRICITY": ".0006",
    "INCLINATION": "51.64",
    "RA_OF_ASC_NODE": "100",
    "ARG_OF_PERICENTER": "80",
    "MEAN_ANOMALY": "120",
    "NORAD_CAT_ID": "90001",
    "BSTAR": ".25E-3",
}


def metadata(**changes):
    usual = {"OBJECT_NAME": "HERON", "OBJECT_ID": "2024-901A", "CENTER_NAME": "EARTH"}
    return usual | {"REF_FRAME": "EME2000", "TIME_SYSTEM": "UTC"} | changes


def state_keys(epoch, state):
    return {"EPOCH": epoch} | {
        key: f"{value / 1e3:.12f}" for key, value in zip(STATE_KEYS, state, strict=True)
    }


def opm_keys(state=None, epoch=NOON, **changes):
    return metadata() | state_keys(epoch, ORBIT.to_eci() if state is None else state) | changes


def covariance_keys(matrix_m, frame):
    pairs = [(i, j) for i in range(6) for j in range(i + 1)]
    cells = {f"C{STATE_KEYS[i]}_{STATE_KEYS[j]}": f"{matrix_m[i][j] / 1e6:.15e}" for i, j in pairs}
    return {"COV_REF_FRAME": frame} | cells


def manoeuvre(ignition, dv_m_s, frame="RTN", duration_s=0):
    keys = {"MAN_EPOCH_IGNITION": ignition, "MAN_DURATION": duration_s, "MAN_REF_FRAME": frame}
    return lines(keys | {f"MAN_DV_{axis}": f"{dv / 1e3:.15f} [km/s]" for axis, dv in enumerate(dv_m_s, 1)})


def lines(keys):
    return "".join(f"{key} = {value}\n" for key, value in keys.items())


def kvn(message, keys):
    return f"CCSDS_{message}_VERS = 2.0\nCOMMENT a\nCOMMENT b = 2\nORIGINATOR =\n{lines(keys)}"


def tags(keys):
    return "".join(f"<{key}>{value}</{key}>\n" for key, value in keys.items())


def xml(message, keys, rows=()):
    name, states = (
        message.lower(),
        "".join(f"<stateVector>{tags(state_keys(*row))}</stateVector>" for row in rows),
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{name} id="CCSDS_{message}_VERS" version="2.0">'
        f"<header><CREATION_DATE/><ORIGINATOR/></header><body><segment><metadata><COMMENT>é</COMMENT></metadata>"
        f"<data>{tags(keys)}{states}</data></segment></body></{name}>\n"
    )


def oem_segment(rows, **changes):
    data = "".join(" ".join(state_keys(*row).values()) + "\n" for row in rows)
    return f"META_START\n{lines(metadata(**changes))}META_STOP\nCOMMENT states\n{data}"


def oem(rows, **changes):
    return kvn("OEM", {}) + oem_segment(rows, **changes)


GP = {key: value for key, value in OMM.items() if key not in metadata() or key.startswith("OBJECT")}
GP = {key: value for key, value in GP.items() if key != "MEAN_ELEMENT_THEORY"} | {"EPHEMERIS_TYPE": "0"}


def gp_csv(*records, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in (records[0], *(each.values() for each in records)))


def gp_json(*records):
    return json.dumps(records, indent=1)


def stk(rows, table="EphemerisTimePosVel", **changes):
    """Each row is a time and a state."""
    keys = {"ScenarioEpoch": "5 Mar 2024 12:00:00.000", "CentralBody": "Earth", "CoordinateSystem": "J2000"}
    header = "".join(f"  {key}\t {value}\n" for key, value in (keys | changes).items() if value is not None)
    data = "".join(f"{time} " + " ".join(f"{value:.16e}" for value in state) + "\n" for time, state in rows)
    return f"stk.v.11.0\n# a\nBEGIN Ephemeris\nBlockingFactor 5\n{header}{table}\n\n{data}END Ephemeris\n"


def starlink(rows, covariance_m):
    """Each row is a count of minutes after noon, and a state."""
    lower = [f"{covariance_m[i][j] / 1e6:.10e}" for i in range(6) for j in range(i + 1)]
    triangle = "".join(" ".join(lower[first : first + 7]) + "\n" for first in (0, 7, 14))
    return (
        "created:2024-03-05 11:00:00 UTC\nephemeris_start:2024-03-05 12:00:00 UTC\nsource:a\nUVW\n"
        + "".join(
            f"202406512{minute:02}00.000 "
            + " ".join(f"{value / 1e3:.10f}" for value in state)
            + f"\n{triangle}"
            for minute, state in rows
        )
    )


def cdm_object(number, state, covariance_m, **changes):
    axes = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
    names = {"OBJECT_DESIGNATOR": f"00009000{number}", "OBJECT_NAME": ("HERON", "EGRET")[number - 1]}
    keys = {"OBJECT": f"OBJECT{number}", **names, "MANEUVERABLE": "N/A", "REF_FRAME": "EME2000"}
    keys |= {key: f"{value / 1e3:.12f}" for key, value in zip(STATE_KEYS, state, strict=True)}
    keys |= {f"C{axes[i]}_{axes[j]}": covariance_m[i][j] for i in range(6) for j in range(i + 1)}
    return keys | changes


def cdm(*objects):
    return kvn("CDM", {"TCA": NOON, "MISS_DISTANCE": "5 [m]"}) + "".join(map(lines, objects))


def cdm_xml(*objects):
    segments = "".join(f"<segment><data>{tags(keys)}</data></segment>" for keys in objects)
    return f"<cdm><body><relativeMetadataData><TCA>{NOON}</TCA></relativeMetadataData>{segments}</body></cdm>"


def cdm_json(*objects, **changes):
    """As Space-Track serves it, here with the positions in metres so that the units must be read."""
    record = {"CCSDS_CDM_VERS": "1.0", "TCA": NOON, "SAT1_OPERATOR_PHONE": ""} | changes
    for number, keys in enumerate(objects, 1):
        metres = {key: f"{float(keys[key]) * 1e3:.9f}" for key in "XYZ"} | {
            f"{key}_UNIT": "m" for key in "XYZ"
        }
        record |= {f"SAT{number}_{key}": str(value) for key, value in (keys | metres).items()}
    return json.dumps([record], indent=1)
