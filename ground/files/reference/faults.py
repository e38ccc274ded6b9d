"""The tables of modes and of fault responses as Markdown, from the board's own."""

from collections.abc import Collection

from fsw.safety.modes import EVERY_STATE, REPORTED, TRANSITIONS, State
from fsw.safety.responses import RESPONSES
from ground.files.needs import lacking_words
from ground.files.reference.packets import row

__all__: list[str] = []


def _names(states: Collection[State]) -> str:
    if len(states) <= len(EVERY_STATE) - 3:
        return ", ".join(state.name.lower() for state in sorted(states))
    others = EVERY_STATE.difference(states)
    return f"any but {_names(others)}" if others else "any"


def fault_reference() -> str:
    lines = ["## Reference", "", "### Transitions", ""]
    lines += ["| Trigger | From | To | Mode reported |", "|---|---|---|---|"]
    for trigger, sources, target in TRANSITIONS:
        mode = REPORTED[target].name.lower() if target in REPORTED else "as before"
        lines.append(row(f"`{trigger.name.lower()}`", _names(sources), target.name.lower(), mode))
    lines += ["", "### Responses", ""]
    lines += [
        "| Monitor | Measures | Limit | Persistence | Event | Denies | Action | In |",
        "|---|---|--:|--:|---|---|---|---|",
    ]
    for monitor, response in RESPONSES.items():
        events = ", then ".join(
            f"`{event.name.lower()}`" for event in (response.event, response.cleared) if event
        )
        numbers = f"{response.limit:g}", str(response.persistence)
        lines.append(
            row(
                f"`{monitor.name.lower()}`",
                response.measures,
                *numbers,
                events,
                lacking_words(response.denies or 0),
                response.action.value,
                _names(response.states),
            )
        )
    return "\n".join(lines) + "\n"
