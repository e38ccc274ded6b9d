"""Fly the board in Basilisk (`pip install bsk`): python examples/basilisk/fly.py SCENARIO [SEED]"""

import sys
from itertools import pairwise

import numpy as np
from dynamics import Dynamics
from hardware import Sensors, Valves, lvlh_axes
from rigid_body import RigidDynamics
from vehicle_hardware import Actuators, AttitudeSensors, Body, DockingSensor, SwingingTarget

import homing

KICK_S = 1e-3  # how long one of the target's impulses takes


def steps(scenario, now_s, edges):
    """The second that starts now, cut at each edge: the start, the end, and the target's acceleration."""
    kicks = [burn for burn in scenario.target.burns if now_s - KICK_S < burn.time_s < now_s + 1]
    edges = {round(edge, 9) for edge in edges + [burn.time_s + lag for burn in kicks for lag in (0, KICK_S)]}
    for from_s, to_s in pairwise(
        [now_s, *sorted(edge for edge in edges if now_s < edge < now_s + 1), now_s + 1]
    ):
        acting = (one for one in kicks if 0 < (from_s + to_s) / 2 - one.time_s < KICK_S)
        yield from_s, to_s, sum(np.array(one.dv_m_s) / KICK_S for one in acting)


class Simulator:
    """Basilisk moves both vehicles. The valves and sensors have the scenario's flaws."""

    def __init__(self, board, seed):
        scenario, chance = board.scenario, np.random.default_rng(seed)
        self.board, self.time_s = board, board.start_s
        self.build(scenario, chance)
        self.target_eci, self.chaser_eci = self.dynamics.states()
        self.sensors = Sensors(scenario, chance, lvlh_axes(scenario.target_eci))
        self.felt_m_s = np.zeros(3)

    def build(self, scenario, chance):
        self.dynamics = Dynamics(scenario, self.time_s, *self.board.start_states())
        self.valves = Valves(scenario, chance)

    def readings(self):
        return self.sensors.read(self.time_s, self.target_eci, self.chaser_eci, self.felt_m_s)

    def rotations(self):
        return {}

    def advance(self, orders):
        """One second, in one step of Basilisk's or, where the thrust changes, several."""
        dynamics, valves = self.dynamics, self.valves
        valves.obey(orders, self.time_s, dynamics.chaser_mass_kg)
        valves.efficiency, valves.stuck_n = self.board.thruster_efficiency, self.board.stuck_force_n
        self.felt_m_s = np.zeros(3)
        for from_s, to_s, kick in steps(self.board.scenario, self.time_s, valves.edges()):
            self.felt_m_s += dynamics.advance(to_s, *valves.mean_force(from_s, to_s), kick)
        self.time_s += 1
        self.target_eci, self.chaser_eci = dynamics.states()


class VehicleSimulator(Simulator):
    """For a scenario with [vehicle]. The chaser is Basilisk's rigid body; the target's attitude is given."""

    def build(self, scenario, chance):
        states = self.board.start_states()
        self.body = body = Body(scenario, chance, states[0])
        self.dynamics = RigidDynamics(scenario, self.time_s, *states, body)
        self.actuators = Actuators(scenario, chance, body)
        self.attitude_sensors = AttitudeSensors(scenario.vehicle, chance, body.attitude)
        self.target = scenario.docking and SwingingTarget(scenario, chance)
        self.docking_sensor = scenario.docking and DockingSensor(scenario, chance, body)
        self.turn(states[0])

    def turn(self, target_eci):
        self.attitude, self.rate = self.dynamics.rotation()
        if self.target:
            self.target_attitude, self.target_rate = self.target.rotation(self.time_s, target_eci)

    def readings(self):
        accelerometer, *readings = super().readings()
        readings.append(homing.BodyAccelerometer(*accelerometer))
        readings.append(
            homing.Actuators(self.time_s, self.actuators.obeyed_id, *self.dynamics.wheel_momentum())
        )
        if self.time_s > self.board.start_s:  # the gyro reads a second's turn
            readings += self.attitude_sensors.read(self.time_s, self.attitude)
        if self.target:
            offset = (self.chaser_eci - self.target_eci)[:3]
            readings.append(
                self.docking_sensor.read(self.time_s, offset, self.attitude, self.target_attitude)
            )
        return readings

    def rotations(self):
        given = {"attitude": self.attitude.as_quat(scalar_first=True), "rate_rad_s": self.rate}
        given["centre_of_mass_m"] = self.body.centre_of_mass
        if self.target:
            given["target_attitude"] = self.target_attitude.as_quat(scalar_first=True)
            given["target_rate_rad_s"] = self.target_rate
        return given

    def advance(self, orders):
        dynamics, actuators = self.dynamics, self.actuators
        actuators.obey(orders, self.time_s)
        actuators.efficiency, actuators.stuck = self.board.valve_efficiency, self.board.stuck_valves
        self.felt_m_s = np.zeros(3)
        for from_s, to_s, kick in steps(self.board.scenario, self.time_s, actuators.edges()):
            force_n, torque_n_m, flow_kg_s = actuators.mean_thrust(from_s, to_s)
            wheel_torque = actuators.wheel_torque((from_s + to_s) / 2)
            self.felt_m_s += dynamics.push(
                to_s, force_n, torque_n_m + self.body.disturbance, wheel_torque, flow_kg_s, kick
            )
        self.time_s += 1
        self.target_eci, self.chaser_eci = dynamics.states()
        self.turn(self.target_eci)


def fly(scenario, seed=0, out=None):
    with homing.connect(scenario, seed=seed, out=out) as board:
        sim = (VehicleSimulator if board.scenario.vehicle else Simulator)(board, seed)
        while not board.done:
            orders = board.step(sim.time_s, sim.readings())
            board.record_truth(sim.target_eci, sim.chaser_eci, **sim.rotations())
            sim.advance(orders)
    return board


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    flown = fly(sys.argv[1], *map(int, sys.argv[2:]))
    print(flown.verdict())
    print(f"Report: {flown.folder / 'report.html'}")
    sys.exit(not flown.verdict().passed)
