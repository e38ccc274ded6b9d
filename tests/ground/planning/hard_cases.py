"""Missions on which a keep-out search with few starts goes wrong."""

from pathlib import Path

from ground.scenario.load import load_scenario
from tests.variations import varied

FOLDER = Path(__file__).parent / "cases"


def case(name, **tables):
    return varied(load_scenario(str(FOLDER / f"{name}.toml")), **tables)


def linear_case(name, nodes):
    impulses = {"thrust_n": None, "min_burn_m_s": None}
    return case(name, guidance={"nodes": nodes, "model": "linear"}, chaser=impulses)
