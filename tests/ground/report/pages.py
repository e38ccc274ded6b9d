"""Pages to test, and their figures read back."""

import json
import re
from base64 import b64decode

import numpy as np

from fsw.link.packets import Attitude
from ground.flight import Flight
from ground.report.flight import write_flight_report
from ground.station.link import Station
from hil.in_process import in_process_board

MARKUP = '</script><a href="http://127.0.0.1:9/">$x^$</a> &lt; %{x}'


def flight_page(folder, scenario, until_s=None, each_second=None):
    with in_process_board() as line:
        flight = Flight(scenario, 0, Station(line))
        flight.start()
        flight.each_second += [each_second] if each_second else []
        if until_s is not None:
            while flight.time_s < until_s:
                flight.step()
            flight.stop("<b>Lost</b>")
        write_flight_report(folder / "report.html", flight, flight.run())
    return folder / "report.html"


def reporting(quaternion_of):
    """A hook that gives the history an attitude each second, as a vehicle's board would."""
    return lambda flight: flight.history._attitude(
        Attitude(flight.time_s, *quaternion_of(flight), 0, 0, 0, 0)
    )


def without_scripts(path):
    return path.read_text("utf-8").partition("<script")[0]


def figures_of(path):
    """Plotly's figures, with their arrays unpacked."""
    page = path.read_text("utf-8")
    shared, figures = (re.search(f'id="{name}">(.*?)</script>', page)[1] for name in ("shared", "figures"))
    shared = json.loads(
        shared, object_hook=lambda item: np.frombuffer(b64decode(item["base64"]), item["kind"])
    )
    return json.loads(figures, object_hook=lambda item: shared[item["shared"]] if "shared" in item else item)


def drawn(traces, label):
    """The points of each trace with this label."""
    return [
        np.column_stack([trace[axis] for axis in "xyz" if axis in trace])
        for trace in traces
        if trace.get("name") == label
    ]
