"""The homing-fsw program."""

import argparse
import signal
import sys
from pathlib import Path

from fsw import __version__
from fsw.board import Board
from fsw.guidance.laws.user import LawError, load_law
from fsw.heap import settle_heap
from fsw.link.authentication import KeyFileError, read_key
from fsw.link.packets import Clock
from fsw.link.port import DEFAULT_BAUD, Port, PortError
from fsw.realtime import enter_real_time
from fsw.state.slots import Slots, StateError
from fsw.watchdog import Watchdog, WatchdogError

__all__: list[str] = []

PORT_PATIENCE_S = 2.0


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
        choices=("wall", "lockstep"),
        type=str.lower,
        default="wall",
        help="real time (the default), or advance only on the simulator's ticks",
    )
    add("--state", type=Path, metavar="DIR", help="save the flight here, and go on from it after a restart")
    add("--key", type=Path, metavar="FILE", help="obey only packets signed with this key")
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
    return arguments


def _say(line: str) -> None:
    if line:
        print(line, file=sys.stderr)


def _start(arguments: argparse.Namespace) -> tuple[Board, Watchdog]:
    clock = Clock[arguments.clock.upper()]
    key = arguments.key and read_key(arguments.key)
    law = load_law(arguments.guidance) if arguments.guidance is not None else None
    slots = arguments.state and Slots(arguments.state)
    board = Board(Port(arguments.port, arguments.baud, PORT_PATIENCE_S), clock, slots, key, law)
    if not key:
        _say("The link is open: whoever can write to the port can command the board. --key closes it.")
    elif not slots:
        _say("Without --state, packets signed by a release 1 ground can be replayed after a restart.")
    if clock is Clock.WALL:
        _say(enter_real_time(arguments.cpu))
    return board, Watchdog(arguments.watchdog)


def main() -> None:
    arguments = _arguments()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    if arguments.self_test:
        from fsw.self_test import self_test

        _say(enter_real_time(arguments.cpu))
        settle_heap()
        sys.exit(0 if self_test() else 1)
    try:
        board, watchdog = _start(arguments)
    except (KeyFileError, LawError, PortError, StateError, WatchdogError) as error:
        _say(str(error))
        sys.exit(2)
    turn, is_well = board.clock.turn, board.health.is_well
    settle_heap()
    try:
        while True:
            turn()
            if watchdog.present and is_well():
                watchdog.feed()
    except SystemExit:
        watchdog.stand_down()
        raise


if __name__ == "__main__":
    main()
