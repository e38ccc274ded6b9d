"""Our own world, dressed as a user's simulator, so that both ways of judging it can be compared."""

import homing
from ground.astro.orbit import chaser_from_relative
from ground.sim.world import World


class Simulator:
    def __init__(self, scenario, seed=0, start_s=None):
        self.world, self._readings, self.orders = World(homing.load(scenario), seed), [], []
        while start_s is not None and self.time_s < start_s:
            self.advance([])

    @property
    def time_s(self):
        return self.world.time_s

    @property
    def target_eci(self):
        return self.world.target_eci

    @property
    def chaser_eci(self):
        return chaser_from_relative(self.target_eci, self.world.relative_lvlh)

    def readings(self):
        return self._readings

    def advance(self, orders):
        self.orders += orders
        for order in orders:
            if isinstance(order, homing.Fire):
                self.world.fire(homing.Burn(order.time_s, order.duration_s, order[3:]))
            elif isinstance(order, homing.CutOff):
                self.world.cut_off(order.time_s)
        self._readings = self.world.advance()


def fly(board, sim):
    while not board.done:
        orders = board.step(sim.time_s, sim.readings())
        board.record_truth(sim.target_eci, sim.chaser_eci)
        sim.advance(orders)
