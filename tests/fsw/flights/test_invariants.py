"""The invariants of docs/faults.md, under any mixture of commands, faults, restarts and time.

Each is judged from the link and the truth. Only the monitor's clearance and the nodes are seen from inside.
"""

import math
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from fsw.control.sequencer import Sequencer
from fsw.link import packets
from fsw.link.packets import CutOff, Event, EventId, Fire, Mode, Outcome, RetreatReady
from ground.flight import Flight
from hil import faults
from homing import load
from tests.fsw.flights.mortal import ImpatientStation, MortalBoard

SPACING_S, NO_BURN_S = 25.0, (130.0, 150.0)
SCENARIO = load(
    {
        "target": {"a_km": 6795, "e": 0.001, "i_deg": 51.6},
        "start": {"position_m": [-200, 0, 0]},
        "legs": [{"time_s": 300, "position_m": [-180, 0, 0], "tolerance_m": 1, "hold_s": 60, "safety": {}}],
        "goal": {"time_s": 1500, "position_m": [-150, 0, 0], "tolerance_m": 3, "hold_s": 4000},
        "safety": {"keep_out_m": 50},
        "guidance": {"nodes": 24, "min_spacing_s": SPACING_S, "no_burn_s": [NO_BURN_S], "link_timeout_s": 20},
        "chaser": {
            "mass_kg": 150,
            "thrust_n": 3,
            "min_burn_m_s": 3e-4,
            "thrust_error": 0.01,
            "throttle": False,
        },
        "sensors": {"warm_up_s": 20, "accelerometer_noise_m_s2": 1e-5},
    }
)
DURATIONS = st.sampled_from([3, 15, 40, 200])
SENSORS = st.sampled_from(["relative_gnss", "absolute_gnss", "accelerometer"])
FAULTS = st.one_of(
    st.builds(faults.SensorOutage, SENSORS, duration_s=DURATIONS),
    st.builds(faults.SensorFrozen, SENSORS, duration_s=DURATIONS),
    st.builds(faults.ThrusterWeak, efficiency=st.sampled_from([0.4, 0.9]), duration_s=DURATIONS),
    st.builds(faults.ThrusterDead, st.sampled_from(["x", "z", "all"]), duration_s=DURATIONS),
    st.builds(faults.ThrusterStuck, st.sampled_from(["x", "y"]), duration_s=st.just(5)),
)
COMMANDS = st.sampled_from([packets.Resume(), packets.Hold(), packets.EnterSafe(), packets.Abort()])


class Board(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.line = MortalBoard()
        self.flight = Flight(SCENARIO, 1, ImpatientStation(self.line))
        self.flight.start()
        self.orders, self.nodes = {}, []
        self.mode, self.commanding, self.has_missed = Mode.STANDBY, None, False
        self.retreat = self.retreat_s = self.cleared = None
        self.last_fault_s, self.has_lost_an_axis, self.may_go_on = -math.inf, False, False
        station = self.flight.station
        station.on(Event, self.hear_event)
        station.on(Fire, self.hear_fire)
        station.on(CutOff, self.hear_cut_off)
        self.patch = pytest.MonkeyPatch()
        self.watch_clearance()

    def teardown(self):
        self.patch.undo()
        self.line.close()

    def watch_clearance(self):
        clear, commit = Sequencer.clear, Sequencer._commit_node

        def clearing(sequencer, revision, until_s):
            self.cleared = sequencer, revision, until_s
            clear(sequencer, revision, until_s)

        def committing(sequencer):
            burn = sequencer.plan.burns[sequencer.committed]
            if self.line.board.modes.mode is not Mode.ABORT:
                is_cleared = (
                    self.cleared[:2] == (sequencer, sequencer.revision) and burn.start < self.cleared[2]
                )
                self.problems += [] if is_cleared else [f"an uncleared burn at {burn.start}"]
            commit(sequencer)

        self.problems = []
        self.patch.setattr(Sequencer, "clear", clearing)
        self.patch.setattr(Sequencer, "_commit_node", committing)

    def hear_event(self, event):
        assert event.event != EventId.TASK_FAILED
        if event.event == EventId.GOAL_MISSED:
            self.has_missed = True
        if event.event == EventId.ABORTED:
            self.retreat, self.retreat_s = self.flight.station.latest(RetreatReady), event.time_s
            is_suspended = self.mode == Mode.SAFE and self.line.board.responses.denied > 0
            self.may_go_on = not event.value and (
                is_suspended or (self.mode == Mode.ABORT and self.may_go_on)
            )
        if event.event == EventId.MODE_CHANGED:
            if self.mode == Mode.ABORT and not self.commanding:
                assert self.may_go_on, "an abort ended by itself"
                assert event.time_s > self.busy_until_s(), "the mission went on during a retreat"
                self.retreat = None
            assert not (self.has_missed and event.value == Mode.TRANSFER), "a leg started after a missed goal"
            self.mode = Mode(int(event.value))

    def hear_cut_off(self, order):
        if order.burn_id not in self.orders and self.mode == Mode.ABORT and not self.commanding:
            assert order.time_s >= self.busy_until_s(), "a retreat was cut off"
        self.orders[order.burn_id] = order

    def busy_until_s(self):
        fires = (
            order for order in self.orders.values() if type(order) is Fire and order.time_s > self.retreat_s
        )
        return max((order.time_s + order.duration_s for order in fires), default=-math.inf)

    def hear_fire(self, order):
        if self.orders.setdefault(order.burn_id, order) is not order:
            assert self.orders[order.burn_id] == order, "a burn's number was used again"
            return
        twins = [other for other in self.orders.values() if other[1:] == order[1:]]
        assert twins == [order], "a burn was ordered twice"
        if self.mode == Mode.ABORT:
            return
        assert order.time_s >= NO_BURN_S[1] or order.time_s + order.duration_s <= NO_BURN_S[0]
        self.nodes.append(self.line.board.sequencer.last_node_s)

    def run(self, seconds):
        for _ in range(seconds):
            if not self.flight.over:
                self.flight.step()

    @initialize(seconds=st.sampled_from([19, 25, 290, 370]))
    def begin(self, seconds):
        self.run(seconds)

    @rule(seconds=st.sampled_from([1, 2, 5, 12, 30, 100]))
    def wait(self, seconds):
        self.run(seconds)

    @precondition(lambda self: not self.flight.over)
    @rule(command=COMMANDS)
    def command(self, command):
        self.commanding, missed = command, self.has_missed
        self.has_missed = missed and type(command) is not packets.Resume
        order = self.flight.station.submit(command)
        self.run(1)
        if order.outcome == Outcome.DONE and type(command) is not packets.Abort:
            self.retreat = None
            if self.mode == Mode.ABORT:  # the mode follows once navigation is good
                self.mode = Mode.SAFE
        self.commanding = None

    @precondition(lambda self: not self.flight.over)
    @rule(fault=FAULTS)
    def fault(self, fault):
        self.flight.inject(fault.at(self.flight.time_s))
        self.has_lost_an_axis |= isinstance(fault, faults.ThrusterDead)  # the retreat may then be another
        self.last_fault_s = max(self.last_fault_s, self.flight.time_s + fault.duration_s)
        self.run(1)

    @rule(point=st.integers(0, 5))
    def restart(self, point):
        self.line.points_left = point
        self.run(1)
        self.line.points_left = None
        self.mode = self.line.board.modes.mode if self.mode != Mode.ABORT else self.mode

    @precondition(lambda self: self.retreat is not None and self.flight.time_s < 4000)
    @rule()
    def see_the_retreat_through(self):
        """Once the faults are over, the whole delta-v comes, and the drift is safe."""
        self.run(int(max(self.last_fault_s - self.flight.time_s, 0)) + 400)
        if self.retreat is None:  # it was delivered, and its suspension is over
            return
        assert self.line.board.modes.state.name == "ABORTED"
        burns = [burn for burn in self.flight.world.delivered if burn.time_s > self.retreat_s]
        delivered = math.hypot(*(sum(burn.dv_m_s[axis] for burn in burns) for axis in range(3)))
        assert delivered > 0.9 * math.hypot(*self.retreat[1:4]) or self.has_lost_an_axis
        assert self.flight.world.min_range_m > 50
        self.retreat = None

    @invariant()
    def every_burn_but_a_retreat_was_cleared(self):
        assert self.problems == []

    @invariant()
    def burns_keep_their_spacing(self):
        times = sorted(set(self.nodes))
        assert all(later - earlier > SPACING_S - 1e-6 for earlier, later in pairwise(times))


@pytest.mark.parametrize(("examples", "steps"), [(40, 20), pytest.param(1000, 40, marks=pytest.mark.slow)])
def test_the_invariants_hold(examples, steps):
    chosen = settings(
        max_examples=examples,
        stateful_step_count=steps,
        deadline=None,
        phases=[Phase.generate],
        derandomize=True,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(Board, settings=chosen)
