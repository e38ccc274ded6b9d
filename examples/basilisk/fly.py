"""Fly the board in Basilisk (`pip install bsk`): python examples/basilisk/fly.py SCENARIO [SEED]"""

import sys

import numpy as np
from dynamics import Dynamics
from hardware import Sensors, Valves, lvlh_axes

import homing

KICK_S = 1e-3  # how long one of the target's impulses takes


class Simulator:
    """Basilisk moves both vehicles. The valves and sensors have the scenario's flaws."""

    def __init__(self, board, seed):
        scenario, chance = board.scenario, np.random.default_rng(seed)
        self.board, self.time_s = board, board.start_s
        self.dynamics = Dynamics(scenario, self.time_s, *board.start_states())
        self.target_eci, self.chaser_eci = self.dynamics.states()
        self.valves = Valves(scenario, chance)
        self.sensors = Sensors(scenario, chance, lvlh_axes(scenario.target_eci))
        self.felt_m_s = np.zeros(3)

    def readings(self):
        return self.sensors.read(self.time_s, self.target_eci, self.chaser_eci, self.felt_m_s)

    def advance(self, orders):
        """One second, in one step of Basilisk's or, where the thrust changes, several."""
        dynamics, valves, now_s = self.dynamics, self.valves, self.time_s
        valves.obey(orders, now_s, dynamics.chaser_mass_kg)
        valves.efficiency, valves.stuck_n = self.board.thruster_efficiency, self.board.stuck_force_n
        kicks = [
            burn for burn in self.board.scenario.target.burns if now_s - KICK_S < burn.time_s < now_s + 1
        ]
        edges = valves.edges() + [burn.time_s + lag for burn in kicks for lag in (0, KICK_S)]
        self.felt_m_s = np.zeros(3)
        for end_s in sorted(
            {round(edge, 9) for edge in edges if now_s < round(edge, 9) < now_s + 1} | {now_s + 1}
        ):
            force_n, flow_kg_s = valves.mean_force(now_s, end_s)
            middle_s = (now_s + end_s) / 2
            push = sum(np.array(one.dv_m_s) / KICK_S for one in kicks if 0 < middle_s - one.time_s < KICK_S)
            self.felt_m_s += dynamics.advance(end_s, force_n, flow_kg_s, push)
            now_s = end_s
        self.time_s += 1
        self.target_eci, self.chaser_eci = dynamics.states()


def fly(scenario, seed=0, out=None):
    with homing.connect(scenario, seed=seed, out=out) as board:
        sim = Simulator(board, seed)
        while not board.done:
            orders = board.step(sim.time_s, sim.readings())
            board.record_truth(sim.target_eci, sim.chaser_eci)
            sim.advance(orders)
    return board


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    flown = fly(sys.argv[1], *map(int, sys.argv[2:]))
    print(flown.verdict())
    print(f"Report: {flown.folder / 'report.html'}")
    sys.exit(not flown.verdict().passed)
