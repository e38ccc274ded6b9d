"""Fly the board in Basilisk (`pip install bsk`): python examples/basilisk/fly.py SCENARIO [SEED]"""

import sys
from itertools import pairwise

import numpy as np
from dynamics import Dynamics
from hardware import Sensors, Valves, lvlh_axes
from rigid_body import RigidDynamics
from timing import Timetable, second_before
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
    """Basilisk moves both vehicles. The valves and sensors have the scenario's flaws and timing."""

    accelerometer_packet = homing.Accelerometer

    def __init__(self, board, seed):
        scenario, chance = board.scenario, np.random.default_rng(seed)
        self.board, self.time_s = board, board.start_s
        self.build(scenario, chance)
        self.sensors = Sensors(scenario, chance, lvlh_axes(scenario.target_eci))
        self.timetable = Timetable(scenario, self.readers())
        self.felt_m_s, self.past = np.zeros(3), {}
        self.observe(self.time_s)
        self.timetable.measure(self.time_s)

    def build(self, scenario, chance):
        self.dynamics = Dynamics(scenario, self.time_s, *self.board.start_states())
        self.valves = Valves(scenario, chance)

    def readers(self):
        def of_orbits(read):
            return lambda time_s: read(time_s, self.target_eci, self.chaser_eci)

        names = "absolute_gnss", "relative_gnss", "range_bearing"
        readers = {name: of_orbits(getattr(self.sensors, name)) for name in names}
        return readers | {"accelerometer": self.read_accelerometer}

    def read_accelerometer(self, time_s):
        """None until a whole second has been flown."""
        if before := self.past.get(second_before(time_s)):
            felt_m_s = self.felt_m_s - before["felt_m_s"]
            return self.accelerometer_packet(time_s, *self.sensors.accelerometer(felt_m_s))
        return None

    def observe(self, time_s):
        """Take Basilisk's state, and keep it for a second."""
        self.target_eci, self.chaser_eci = self.dynamics.states()
        self.past = {at_s: kept for at_s, kept in self.past.items() if at_s >= second_before(time_s)}
        self.past[time_s] = {"felt_m_s": self.felt_m_s}

    def readings(self):
        return self.timetable.arrived(self.time_s)

    def rotations(self):
        return {}

    def advance(self, orders):
        """One second, in one step of Basilisk's or, where the thrust changes or a sensor reads, several."""
        instants = self.timetable.instants(self.time_s) | {self.time_s + 1}
        for from_s, to_s, kick in steps(self.board.scenario, self.time_s, [*self.obey(orders), *instants]):
            self.felt_m_s = self.felt_m_s + self.push(from_s, to_s, kick)
            if to_s in instants:
                self.observe(to_s)
                self.timetable.measure(to_s)
        self.time_s += 1

    def obey(self, orders):
        """Returns the times at which a step should end."""
        valves = self.valves
        valves.obey(orders, self.time_s, self.dynamics.chaser_mass_kg)
        valves.efficiency, valves.stuck_n = self.board.thruster_efficiency, self.board.stuck_force_n
        return valves.edges()

    def push(self, from_s, to_s, kick):
        """Returns the thrust's delta-v."""
        return self.dynamics.advance(to_s, *self.valves.mean_force(from_s, to_s), kick)


class VehicleSimulator(Simulator):
    """For a scenario with [vehicle]. The chaser is Basilisk's rigid body; the target's attitude is given."""

    accelerometer_packet = homing.BodyAccelerometer

    def build(self, scenario, chance):
        states = self.board.start_states()
        self.body = body = Body(scenario, chance, states[0])
        self.dynamics = RigidDynamics(scenario, self.time_s, *states, body)
        self.actuators = Actuators(scenario, chance, body)
        self.attitude_sensors = AttitudeSensors(scenario, chance)
        self.target = scenario.docking and SwingingTarget(scenario, chance)
        self.docking_sensor = scenario.docking and DockingSensor(scenario, chance, body)

    def readers(self):
        return super().readers() | {
            "gyro": self.read_gyro,
            "star_tracker": lambda time_s: self.attitude_sensors.star_tracker(time_s, self.attitude),
            "docking_sensor": self.read_docking_sensor,
        }

    def read_gyro(self, time_s):
        before = self.past.get(second_before(time_s))
        return before and self.attitude_sensors.gyro(time_s, before["attitude"], self.attitude)

    def read_docking_sensor(self, time_s):
        offset = (self.chaser_eci - self.target_eci)[:3]
        return self.docking_sensor.read(time_s, offset, self.attitude, self.target_attitude)

    def observe(self, time_s):
        super().observe(time_s)
        self.attitude, self.rate = self.dynamics.rotation()
        self.past[time_s]["attitude"] = self.attitude
        if self.target:
            self.target_attitude, self.target_rate = self.target.rotation(time_s, self.target_eci)

    def readings(self):
        echo = homing.Actuators(self.time_s, self.actuators.obeyed_id, *self.dynamics.wheel_momentum())
        return [*super().readings(), echo]

    def rotations(self):
        given = {"attitude": self.attitude.as_quat(scalar_first=True), "rate_rad_s": self.rate}
        given["centre_of_mass_m"] = self.body.centre_of_mass
        if self.target:
            given["target_attitude"] = self.target_attitude.as_quat(scalar_first=True)
            given["target_rate_rad_s"] = self.target_rate
        return given

    def obey(self, orders):
        actuators = self.actuators
        actuators.obey(orders, self.time_s)
        actuators.efficiency, actuators.stuck = self.board.valve_efficiency, self.board.stuck_valves
        return actuators.edges()

    def push(self, from_s, to_s, kick):
        force_n, torque_n_m, flow_kg_s = self.actuators.mean_thrust(from_s, to_s)
        wheel_torque = self.actuators.wheel_torque((from_s + to_s) / 2)
        torque_n_m = torque_n_m + self.body.disturbance
        return self.dynamics.push(to_s, force_n, torque_n_m, wheel_torque, flow_kg_s, kick)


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
