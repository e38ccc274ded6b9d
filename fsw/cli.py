"""The homing-fsw program."""

import argparse
import math
import os
import signal
import sys
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import NoReturn

from fsw import __version__
from fsw.board import Board
from fsw.guidance.laws.user import LawError, load_law
from fsw.link.authentication import KeyFileError, read_key
from fsw.link.diagnostics import answer_checks
from fsw.link.packets import Clock
from fsw.link.port import DEFAULT_BAUD, Port, PortError
from fsw.platform.heap import settle_heap
from fsw.platform.realtime import enter_real_time
from fsw.platform.watchdog import Watchdog, WatchdogError
from fsw.state.slots import Slots, StateError

__all__: list[str] = []

PORT_PATIENCE_S = 2.0
PORT_RETRY_S = 0.2


def _whole_number(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def _baud(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="homing-fsw", description="Run the flight software on a serial port."
    )
    add = parser.add_argument
    add("--version", action="version", version=f"Homing {__version__}")
    add("--port", metavar="DEV", help="the serial device")
    add("--baud", type=_baud, default=DEFAULT_BAUD, metavar="N", help="default %(default)s")
    add(
        "--clock",
        choices=("wall", "lockstep", "replay"),
        type=str.lower,
        default="wall",
        help="real time (the default), the simulator's ticks, or a trace that homing-hil replay sends",
    )
    add("--state", type=Path, metavar="DIR", help="save the flight here, and go on from it after a restart")
    add("--key", type=Path, metavar="FILE", help="obey only packets signed with this key")
    add(
        "--require-session",
        action="store_true",
        help="with --key, refuse the signatures of release 1, which can be replayed",
    )
    add("--guidance", metavar="MODULE:CLASS", help="fly this guidance law in place of Homing's own")
    add("--watchdog", type=Path, metavar="DEV", help="feed this device too; systemd's needs no option")
    add(
        "--cpu",
        type=_whole_number,
        metavar="N",
        help="on the wall clock, stay on this core; default: the last",
    )
    add(
        "--self-test", action="store_true", help="time each task against its budget on this machine, and exit"
    )
    arguments = parser.parse_args()
    if arguments.port is None and not arguments.self_test:
        parser.error("--port is required")
    if arguments.require_session and not arguments.key:
        parser.error("--require-session needs --key")
    if sys.platform != "linux":
        parser.exit(2, "The flight software runs only on Linux\n")
    return arguments


def _say(line: str) -> None:
    if line:
        with suppress(OSError):  # a log on a full disk must not stop the flight
            print(line, file=sys.stderr)


def _is_service() -> bool:
    """A service waits for a device that is late. At a terminal, a missing one is more likely a typo."""
    return "NOTIFY_SOCKET" in os.environ


def _open_port(arguments: argparse.Namespace, watchdog: Watchdog) -> Port:
    is_service, said = _is_service(), False
    while True:
        try:
            return Port(arguments.port, arguments.baud, 0.0 if is_service else PORT_PATIENCE_S)
        except PortError as error:
            if not (is_service and error.may_come):
                raise
            if not said:
                _say(f"{error}; waiting for it")
            said = True
        watchdog.tend(is_well=True)
        time.sleep(PORT_RETRY_S)


def _fly(arguments: argparse.Namespace, stack: ExitStack) -> NoReturn:
    key = arguments.key and read_key(arguments.key)
    law = load_law(arguments.guidance) if arguments.guidance is not None else None
    if arguments.clock == "replay":
        from fsw.playback import Playback

        playback = Playback(Port(arguments.port, arguments.baud, PORT_PATIENCE_S), key, law)
        while True:
            playback.turn()
    clock = Clock[arguments.clock.upper()]
    slots = arguments.state and stack.enter_context(closing(Slots(arguments.state)))
    watchdog = Watchdog(arguments.watchdog, math.inf if _is_service() else PORT_PATIENCE_S, _say)
    try:
        board = Board(_open_port(arguments, watchdog), clock, slots, key, law, clock is Clock.WALL)
        board.link.verifier.requires_session = arguments.require_session
        if not key:
            _say("The link is open: whoever can write to the port can command the board. --key closes it.")
        elif not (slots or arguments.require_session):
            _say(
                "Without --state, packets signed by a release 1 ground can be replayed after a restart. "
                "--require-session refuses them."
            )
        real_time = False
        if clock is Clock.WALL:
            _say(refused := enter_real_time(arguments.cpu))
            real_time = not refused
            if slots:
                slots.write_in_background()
        answer_checks(board.link, bool(slots), real_time, watchdog.present)
        turn, is_well = board.clock.turn, board.health.is_well
        settle_heap()
        while True:
            turn()
            if slots:
                slots.sync_if_due()
            if watchdog.needs_tending:
                watchdog.tend(is_well())
    except (PortError, SystemExit):  # after any other error, the device is left to bite
        watchdog.stand_down()
        raise


def main() -> None:
    arguments = _arguments()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    try:
        if arguments.self_test:
            from fsw.self_test import self_test

            _say(enter_real_time(arguments.cpu))
            sys.exit(0 if self_test(arguments.state) else 1)
        with ExitStack() as stack:
            _fly(arguments, stack)
    except (KeyFileError, LawError, PortError, StateError, WatchdogError) as error:
        _say(str(error))
        sys.exit(2)


if __name__ == "__main__":
    main()
