import math

import pytest

from c_kernels._flight import lib
from fsw.link.packets import Event, EventId
from ground.station.events import event_detail, event_line


@pytest.mark.parametrize(
    ("event", "value", "detail"),
    [
        (EventId.PLAN_REJECTED, lib.HM_TOO_MUCH_THRUST, "too much thrust"),
        (EventId.SOLVER_FAILED, lib.HM_ITERATION_CAP, "iteration cap"),
        (EventId.SOLVER_FAILED, 99, "value 99"),
    ],
)
def test_a_kernels_code_is_shown_by_its_name(event, value, detail):
    assert event_detail(Event(0.0, event, 1, float(value))) == detail


@pytest.mark.parametrize("value", [-1.0, 1e300, math.nan, math.inf])
def test_any_event_with_any_value_makes_a_line(value):
    for event in EventId:
        assert event.name.lower().replace("_", " ") in event_line(Event(math.nan, event, 1, value))
