import os
import re
import select
import signal
import termios

import pytest
from rich.console import Console

import homing
from fsw.link.packets import Mode, Navigation
from ground.commands.common.console import FlightConsole
from ground.verdict.clearances import final_drift
from tests.ground.hand_flown import CIRCULAR, scenario_of
from tests.ground.scripted_board import flown_by_script
from tests.hil.flights import BIN, SHORT, background, saved, short, started, wait_for
from tests.vehicles import flawless, from_gap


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


def test_it_shows_the_leg_and_margins_that_agree_with_the_truth():
    scenario = scenario_of(f"""{CIRCULAR}
        start.position_m = [-300, 0, 0]
        legs = [{{ name = "[red]first", time_s = 100, position_m = [-295, 0, 0], safety = {{}} }}]
        goal = {{ time_s = 600, position_m = [-280, 0, 0] }}
        [safety]
        corridor_axis = [-1, 0, 0]
        corridor_half_angle_deg = 30
        keep_out_m = 50
        drift_orbits = 1
    """)
    with started(scenario) as flight:
        console = FlightConsole(flight)
        while flight.time_s < 50:
            flight.step()
        assert re.search(r"1 of 2.*\[red]first(?s:.*)no zone in force", screen(console))
        while flight.time_s < 300:
            flight.step()
        shown, range_m = screen(console), -flight.plant.relative_lvlh[0]
        drift = final_drift(flight.plant.course(), scenario.safety, flight.time_s)

    def figure(name):
        return float(re.search(rf"{name} ([-\d.]+) m", shown)[1])

    assert "2 of 2" in shown
    assert len(shown.splitlines()) <= 24
    assert figure("keep-out") == pytest.approx(range_m - 50, abs=2)
    assert figure("corridor") == pytest.approx(range_m / 2, abs=5)  # sin 30°, near the axis
    # An error of 1 mm/s along the track moves a drift by 17 m in an orbit.
    assert figure("least margin") == pytest.approx(drift.margin_m, abs=30)


def test_in_the_final_approach_the_margin_is_that_of_the_docking_corridor():
    scenario = homing.load(from_gap(flawless(docking={"time_limit_s": 2}), 10.0, goal_s=1))
    fix = Navigation(1, *scenario.goal.position_m, 0, 0, 0, *[0.001] * 6)
    flight = flown_by_script(scenario, [], [fix])
    flight.station.mode = Mode.DOCKING
    shown = screen(FlightConsole(flight))
    # 0.1 m + 10 m × tan 5°
    assert all(text in shown for text in ("final approach", "docking corridor 0.97 m", "10.00 m apart"))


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
