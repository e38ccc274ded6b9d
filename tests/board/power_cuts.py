"""Power cuts on a whole emulated board. They take many boots, so `make test-board` gives them their own."""

import random
import threading
import time

import pytest

from hil.rig import Rig
from tests.board.emulator import installed_board
from tests.hil.flights import SHORT, short

TEN_MINUTES = (
    SHORT.replace("time_s = 200", "time_s = 600")
    .replace("[-150, 10, 0]", "[-50, 0, 0]")
    .replace("thrust_n = 25", "thrust_n = 10")
)


@pytest.fixture
def board(tmp_path):
    with installed_board(tmp_path) as emulator:
        yield emulator


def test_ten_power_cuts_at_random_moments_of_a_signed_flight_repeat_no_burn(board):
    board.restart(CLOCK="lockstep", OPTIONS="--watchdog /dev/watchdog")
    scenario = short(text=TEN_MINUTES)
    with Rig() as uncut:
        uncut.fly(scenario)
        usual_m_s = uncut.assert_passed().delta_v_m_s
    draw = random.Random(10)
    # Half the fuel goes in the first burn. A cut in the last braking burn would lose the arrival.
    moments = sorted([*draw.sample(range(-3, 25), 6), *draw.sample(range(25, 450), 4)])
    with board.rig("lockstep") as rig:
        rig.fly(scenario, until_s=-10)
        time.sleep(3)  # the mission reaches the card
        for moment in moments:
            rig.run(until_s=moment)
            restarts = len(rig.events("restarted"))
            (cut := threading.Timer(draw.uniform(0, 0.05), board.cycle_power)).start()
            while len(rig.events("restarted")) == restarts and not rig.flight.over:
                rig.run(for_s=1)
            cut.join()
        verdict, restarts = rig.assert_passed(), rig.events("restarted")
        print(
            f"{verdict.delta_v_m_s:.3f} m/s, for {usual_m_s:.3f} uncut; saves of", [e.value for e in restarts]
        )
    assert len(restarts) == 10
    assert verdict.delta_v_m_s < 1.15 * usual_m_s  # to fly the first burn again, and undo it, would double it
