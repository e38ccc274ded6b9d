"""Tell an orbit file's format from its content, and name the formats that Homing does not read."""

import re

from ground.errors import InputError
from ground.files.orbits.ccsds_in import ccsds_entry
from ground.files.orbits.ccsds_syntax import kvn_segments, looks_like_kvn, xml_segments
from ground.files.orbits.cdm_json import cdm_json_segments, looks_like_cdm_json
from ground.files.orbits.gp_table import csv_segments, json_segments, looks_like_gp_csv
from ground.files.orbits.json_records import looks_like_json
from ground.files.orbits.orbit_kinds import Entry
from ground.files.orbits.starlink import looks_like_starlink, starlink_entries
from ground.files.orbits.stk import looks_like_stk, stk_entries
from ground.files.orbits.tle import looks_like_tle, tle_entries

__all__: list[str] = []

_READ = "a TLE, GP data as CSV or JSON, a CCSDS OMM, OPM, OEM or CDM, or an STK or Starlink ephemeris"
# By a mark near the top of the file.
_OTHERS = {
    "a web page": r"\A\s*<(!DOCTYPE html|html)",
    "an SP3 orbit": r"\A\s*#[a-d][PV]\d{4}",
    "a CPF prediction": r"\A\s*H1 +CPF",
    "a RINEX file": r"RINEX VERSION / TYPE",
    "a SINEX file": r"\A\s*%=SNX",
    "a YUMA almanac": r"almanac for PRN",
    "a JPL Horizons table": r"^\$\$SOE",
    "a SPICE text kernel or transfer file": r"\A\s*(KPL/|DAFETF)",
    "a vector covariance message (VCM)": r"SP VECTOR/COVARIANCE MESSAGE",
    "a FreeFlyer ephemeris": r"\A\s*FreeFlyer.{0,40}Ephemeris",
    "a GMAT script": r"^Create +Spacecraft",
    "an STK file that is not an ephemeris": r"\A\s*stk\.v\.\d",
    "an ICGEM gravity field": r"^(begin|end)_of_head",
    "a CZML document": r'"id"\s*:\s*"document"',
    "a KML document": r"<kml\b",
    "a satellite catalogue (SATCAT), which has no elements": r"OPS_STATUS_CODE",
    "a public summary of conjunctions (cdm_public), which has no states": r"\bSAT_1_ID\b",
    "a CDM as CSV, which Space-Track also serves as KVN, XML and JSON": r'SAT1_X"?[,;\t]',
    "a catalogue's answer that it found nothing": r"\A\s*(No GP data found|NO RESULTS RETURNED|\[\s*\]\s*\Z)",
    "a scenario": r"^\[(target|goal)\]\s*$",
}


def read_entries(text: str, source: str) -> list[Entry]:
    if not text.strip():
        raise InputError("the file is empty")
    if looks_like_stk(text):
        return stk_entries(text, source)
    for name, mark in _OTHERS.items():
        if re.search(mark, text[:20_000], re.I | re.M) and not looks_like_kvn(text):
            raise InputError(f"this is {name}, not {_READ}")
    # GP data may hold whole TLEs, so it is tried first.
    if text.lstrip().startswith("<"):
        kind, segments = "XML of another kind, ", xml_segments(text)
    elif looks_like_json(text):
        read = cdm_json_segments if looks_like_cdm_json(text) else json_segments
        kind, segments = "JSON of another kind, ", read(text)
    elif looks_like_gp_csv(text):
        kind, segments = "", csv_segments(text)
    elif looks_like_kvn(text):
        kind, segments = "", kvn_segments(text)
    elif looks_like_starlink(text):
        return starlink_entries(text, source)
    elif looks_like_tle(text) and (entries := tle_entries(text)):
        return entries
    else:
        kind, segments = f"text that begins {text.strip().splitlines()[0][:40]!r}, ", []
    if not segments:
        raise InputError(f"this is {kind}not {_READ}")
    return [ccsds_entry(segment, source) for segment in segments]
