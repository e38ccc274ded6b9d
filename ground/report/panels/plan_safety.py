"""Whether a plan is safe, in words."""

from ground.planning.rendezvous import Plan
from ground.report.page import Account
from ground.report.plan_tables import Checked, closing_findings
from ground.scenario.model import Scenario
from ground.verdict.clearances import CUT_SHORT, stages

__all__: list[str] = []


def safety_account(scenario: Scenario, found: Plan, checked: Checked) -> Account:
    """It claims only what was checked, and names what was not."""
    least: dict[str, float] = {}
    for _, item in checked:
        if item.rule != "hover":  # which is a goal
            least[item.rule] = min(item.margin_m, least.get(item.rule, item.margin_m))
    rules = []
    for rule, margin_m in least.items():
        is_kept = round(margin_m, 3) >= 0
        room = f"with {margin_m:z,.3f} m to spare" if is_kept else f"by {-margin_m:,.3f} m"
        rules.append((is_kept, f"the {rule} rule {room}"))
    if closings := [finding.passed for _, finding in closing_findings(scenario, found)]:
        rules.append((all(closings), "the limit on closing speed"))
    if not rules:
        return Account(
            [("Safety", "The scenario sets no safety rule, so the plan's safety was not checked.")]
        )
    if broken := [rule for kept, rule in rules if not kept]:
        return Account([("Not safe", f"Flown in the truth, the plan breaks {_listed(broken)}.")])
    kept = _listed([rule for _, rule in rules])
    sentences = [f"The plan is safe by the scenario's rules. Flown in the truth, it keeps {kept}."]
    if unguarded := [stage.leg.name for stage in stages(scenario) if not stage.safety.drift_orbits]:
        where = f" in {_listed([f'“{name}”' for name in unguarded])}" * ("passive safety" in least)
        sentences.append(f"No rule covers the drift after a loss of thrust{where}.")
    if any(item.cut_short for _, item in checked):
        sentences.append(f"{CUT_SHORT}.")
    if scenario.docking:
        sentences.append("The plan ends before the final approach.")
    return Account([("Safe", " ".join(sentences))])


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
