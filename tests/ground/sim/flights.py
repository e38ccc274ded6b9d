"""Scenarios for the simulator's tests."""

from msgspec import structs

from ground.scenario.load import load_scenario

NO_ERRORS = {"thrust_error": None, "pointing_error_deg": None}
NO_NOISE = dict.fromkeys(
    (
        "relative_position_m",
        "relative_velocity_m_s",
        "absolute_position_m",
        "absolute_velocity_m_s",
        "accelerometer_scale_error",
    ),
    (0.0, 0.0, 0.0),
)


def changed(name, **tables):
    """A shipped scenario with some keys of some tables replaced."""
    scenario = load_scenario(name)
    replaced = {table: structs.replace(getattr(scenario, table), **keys) for table, keys in tables.items()}
    return structs.replace(scenario, **replaced)
