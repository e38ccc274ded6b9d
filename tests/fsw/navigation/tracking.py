"""Fly the board against the simulator, tamper with the readings, and compare its estimate with the truth."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from fsw.link import packets
from ground.astro.burn import Burn
from ground.planning.mission import mission_for
from ground.scenario.load import load_scenario
from ground.sim.world import World
from tests.fsw.wired import Wired

SENSORS = (packets.RelativeGnss, packets.AbsoluteGnss, packets.Accelerometer)


def varied(name="atv", **tables):
    scenario = load_scenario(name)
    return replace(scenario, **{key: replace(getattr(scenario, key), **new) for key, new in tables.items()})


@dataclass
class Track:
    wired: Wired
    times: np.ndarray
    errors: np.ndarray
    sigmas: np.ndarray
    burning: np.ndarray  # in a burn, or within ten seconds after one

    @property
    def in_sigmas(self):
        return self.errors / self.sigmas


def track(scenario, seed, until_s, tamper=lambda time_s, readings: readings, fly=True) -> Track:
    """`tamper` is given each second's readings, and returns those that the board is to get."""
    wired, world, readings, obeyed, truth, rows = Wired(), World(scenario, seed), [], set(), {}, []
    wired.activate(mission_for(scenario))
    if fly:
        wired.command(packets.Resume())
    while world.time_s < until_s:
        truth[world.time_s] = world.relative_lvlh
        for packet in wired.second(world.time_s, tamper(world.time_s, readings)):
            if type(packet) is packets.Navigation:
                rows.append((*packet, *truth[packet.time_s]))
            elif type(packet) in (packets.Fire, packets.CutOff) and packet.burn_id not in obeyed:
                obeyed.add(packet.burn_id)
                if type(packet) is packets.Fire:
                    world.fire(Burn(packet.time_s, packet.duration_s, tuple(packet[3:])))
                else:
                    world.cut_off(packet.time_s)
        readings = [kind(*values) for kind, values in zip(SENSORS, world.step(), strict=True) if values]

    times, estimates, sigmas, truths = np.split(np.array(rows), [1, 7, 13], axis=1)
    times, burning = times[:, 0], np.zeros(len(rows), bool)
    for burn in world.delivered:
        burning |= (burn.time_s < times) & (times < burn.time_s + burn.duration_s + 10)
    return Track(wired, times, estimates - truths, sigmas, burning)
