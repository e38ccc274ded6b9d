"""Transfers shared by the tests and the benchmark. Orbits and constants are those of Haberkorn (2004)."""

import math
from dataclasses import replace

import numpy as np

from ground.analysis.low_thrust import Transfer
from ground.astro.orbit import EARTH_RADIUS, G0, Elements

GEO = Elements(42_165e3, 0)
# The thesis rounds 1 / (Isp g0) to 0.0142 h/Mm.
THESIS_ISP_S = 1e6 / 3600 / 0.0142 / G0
NOMINAL_I_DEG = math.degrees(2 * math.atan(0.0612))
# Least longitude times thrust, in N rad, on which its tables are built.
LONGITUDE_LAW = 267.538
# Semi-latus rectum in Mm, and eccentricity.
SHAPES = {
    "nominal": (11.625, 0.75),
    "minus5": (11.04375, 0.7125),
    "plus5": (12.20625, 0.7875),
    "set1": (11.625, 0.5),
    "set2": (20.0, 0.75),
    "set3": (20.0, 0.5),
}


def start_orbit(shape="nominal", i_deg=NOMINAL_I_DEG):
    p_mm, e = SHAPES[shape]
    return Elements(p_mm * 1e6 / (1 - e * e), e, math.radians(i_deg), true_anomaly=math.pi)


def thesis(thrust_n, shape="nominal", i_deg=NOMINAL_I_DEG, **question):
    start = start_orbit(shape, i_deg)
    return Transfer(start=start, goal=GEO, mass_kg=1500, thrust_n=thrust_n, isp_s=THESIS_ISP_S, **question)


def table_revolutions(thrust_n, factor=1.77, law=LONGITUDE_LAW):
    return factor * law / thrust_n / math.tau


def random_transfer(seed):
    """To geostationary orbit from a perigee 2,000 to 25,000 km up, with every angle drawn."""
    draw = np.random.default_rng(seed).uniform
    e, perigee = draw(0, 0.75), EARTH_RADIUS + draw(2000e3, 25_000e3)
    start = Elements(perigee / (1 - e), e, math.radians(draw(0, 30)), *draw(0, math.tau, 3))
    thrust_n = math.exp(draw(math.log(0.5), math.log(10)))
    return replace(thesis(thrust_n, revolutions_factor=draw(1.3, 3)), start=start, isp_s=2000)
