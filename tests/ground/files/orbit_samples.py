"""Orbit files of imaginary spacecraft, written without the product's writers."""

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
