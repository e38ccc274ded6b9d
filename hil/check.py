"""Find a board at the end of a cable, test the line to it, and say what to mend. It sends no command."""

import random
import statistics
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, TypeVar

from fsw import __version__
from fsw.link.codec import Encoder
from fsw.link.diagnostics import version_numbers
from fsw.link.dictionary import CHUNK_BYTES, Packet
from fsw.link.packets import PROTOCOL, Clock, Describe, Description, Echo, Hello, Identity, Mode, Ping
from fsw.platform.executive import FRAME_S
from ground.errors import InputError
from ground.station.line import Line
from ground.station.link import Station, words

__all__: list[str] = []

COMMON_BAUDS = (115200, 9600, 19200, 38400, 57600, 230400, 460800, 921600, 1000000, 1500000, 2000000, 3000000)
HELLOS, PINGS = 4, 100
WAIT_S = 0.15  # for an answer, beyond its time on the wire: a frame of the board's, and an adapter's delay
PINGING_S, LATEST_S = 4.0, 1.0
BITS_A_BYTE = 10
PING_BYTES = CHUNK_BYTES + 40  # with its header, signature and framing
# Readings go up at the start of a second and are used two frames later. Signed, they are about this long.
READINGS_BYTES, READINGS_DUE_S = 300, 2 * FRAME_S
_SYSFS = Path("/sys/class/tty")

_Kind = TypeVar("_Kind", bound=Packet)


class Cable(Line, Protocol):
    def close(self) -> None: ...


@dataclass
class Findings:
    """None stands for what could not be learnt."""

    answers: bool = False
    baud: int | None = None
    version: str | None = None
    clock: str | None = None
    mode: str | None = None
    has_key: bool | None = None
    saves_state: bool | None = None
    real_time: bool | None = None
    has_watchdog: bool | None = None
    round_trip_ms: float | None = None
    worst_round_trip_ms: float | None = None
    sent: int = 0
    lost: int = 0
    error_rate: float | None = None  # the share of round trips that were lost
    mend: list[str] = field(default_factory=list)  # before a flight can be trusted
    notes: list[str] = field(default_factory=list)


class _Probe:
    """A station on a cable at one baud rate, which keeps the raw bytes too."""

    def __init__(self, cable: Cable, baud: int, key: bytes | None) -> None:
        self.baud, self.heard = baud, bytearray()
        self.station = Station(cable, encoder=Encoder(key))

    def ask(
        self, question: Packet, kind: type[_Kind], fits: Callable[[_Kind], bool] = bool, size_bytes: int = 50
    ) -> float | None:
        """The seconds until the answer came, if it did."""
        station = self.station
        answers: list[_Kind] = []
        station.on(kind, answers.append)
        began = time.monotonic()
        deadline = began + WAIT_S + 2 * size_bytes * BITS_A_BYTE / self.baud
        station.send([question])
        while not any(map(fits, answers)) and (left_s := deadline - time.monotonic()) > 0:
            size = station.receive(left_s)
            self.heard += station.decoder.buffer[:size]
        station.off(kind, answers.append)
        return time.monotonic() - began if any(map(fits, answers)) else None

    def greet(self, tries: int) -> bool:
        return any(self.ask(Hello(), Identity) is not None for _ in range(tries))

    def prompt(self) -> None:
        """A login console echoes what it is sent, and shows itself after a line end."""
        if any(self.heard) and not self.station.decoder.deframer.accepted:
            self.station.line.write(b"\r\0")
            self.greet(1)

    def other_sign(self, has_key: bool) -> str | None:
        """What is at the other end, if it is not a board that answers."""
        station, text = self.station, bytes(self.heard).lower()
        if b"login:" in text or b"password:" in text:
            return (
                "A login console is on this port. Turn it off on the board (raspi-config, or console= on the "
                "kernel's command line and serial-getty), or use another UART"
            )
        if station.latest(Hello):
            return "The line sends our own packets back: TX is joined to RX, or a terminal echoes them"
        # A board answers each wrongly signed packet with one empty frame.
        is_empty_frames = HELLOS // 2 <= len(text) <= HELLOS + 1 and not any(text)
        if station.decoder.deframer.accepted or is_empty_frames:
            what = "another key than this one" if has_key else "a key"
            return (
                f"A board is there at {self.baud} baud, but it has {what}. "
                "Give --key a copy of its own, which the package keeps in /etc/homing/key"
            )
        return None


def check(device: str, open_at: Callable[[int], Cable], bauds: Sequence[int], key: bytes | None) -> Findings:
    """Try each baud rate in turn. Raises InputError if the port cannot be opened at the first."""
    found, noisy = Findings(), []
    for baud in bauds:
        try:
            cable = open_at(baud)
        except InputError:
            if baud == bauds[0]:
                raise
            continue  # an adapter that lacks this rate
        with closing(cable):
            probe = _Probe(cable, baud, key)
            if probe.greet(HELLOS):
                found.answers, found.baud = True, baud
                _identify(probe, found, key is not None)
                _measure(probe, found)
                _judge_line(found, baud, bauds[0], device)
                return found
            probe.prompt()
        if sign := probe.other_sign(key is not None):
            found.mend.append(sign)
            return found
        noisy += [baud] * any(probe.heard)
    found.mend += _advice_on_silence(bauds, noisy)
    return found


def _advice_on_silence(bauds: Sequence[int], noisy: list[int]) -> list[str]:
    tried = f"{bauds[0]} baud" if len(bauds) == 1 else f"any of {len(bauds)} rates"
    if noisy:
        return [
            f"Bytes came, but no packet at {tried}. Give the board's own rate with --baud, join the grounds, "
            "and see that no console or other program on the board has the port"
        ]
    return [
        f"Nothing came at {tried}. See that homing-fsw is running on the board's end of this cable: "
        "systemctl status homing-fsw",
        "See that TX goes to RX and RX to TX, and that the grounds are joined",
    ]


def _identify(probe: _Probe, found: Findings, has_key: bool) -> None:
    identity = probe.station.latest(Identity)
    assert identity is not None
    found.clock, found.mode = words(Clock, identity.clock), words(Mode, identity.mode)
    if identity.protocol != PROTOCOL:
        found.mend.append(
            f"The board speaks protocol {identity.protocol} and the ground {PROTOCOL}: "
            "install the same version of Homing on both"
        )
    any(probe.ask(Describe(), Description) is not None for _ in range(HELLOS))
    if (described := probe.station.latest(Description)) is None:
        found.notes.append("The board does not describe itself, so it is probably of release 1")
        return
    found.version = "{}.{}.{}".format(*described[:3])
    found.has_key, found.saves_state, found.real_time, found.has_watchdog = map(bool, described[3:])
    if described[:3] != version_numbers():
        found.notes.append(f"This is Homing {__version__}; a replay needs the board's version")
    if not found.has_key:
        advice = "The board has no key, so it obeys anyone on the line: start homing-fsw with --key"
        (found.mend if has_key else found.notes).append(advice)
    if not found.saves_state:
        found.notes.append("A restart would lose the flight: start homing-fsw with --state")
    if identity.clock == Clock.WALL and not found.real_time:
        found.notes.append(
            "The board has no real-time rights; homing-fsw says which limit to raise as it starts"
        )


def _measure(probe: _Probe, found: Findings) -> None:
    """Short packets for the time, and long ones with every kind of byte for the errors."""
    answers: list[Packet] = []
    probe.station.on(Identity, answers.append)
    probe.station.on(Echo, answers.append)
    times_s = [probe.ask(Hello(), Identity) for _ in range(PINGS // 5)]
    if answered := [time_s for time_s in times_s if time_s is not None]:
        found.round_trip_ms, found.worst_round_trip_ms = (
            1e3 * statistics.median(answered),
            1e3 * max(answered),
        )
    draw, end = random.Random(0), time.monotonic() + PINGING_S
    for number in range(PINGS if found.version else 0):
        ping = Ping(number, draw.randbytes(CHUNK_BYTES))
        times_s.append(probe.ask(ping, Echo, ping.__eq__, PING_BYTES))
        if time.monotonic() > end:
            break
    found.sent, end = len(times_s), time.monotonic() + LATEST_S
    while len(answers) < found.sent and time.monotonic() < end:  # a late answer is no error of the line
        probe.station.receive(WAIT_S)
    found.lost = max(found.sent - len(answers), 0)
    found.error_rate = found.lost / found.sent


def _judge_line(found: Findings, baud: int, expected_baud: int, device: str) -> None:
    if baud != expected_baud:
        found.notes.append(f"The board is not at {expected_baud} baud: fly with --baud {baud}")
    if found.lost:
        found.mend.append(
            f"{found.lost} of {found.sent} packets were lost. Join the grounds, shorten the cable or "
            "lower the baud rate, and see that no other program on the board reads the port"
        )
    crossing_s = READINGS_BYTES * BITS_A_BYTE / baud + (found.round_trip_ms or 0.0) / 2e3
    if found.clock == "wall" and crossing_s > READINGS_DUE_S:
        found.notes.append(
            f"A second's readings take about {1e3 * crossing_s:.0f} ms to cross, so the board will use some "
            "a second late: raise the baud rate"
        )
    timer = _SYSFS / Path(device).resolve().name / "device/latency_timer"
    if timer.is_file() and (held_ms := timer.read_text().strip()) not in ("0", "1"):
        found.notes.append(
            f"The adapter holds packets for {held_ms} ms, which slows lockstep: write 1 to {timer}"
        )
