"""Regression tests of the flight software. Run them with `pytest`, or on a board with `--hil-port DEV`."""

from homing import EnterSafe, Outcome, Resume, SensorOutage


def test_no_burn_starts_on_stale_navigation(rig):
    rig.fly("atv", until_s=600)
    rig.inject(SensorOutage("relative_gnss"))
    stale = rig.await_event("navigation_stale", within_s=60)
    rig.run()
    assert rig.burns(since=stale.time_s + 2) == []


def test_it_arrives_after_a_minute_in_safe_mode(rig):
    rig.fly("atv", until_s=900, seed=7)
    assert rig.send(EnterSafe()) == Outcome.DONE
    rig.await_mode("safe", within_s=5)
    rig.run(for_s=60)
    rig.send(Resume())
    rig.assert_passed()
    rig.assert_no_event("task_failed")
