"""The keep-out search, beside the same starts solved by sequential LP with HiGHS, in the linear model.

The peer has the search's own stopping rules. It adds rows only as they are violated, and starts each LP from
the last basis. It keeps the zone only at samples, which is less than Homing does.
"""

import math
import time

import highspy
import numpy as np

from fsw.guidance.optimiser.keep_out import STARTS
from fsw.guidance.tuning import TUNING
from ground.astro.yamanaka_ankersen import transition
from ground.planning.offline import OfflinePlanner
from tests.bench.timing import print_rows
from tests.ground.planning.hard_cases import linear_case

MISSIONS = ("rbar", "pass-04", "pass-quiet")
NODES, REPEATS = 40, 3
SAMPLE_RADIANS, TOLERANCE_M = 0.06, 0.01
INFINITE = highspy.kHighsInf


class SequentialLp:
    """The variables are each burn's positive and negative parts, in metres a radian, and one slack in m."""

    def __init__(self, scenario, box):
        orbit, goal = scenario.target.elements, scenario.goal
        self.rate, self.radius_m = orbit.mean_motion, scenario.safety.keep_out_m
        self.goal = np.array(goal.position_m + (goal.velocity_m_s or (0, 0, 0)))
        self.start = np.array(scenario.start.position_m + scenario.start.velocity_m_s)
        self.nodes_s = np.linspace(0, goal.time_s, NODES)
        drift_s = scenario.safety.drift_orbits * orbit.period
        times_s = np.arange(0, goal.time_s + drift_s, SAMPLE_RADIANS / self.rate)
        self.to_position = transition(orbit, 0, times_s)[:, :3]
        anomalies = np.array([orbit.after(time_s).true_anomaly for time_s in times_s])
        self.phases = np.array([np.cos(anomalies), np.sin(anomalies)]) / (1 + orbit.e * np.cos(anomalies))
        self.scale = np.repeat([1, 1 / self.rate], 3)
        self.to_node = self.scale[:, None] * transition(orbit, 0, self.nodes_s)
        self.pushes = transition(orbit, self.nodes_s, 0)[:, :, 3:] * self.rate
        since_s = times_s - self.nodes_s[:, None]
        self.watched = (since_s >= 0) & (since_s <= drift_s)
        self.arrival = [
            (self.to_node[-1, i], NODES, 0, *(self.scale[i] * (self.goal[i] + box[i] * np.array([-1, 1]))))
            for i in range(6)
        ]
        self.solver_s = 0.0

    def search(self, starts):
        self.best, self.best_burns = math.inf, None
        convex, _ = self.solve(self.arrival)
        for start in starts:
            side = self.goal[:3] if start.on_goals_side else np.array(start.side, float)
            burns = self.guess(start.waypoint) if start.waypoint else convex
            burns = self.best_burns if start.from_best else burns
            self.cuts, self.basis = [], None
            if burns is not None and (side.any() or (burns := self.back_out(burns, start.swing)) is not None):
                self.descend(burns, side)
        return self.best * self.rate

    def guess(self, waypoint):
        node = int(np.searchsorted(self.nodes_s, waypoint.share * self.nodes_s[-1]))
        wanted = {1: waypoint.y, 2: waypoint.z, 4: waypoint.vy}
        rows = [
            (self.to_node[node, i], node + 1, 0, value * self.radius_m, value * self.radius_m)
            for i, value in wanted.items()
            if not math.isnan(value)
        ]
        self.cuts, self.basis = [], None
        normals = np.broadcast_to([np.sign(self.start[0]), 0, 0], (*self.watched.shape, 3))
        watched = self.watched & (np.arange(NODES) < node * waypoint.crosses)[:, None]
        return self.solve(self.arrival + rows, normals, watched, TUNING.elastic_price)[0]

    def back_out(self, burns, swing):
        self.cuts, self.basis, last_m = [], None, math.inf
        swing_steps = TUNING.swing_steps if swing else 0
        first_price = TUNING.exploring_price if self.best < math.inf else TUNING.elastic_price
        for step in range(TUNING.most_elastic_steps):
            normals = self.tangents(burns, self.sway(swing, step) if step < swing_steps else 0)
            price = min(first_price * TUNING.elastic_price_growth**step, TUNING.elastic_price)
            burns, slack_m = self.solve(self.arrival, normals, self.watched, price)
            if burns is None or slack_m <= TOLERANCE_M:
                break
            if step > swing_steps and slack_m > TUNING.elastic_stall_ratio * last_m:
                break
            last_m = slack_m
        return burns

    def sway(self, swing, step):
        (turns, radial), (cosines, sines) = swing, self.phases
        c, s = math.cos(math.tau * turns), math.sin(math.tau * turns)
        across, up = c * cosines + s * sines, radial * (s * cosines - c * sines)
        reach_m = TUNING.swing_radii * self.radius_m * TUNING.swing_fade**step
        return reach_m * np.stack([np.zeros_like(up), across, up], axis=-1)

    def descend(self, burns, side):
        (least_gain, most_steps), last = TUNING.trial_descent, math.inf
        for step in range(most_steps):
            normals = self.tangents(burns)
            if side.any() and not step:
                normals[:] = side / np.linalg.norm(side)
            if (burns := self.solve(self.arrival, normals, self.watched)[0]) is None:
                return
            cost = abs(burns).sum()
            if cost < self.best:
                self.best, self.best_burns = cost, burns
            gain, last = last - cost, cost
            if gain < least_gain * cost or cost - TUNING.hopeful_steps * gain > self.best:
                return

    def drifts(self, burns):
        """The positions at every sample, after none of the burns, after one, and so on."""
        steps = np.vstack([self.start, np.einsum("kij,kj->ki", self.pushes, burns)])
        return (steps.cumsum(axis=0) @ self.to_position.reshape(-1, 6).T).reshape(NODES + 1, -1, 3)

    def tangents(self, burns, sway=0):
        """Each faces the nearest point of the line from the drift before a burn to the drift after it."""
        drifts = self.drifts(burns) + sway
        before, line = drifts[:-1], np.diff(drifts, axis=0)
        share = np.clip(-(before * line).sum(-1) / np.maximum((line * line).sum(-1), 1e-30), 0, 1)
        nearest = before + share[..., None] * line
        return nearest / np.maximum(np.linalg.norm(nearest, axis=-1, keepdims=True), 1e-30)

    def solve(self, rows, normals=None, watched=None, slack_price=0.0):
        """The burns and the slack, or None if there are none."""
        highs, count = highspy.Highs(), 6 * NODES + 1
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.addVars(
            count, np.zeros(count), np.append(np.full(count - 1, INFINITE), INFINITE if slack_price else 0)
        )
        highs.changeColsCost(count, np.arange(count), np.append(np.ones(count - 1), slack_price))
        self.add(highs, rows)
        cuts = [] if normals is None else list(self.cuts)
        self.add(highs, self.planes(cuts, normals))
        if cuts:
            highs.setBasis(self.basis)
        while True:
            began = time.process_time()
            highs.run()
            self.solver_s += time.process_time() - began
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None, math.inf
            values = np.array(highs.getSolution().col_value)
            burns, slack_m = np.subtract(*values[:-1].reshape(2, NODES, 3)), values[-1]
            if normals is None:
                return burns, slack_m
            if not (new := self.violated(burns, normals, watched, slack_m)):
                self.keep_binding(highs.getBasis(), len(rows), cuts)
                return burns, slack_m
            self.add(highs, self.planes(new, normals))
            cuts += new

    def violated(self, burns, normals, watched, slack_m):
        """For each node and each end of its burn, the worst sample if it is inside its plane."""
        drifts, found = self.drifts(burns), []
        for end in (0, 1):
            reach_m = np.where(
                watched, np.einsum("ksi,ksi->ks", drifts[end : end + NODES], normals), math.inf
            )
            inside = np.flatnonzero(reach_m.min(axis=1) + slack_m < self.radius_m - TOLERANCE_M)
            found += [(node, reach_m[node].argmin(), end) for node in inside if node + end]
        return found

    def planes(self, cuts, normals):
        return [
            (normals[node, sample] @ self.to_position[sample], node + end, 1, self.radius_m, INFINITE)
            for node, sample, end in cuts
        ]

    def keep_binding(self, basis, fixed, cuts):
        statuses = basis.row_status
        kept = [k for k in range(len(cuts)) if statuses[fixed + k] != highspy.HighsBasisStatus.kBasic]
        basis.row_status = statuses[:fixed] + [statuses[fixed + k] for k in kept]
        self.cuts, self.basis = [cuts[k] for k in kept], basis

    def add(self, highs, rows):
        """A row is a gradient in the state at t = 0, how many burns count, the slack, and two bounds."""
        for gradient, burns, slack, lower, upper in rows:
            entries = np.zeros((NODES, 3))
            entries[:burns] = gradient @ self.pushes[:burns]
            entries = np.concatenate([entries.ravel(), -entries.ravel(), [slack]])
            used, drifted = np.flatnonzero(entries), gradient @ self.start
            highs.addRow(lower - drifted, upper - drifted, len(used), used, entries[used])


def by_homing(scenario):
    offline = OfflinePlanner(scenario)
    began = time.process_time()
    cost, _ = offline.plan(next(offline.stages()))
    taken_s = time.process_time() - began
    tried = offline._open_loop._keep_out._tried
    return taken_s, cost, [start for start, was in zip(STARTS, tried, strict=True) if was], offline.box


def by_highs(scenario, starts, box):
    peer = SequentialLp(scenario, box)
    began = time.process_time()
    cost = peer.search(starts)
    return time.process_time() - began, peer.solver_s, cost


def measure(name):
    scenario = linear_case(name, NODES)
    ours_s, cost, starts, box = min((by_homing(scenario) for _ in range(REPEATS)), key=lambda run: run[0])
    whole_s, solver_s, their_cost = np.min([by_highs(scenario, starts, box) for _ in range(REPEATS)], axis=0)
    times = (f"{time_s * 1e3:,.0f}" for time_s in (ours_s, whole_s, solver_s))
    ratios = (f"{time_s / ours_s:.1f}" for time_s in (whole_s, solver_s))
    return [name, str(len(starts)), f"{cost:.4f}", f"{their_cost:.4f}", *times, *ratios]


def main():
    header = ["Mission", "Starts", "Cost, m/s", "Peer's", "Homing, ms", "Peer", "In HiGHS"]
    print_rows([*header, "Peer / Homing", "In HiGHS / Homing"], map(measure, MISSIONS))
