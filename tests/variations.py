"""Shipped scenarios with some keys changed."""

from msgspec import structs

from ground.scenario.load import load_scenario


def varied(name, **tables):
    """Each keyword is a table's name, with a dictionary of its new keys, or else its whole new value."""
    scenario = load_scenario(name) if isinstance(name, str) else name
    for table, change in tables.items():
        new = structs.replace(getattr(scenario, table), **change) if isinstance(change, dict) else change
        scenario = structs.replace(scenario, **{table: new})
    return scenario


def exact_and_linear(name, **guidance):
    """As the sources pose it: impulses, the linear model and an exact goal."""
    return varied(
        name,
        goal={"tolerance_m": None, "tolerance_m_s": None},
        chaser={"min_burn_m_s": None},
        guidance={"model": "linear", **guidance},
    )
