"""The homing-fsw program."""

import argparse
import gc
import signal
import sys

from fsw.board import Board
from fsw.link.packets import Clock
from fsw.link.port import DEFAULT_BAUD, Port, PortError

__all__: list[str] = []

PORT_PATIENCE_S = 2.0


def _baud(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="homing-fsw", description="Run the flight software on a serial port."
    )
    parser.add_argument("--port", required=True, metavar="DEV", help="the serial device")
    parser.add_argument("--baud", type=_baud, default=DEFAULT_BAUD, metavar="N", help="default %(default)s")
    parser.add_argument(
        "--clock",
        choices=("wall", "lockstep"),
        type=str.lower,
        default="wall",
        help="real time (the default), or advance only on the simulator's ticks",
    )
    return parser.parse_args()


def main() -> None:
    arguments = _arguments()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    try:
        port = Port(arguments.port, arguments.baud, PORT_PATIENCE_S)
    except PortError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    turn = Board(port, Clock[arguments.clock.upper()]).clock.turn
    gc.collect()
    gc.disable()
    while True:
        turn()


if __name__ == "__main__":
    main()
