import os
import select
import signal
import termios

from rich.console import Console

from ground.commands.common.console import FlightConsole
from tests.hil.flights import BIN, SHORT, background, saved, short, started, wait_for


def screen(console):
    terminal = Console(width=80, color_system=None)
    with terminal.capture() as captured:
        terminal.print(console.view())
    return captured.get()


def test_it_shows_the_boards_state_and_its_keys_command_the_board():
    with started(short(text=SHORT.replace('"short"', '"[red]short"'))) as flight:
        console = FlightConsole(flight)
        assert "no estimate yet" in screen(console)
        while flight.time_s < 40:
            flight.step()
        shown = screen(console)
        assert all(word in shown for word in ("[red]short", "TRANSFER", "closing", "mm/s", "longest frame"))
        assert len(shown.splitlines()) <= 24
        for key, name, mode in (
            ("h", "Hold", "HOLD"),
            ("r", "Resume", "TRANSFER"),
            ("s", "EnterSafe", "SAFE"),
        ):
            console.press(key)
            flight.step()
            flight.step()
            assert f"{name}: done" in screen(console)
            assert mode in screen(console)


def test_in_a_terminal_an_arrow_does_not_abort_and_q_restores_the_terminal(tmp_path):
    near, far = os.openpty()
    before, shown = termios.tcgetattr(far), bytearray()

    def shows(text):
        while select.select([near], [], [], 0)[0]:
            shown.extend(os.read(near, 65536))
        return text in shown

    long = saved(tmp_path, text=SHORT.replace("time_s = 200", "time_s = 20000"))
    options = {"stdin": far, "stdout": far, "stderr": far, "env": {**os.environ, "TERM": "xterm"}}
    with background(BIN / "homing-hil", "run", long, "--console", "--out", tmp_path, **options) as process:
        wait_for(lambda: shows(b"TRANSFER"))
        os.write(near, b"\x1b[Ah\x1b[a\x1bOa\x1b[1;2a")  # Up, h, and Up as other terminals send it
        wait_for(lambda: shows(b"Hold: done"))
        os.write(near, b"q")
        wait_for(lambda: shows(b"The recording is kept"))
        assert process.wait() == 128 + signal.SIGINT
    assert b"Abort" not in shown
    assert "The operator quit" in (tmp_path / "report.html").read_text()
    assert termios.tcgetattr(far) == before
    os.close(near)
    os.close(far)
