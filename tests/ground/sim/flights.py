"""Scenarios for the simulator's tests."""

from tests.variations import varied

IDEAL = {
    "chaser": {"valve_delay_s": None, "rise_time_s": None, "min_on_time_s": None, "throttle": True},
    "sensors": dict.fromkeys(
        ("accelerometer_noise_m_s2", "accelerometer_bias_m_s2", "relative_correlated_m")
    ),
}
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
    """A shipped scenario with ideal valves and accelerometer, and some keys of some tables replaced."""
    return varied(varied(name, **IDEAL), **tables)
