"""The cost of one closed-loop second, and of an open-loop flight beside scipy's integrator."""

import time

import numpy as np
from scipy.integrate import solve_ivp

from ground.astro.orbit import MU, relative_from_eci
from ground.astro.propagator import propagate_pair
from ground.scenario.load import load_scenario
from ground.sim.open_loop import fly_open_loop
from ground.sim.world import World
from tests.vehicles import pulses


def cpu_s(work, repeats):
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def kepler_pair(_, state):
    position, velocity = state.reshape(2, 2, 3).swapaxes(0, 1)
    gravity = -MU * position / np.linalg.norm(position, axis=1, keepdims=True) ** 3
    return np.hstack([velocity, gravity]).ravel()


def main():
    scenario = load_scenario("prisma-a")
    end_s, target, chaser = scenario.goal.time_s, scenario.target_eci, scenario.chaser_eci

    def ours():
        return propagate_pair(target, chaser, [end_s], gravity="point").relative_lvlh[0]

    def scipys():
        flight = solve_ivp(kepler_pair, (0, end_s), [*target, *chaser], "DOP853", rtol=1e-13, atol=1e-9)
        return relative_from_eci(*flight.y[:, -1].reshape(2, 6))

    tug = World(load_scenario("docking"), 0)

    def pulse():
        tug.vehicle.order(pulses(tug.time_s, {1: 20, 2: 30, 3: 25, 4: 20}), tug.time_s)
        tug.advance()

    apart_m = np.linalg.norm((ours() - scipys())[:3])
    assert apart_m < 1e-3, apart_m
    rows = {
        "One closed-loop second, with sensors": cpu_s(World(scenario, 0).step, 70_000),
        "One quiet second of a vehicle, with sensors": cpu_s(tug.advance, 20_000),
        "The same with four pulses": cpu_s(pulse, 500),
        "12 orbits of a pair, J2 to J6 and drag": cpu_s(lambda: fly_open_loop(scenario, [], [end_s]), 50),
        "12 orbits of a pair, point gravity": cpu_s(ours, 50),
        f"The same in scipy's DOP853, {apart_m * 1e3:.3f} mm apart": cpu_s(scipys, 3),
    }
    print("| Work | CPU, ms |\n|---|--:|")
    for work, time_s in rows.items():
        print(f"| {work} | {time_s * 1e3:.3g} |")
