"""A glideslope guidance law (Hablani, Tapper and Dana-Bashian 2002), as an example of your own.

The chaser hops along the straight line to its goal, and slows as it nears it. From this folder:

    homing-hil run glideslope.toml --guidance glideslope:Glideslope
"""

import math

import numpy as np

HOPS = 12
SLOWING = 3.0  # the speed along the line falls by e to this power on the way
BRAKING_S = 10.0  # the last hop ends this long before the goal's time, so that the chaser has stopped by then


class Glideslope:
    def __init__(self, mission):
        self.leg = None

    def guide(self, leg, situation):
        """Called each second. Returns burns as (start time, delta-v), or None to change nothing."""
        if leg != self.leg:
            self.leg, self.waypoints = leg, waypoints(leg, situation)
            self.next_burn_s, self.has_braked = situation.earliest_s, False
        if not situation.coasting or situation.earliest_s < self.next_burn_s or self.has_braked:
            return None
        burn_s = situation.earliest_s
        state = np.array(situation.transition(situation.time_s, burn_s)) @ situation.state
        ahead = [(time_s, point) for time_s, point in self.waypoints if time_s > burn_s + 1]
        if not ahead:
            self.has_braked = True
            return [(burn_s, np.array(leg.goal[3:]) - state[3:])]
        # The velocity with which a free drift from here reaches the next waypoint on time.
        self.next_burn_s, point = ahead[0]
        transition = np.array(situation.transition(burn_s, self.next_burn_s))
        velocity = np.linalg.solve(transition[:3, 3:], point - transition[:3, :3] @ state[:3])
        self.next_burn_s -= 1
        return [(burn_s, velocity - state[3:])]


def waypoints(leg, situation):
    """Times and points on the line, at which the range to go has fallen exponentially."""
    start, goal = np.array(situation.state[:3]), np.array(leg.goal[:3])
    times_s = np.linspace(situation.earliest_s, leg.time_s - BRAKING_S, HOPS + 1)[1:]
    shares = (np.exp(-SLOWING * np.arange(1, HOPS + 1) / HOPS) - math.exp(-SLOWING)) / -math.expm1(-SLOWING)
    return [(time_s, goal + share * (start - goal)) for time_s, share in zip(times_s, shares, strict=True)]
