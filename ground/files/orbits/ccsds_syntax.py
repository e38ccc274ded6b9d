"""Split CCSDS orbit messages (502.0-B) and conjunction messages (508.0-B), in KVN or XML, into segments."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from ground.errors import InputError

__all__: list[str] = []

MESSAGES = ("OMM", "OPM", "OEM", "CDM")
STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")

_OTHER_MESSAGES = {
    "OCM": "a comprehensive orbit message",
    "TDM": "tracking data",
    "RDM": "re-entry data",
    **dict.fromkeys(("AEM", "APM", "ACM"), "attitude data"),
}
_VERSION_KEY = re.compile(r"CCSDS_(\w{3})_VERS")
_COMMENT = re.compile(r"COMMENT\b|#", re.I)
_MAX_DEPTH = 20


class Value(NamedTuple):
    text: str
    line: int
    unit: str = ""  # XML's attribute; in KVN a unit is part of the text


Block = dict[str, Value]


@dataclass
class Segment:
    message: str
    line: int
    values: Block = field(default_factory=dict)
    manoeuvres: list[Block] = field(default_factory=list)
    # An ephemeris: lines of text from KVN, or blocks from XML.
    rows: list[Value | Block] = field(default_factory=list)
    is_table: bool = False  # a row of CSV or a record of JSON, which a spreadsheet may have rounded

    def add(self, key: str, value: Value) -> None:
        if key.startswith("USER_DEFINED"):
            return
        if key.startswith("MAN_") and (key == "MAN_EPOCH_IGNITION" or not self.manoeuvres):
            self.manoeuvres.append({})
        _put(self.manoeuvres[-1] if key.startswith("MAN_") else self.values, key, value)


def _put(block: Block, key: str, value: Value) -> None:
    if key in block:
        raise InputError(f"line {value.line}: {key[:40]} was already given on line {block[key].line}")
    block[key] = value


def _check_message(message: str, line: int) -> str:
    if message not in MESSAGES:
        meaning = f" ({_OTHER_MESSAGES[message]})" if message in _OTHER_MESSAGES else ""
        raise InputError(
            f"line {line}: this is a CCSDS {message}{meaning}; of those Homing reads {', '.join(MESSAGES)}"
        )
    return message


def _tca(values: Block) -> Block:
    return {"TCA": values["TCA"]} if "TCA" in values else {}


def looks_like_kvn(text: str) -> bool:
    return bool(re.search(r"CCSDS_\w{3}_VERS", text[:100_000], re.I))


def kvn_segments(text: str) -> list[Segment]:
    segments: list[Segment] = []
    covariance_line = 0
    for place, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if not line or _COMMENT.match(line):
            continue
        key, equals, value = line.partition("=")
        key = key.rstrip().upper()
        if version := _VERSION_KEY.fullmatch(key):
            segments.append(Segment(_check_message(version[1], place), place))
        elif not segments:
            raise InputError(f"line {place}: {line[:60]!r} comes before the message's CCSDS_..._VERS line")
        elif key in ("COVARIANCE_START", "COVARIANCE_STOP") and segments[-1].message == "OEM":
            covariance_line = place if key == "COVARIANCE_START" else 0
        elif key == "META_START" and covariance_line:
            break
        elif key == "META_START" and segments[-1].message == "OEM" and "REF_FRAME" in segments[-1].values:
            segments.append(Segment("OEM", place))
        elif covariance_line or key in ("META_START", "META_STOP"):
            continue
        elif key == "OBJECT" and segments[-1].message == "CDM":
            # Each object takes the time of closest approach from the part above it.
            above = segments[-1] if "OBJECT" in segments[-1].values else segments.pop()
            segments.append(Segment("CDM", place, {key: Value(value.strip(), place), **_tca(above.values)}))
        elif equals:
            segments[-1].add(key, Value(value.strip(), place))
        elif segments[-1].message == "OEM":
            segments[-1].rows.append(Value(line, place))
        else:
            raise InputError(f"line {place}: {line[:60]!r} is not of the form KEY = value")
    if covariance_line:
        raise InputError(f"line {covariance_line}: COVARIANCE_START has no COVARIANCE_STOP")
    return segments


def xml_segments(text: str) -> list[Segment]:
    reader = _XmlReader()
    # The text is decoded already, so whatever encoding it declares no longer holds.
    body = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text, flags=re.I)
    try:
        reader.parser.Parse(body, True)
    except expat.ExpatError as error:
        raise InputError(f"line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
    return reader.segments


class _XmlReader:
    def __init__(self) -> None:
        self.segments: list[Segment] = []
        self._open: list[str] = []
        self._text: list[str] = []
        self._message = self._unit = ""
        self._above: Block = {}  # what the message gives before its segments
        self._is_leaf = False
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        parser.StartDoctypeDeclHandler = self._refuse_doctype

    def _refuse_doctype(self, *_: object) -> NoReturn:
        line = self.parser.CurrentLineNumber
        raise InputError(f"line {line}: a DOCTYPE can declare XML entities, which are refused; remove it")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, line = tag.rpartition(":")[2].upper(), self.parser.CurrentLineNumber
        if len(self._open) > _MAX_DEPTH:
            raise InputError(f"line {line}: the XML is nested too deeply")
        if name in MESSAGES or name in _OTHER_MESSAGES:
            self._message, self._above = _check_message(name, line), {}
        elif name == "SEGMENT" and self._message:
            self.segments.append(Segment(self._message, line, _tca(self._above)))
        elif name == "STATEVECTOR" and self._in_segment() and self._message == "OEM":
            self.segments[-1].rows.append({})
        self._open.append(name)
        self._unit = next((unit for key, unit in attributes.items() if key.lower() == "units"), "")
        self._is_leaf = True
        self._text.clear()

    def _end(self, _: str) -> None:
        name, is_leaf, self._is_leaf = self._open.pop(), self._is_leaf, False
        text = "".join(self._text).strip()
        if is_leaf and not self._in_segment():
            self._above[name] = Value(text, self.parser.CurrentLineNumber)
        if not (is_leaf and text and self._in_segment()) or name == "COMMENT":
            return
        segment, value = self.segments[-1], Value(text, self.parser.CurrentLineNumber, self._unit)
        if segment.message == "OEM" and self._open[-1] == "STATEVECTOR":
            assert isinstance(segment.rows[-1], dict)
            _put(segment.rows[-1], name, value)
        elif segment.message != "OEM" or "COVARIANCEMATRIX" not in self._open:
            segment.add(name, value)

    def _in_segment(self) -> bool:
        return bool(self.segments) and "SEGMENT" in self._open
