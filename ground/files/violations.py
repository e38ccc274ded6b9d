"""A broken path constraint, in words."""

from fsw.link.packets import Rule, Violation

__all__: list[str] = []

_RULES = {
    Rule.CORRIDOR: "the corridor",
    Rule.KEEP_OUT: "the keep-out zone",
    Rule.PASSIVE_SAFETY: "passive safety",
    Rule.CLOSING_SPEED: "the limit on closing speed",
    Rule.HOVER: "the hover region",
}


def describe_violation(violation: Violation, from_s: float = 0.0) -> str:
    rule, unit = Rule(violation.rule), "m/s" if violation.rule == Rule.CLOSING_SPEED else "m"
    where = f"{violation.depth_m:.3g} {unit} at t = {violation.at_s + from_s:,.0f} s"
    if violation.bare_depth_m:
        return (
            f"it breaks {_RULES[rule]} by {where}, or by {violation.bare_depth_m:.3g} {unit} without margins"
        )
    return f"it falls short of the margin on {_RULES[rule]} by {where}"
