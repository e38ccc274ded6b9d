"""What an emulator flies in place of a shipped scenario that would take it too long."""

from ground.scenario.load import load
from ground.scenario.text import scenario_text
from tests.vehicles import from_gap, shipped


def saved_final_approach(folder):
    """`docking` from its hold point at 100 m to contact. What comes before is much as in `approach`."""
    path = folder / "final-approach.toml"
    path.write_text(scenario_text(load(from_gap(shipped("docking")))))
    return path
