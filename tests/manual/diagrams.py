"""The manual's diagrams. Those that show data take it from the planner and the simulator."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, Polygon, Rectangle

import homing
from ground.planning.rendezvous import plan
from ground.report.charts.palette import BLUE, GREEN, RED, SKY
from tests.manual.screenshots import IMAGES

GREY = "#666666"
ZONE = {"facecolor": RED, "edgecolor": RED, "alpha": 0.25}


def finish(figure, name):
    figure.savefig(IMAGES / name, dpi=110)


def sketches(titles, height):
    figure = Figure((12, height), layout="constrained")
    panels = figure.subplots(1, len(titles))
    for panel, title in zip(panels, titles, strict=True):
        panel.set(title=title, aspect="equal", xlim=(-2.4, 2.4), ylim=(-2, 1.6))
        panel.set_axis_off()
    return figure, panels


def arrow(panel, start, step, label, colour):
    start, step = np.array(start), np.array(step)
    style = {"arrowstyle": "-|>", "color": colour, "lw": 2, "shrinkA": 0, "shrinkB": 0}
    panel.annotate("", start + step, start, arrowprops=style)
    across = "left" if step[0] > 0 else "right" if step[0] < 0 else "center"
    up = "bottom" if step[1] > 0 else "top" if step[1] < 0 else "center"
    panel.text(*(start + 1.06 * step), label, color=colour, ha=across, va=up)


def note(panel, x, y, text, colour=GREY):
    panel.text(x, y, text, color=colour, ha="center", va="center")


def target(panel, at=(0, 0)):
    panel.plot(*at, "k*", markersize=13, zorder=5)


def frames(_):
    """The target flies to the right with the Earth below, so the orbit normal points into the page."""
    figure, (lvlh, rtn, body) = sketches(("LVLH", "RTN", "Body axes, on a V-bar approach"), 3.5)
    for panel in (lvlh, rtn):
        panel.add_patch(Circle((0, -6), 4.6, color=SKY, alpha=0.3))
        panel.add_patch(Circle((0, -6), 6.3, fill=False, color=GREY, linestyle=":"))
        note(panel, 0, -1.75, "Earth")
        note(panel, -1.7, -0.2, "orbit")
        target(panel, (0, 0.3))
    arrow(lvlh, (0, 0.3), (1.1, 0), "x, V-bar", BLUE)
    arrow(lvlh, (0, 0.3), (0, -1.1), "z, R-bar", BLUE)
    note(lvlh, -1.1, 0.7, "y is out of the page", BLUE)
    arrow(rtn, (0, 0.3), (1.1, 0), "T", GREEN)
    arrow(rtn, (0, 0.3), (0, 0.9), "R", GREEN)
    note(rtn, -1.2, 0.7, "N is into the page", GREEN)
    body.add_patch(Polygon([(1.2, 0), (-2.4, 0.95), (-2.4, -0.95)], color=SKY, alpha=0.25))
    body.add_patch(Rectangle((-2, -0.35), 0.9, 0.7, facecolor="white", edgecolor=GREY))
    body.add_patch(Rectangle((1.3, -0.55), 1.05, 1.1, facecolor="white", edgecolor=GREY))
    body.plot([-1.05, 1.25], [0, 0], "ks", markersize=6)
    body.annotate("", (-1.05, 0.75), (1.25, 0.75), arrowprops={"arrowstyle": "<->", "color": GREY})
    note(body, 0.1, 0.95, "gap, from port to port")
    note(body, -1.6, 0.52, "chaser")
    note(body, 1.85, -0.8, "target")
    note(body, 0.2, -0.6, "corridor", BLUE)
    target(body, (1.85, 0))
    arrow(body, (-1.55, 0), (1.1, 0), "x", RED)
    arrow(body, (-1.55, 0), (0, -1.1), "z", RED)
    finish(figure, "frames.png")


def primer(_):
    """PRISMA's approach in less time, in the linear model: the primer's norm touches 1 at each burn."""
    shipped = homing.load("prisma-a")
    scenario = homing.load(
        {
            "target": {"a_km": shipped.target.a_km, "e": shipped.target.e},
            "start": {"position_m": shipped.start.position_m},
            "goal": {"time_orbits": 2.5, "position_m": shipped.goal.position_m},
            "guidance": {"cost": "l2", "nodes": "free", "model": "linear"},
        }
    )
    found, times_s = plan(scenario), np.linspace(0, scenario.goal.time_s, 800)
    burns_s = [burn.time_s for burn in found.burns]
    figure = Figure((10, 3), layout="constrained")
    panel = figure.subplots()
    panel.axhline(1, color=GREY, linestyle="--", linewidth=1)
    panel.plot(times_s, np.linalg.norm(found.primer(times_s), axis=1), color=BLUE, label="primer vector")
    panel.plot(burns_s, np.linalg.norm(found.primer(burns_s), axis=1), "o", color=RED, label="burns")
    panel.set(xlabel="time, s", ylabel="norm of the primer vector", ylim=(0, 1.1))
    panel.legend(loc="lower right")
    finish(figure, "primer.png")


def zones(_):
    titles = "Corridor and closing speed", "Keep-out zone and its tangent plane", "Safe for all time"
    figure, (corridor, zone, tube) = sketches(titles, 3.5)
    corridor.add_patch(Polygon([(1.6, 0), (-2.4, 1.3), (-2.4, -1.3)], color=SKY, alpha=0.3))
    corridor.plot([-2.4, 1.6], [0, 0], ":", color=GREY)
    corridor.plot([-1.5, 2], [-0.55, 0], color=GREY, linewidth=0.8)
    corridor.plot(-1.5, -0.55, "o", color=BLUE)
    arrow(corridor, (-1.5, -0.55), (0.7, 0.8), "v", BLUE)
    arrow(corridor, (-0.4, 0.65), (0.16, 0.5), "n", GREY)
    note(corridor, 1.6, 0.25, "apex")
    note(corridor, 0, -1.6, "The closing speed is the part of v\nalong the line to the target.")
    target(corridor, (2, 0))

    zone.add_patch(Ellipse((0.7, 0.4), 2.6, 1.5, **ZONE))
    target(zone, (0.7, 0.4))
    touch, normal = np.array([0.7 - 1.3 * 0.8, 0.4 - 0.75 * 0.6]), np.array([-0.8 / 1.3, -0.6 / 0.75])
    normal /= np.linalg.norm(normal)
    along = np.array([-normal[1], normal[0]])
    zone.plot(*np.transpose([touch - 1.9 * along, touch + 1.6 * along]), color=GREY)
    ends = np.array([touch + 0.45 * normal - 1.3 * along, touch + 0.7 * normal + 0.5 * along])
    zone.plot(*ends.T, "o-", color=BLUE)
    arrow(zone, touch - 0.4 * along, 0.3 * normal, "n", GREY)
    note(zone, *(ends[0] + (-0.05, -0.45)), "no\nburn", BLUE)
    note(zone, *(ends[1] + (-0.75, -0.05)), "whole burn", BLUE)
    note(zone, 0, -1.6, "If both drifts are beyond one plane,\nso is that of every partial burn.")

    tube.add_patch(Circle((0, 0.2), 0.6, **ZONE))
    tube.add_patch(Ellipse((0, 0.2), 3, 2.1, fill=False, color=BLUE, linewidth=1.5))
    target(tube, (0, 0.2))
    note(tube, 1.85, 1.05, "the drift", BLUE)
    note(
        tube, 0, -1.6, "Seen along the track, the drift circles the\nzone, however far ahead or behind it is."
    )
    finish(figure, "zones.png")
