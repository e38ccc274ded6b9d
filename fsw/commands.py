"""Commands are acknowledged, and executed once however often they arrive."""

from collections.abc import Callable, Mapping
from typing import Any

from fsw.events import Events
from fsw.link.dictionary import Packet
from fsw.link.endpoint import Endpoint
from fsw.link.packets import Ack, DumpTable, EventId, Outcome

__all__: list[str] = []


class Commands:
    def __init__(
        self, actions: Mapping[type[Packet], Callable[[Any], Outcome]], link: Endpoint, events: Events
    ) -> None:
        self._actions, self._link, self._events = actions, link, events
        self.last_id = 0
        self.before_answer: Callable[[], None] = lambda: None
        self.last_outcome = Outcome.OUTDATED
        for command in actions:
            link.handlers[command] = self._receive

    def _receive(self, command: Any) -> None:
        # A dump changes nothing, and its answer may be what was lost.
        if command.command_id > self.last_id or (
            command.command_id == self.last_id and type(command) is DumpTable
        ):
            self.last_id = command.command_id
            self.last_outcome = self._actions[type(command)](command)
            if self.last_outcome is not Outcome.DONE:
                self._events.report(EventId.COMMAND_REFUSED, self.last_outcome)
            self.before_answer()
        outcome = self.last_outcome if command.command_id == self.last_id else Outcome.OUTDATED
        self._link.send(Ack(command.command_id, outcome))
