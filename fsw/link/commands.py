"""Commands are acknowledged, and executed once however often they arrive."""

from collections.abc import Callable, Mapping
from typing import Any

from fsw.link.dictionary import Packet
from fsw.link.endpoint import Endpoint
from fsw.link.events import Events
from fsw.link.packets import Ack, DumpTable, EventId, Outcome

__all__: list[str] = []

# Numbers are 32 bits. From this one on they may start again, at any number in the lower half.
WRAP_FROM = 2**32 - 2**16
# After that, a late copy of a high number is known as such for this many commands.
_WRAP_REMEMBERED = 256


def next_command_id(last_id: int) -> int:
    return last_id + 1 if last_id < WRAP_FROM else 1


class Commands:
    def __init__(
        self, actions: Mapping[type[Packet], Callable[[Any], Outcome]], link: Endpoint, events: Events
    ) -> None:
        self._actions, self._link, self._events = actions, link, events
        self.last_id = 0
        self.before_answer: Callable[[], None] = lambda: None
        self.last_outcome = Outcome.OUTDATED
        self._wrapped_from = self._since_wrap = 0
        for command in actions:
            link.handlers[command] = self._receive

    @property
    def announced_id(self) -> int:
        """The number to count on from, for a ground that may not know of the wrap."""
        return next_command_id(self.last_id) - 1

    def _is_new(self, command_id: int) -> bool:
        if self.last_id >= WRAP_FROM and command_id < 2**31:
            self._wrapped_from, self._since_wrap = self.last_id, 0
            return True
        is_late_copy = self._since_wrap < _WRAP_REMEMBERED and 2**31 <= command_id <= self._wrapped_from
        return command_id > self.last_id and not is_late_copy

    def _receive(self, command: Any) -> None:
        # A dump changes nothing, and its answer may be what was lost.
        if self._is_new(command.command_id) or (
            command.command_id == self.last_id and type(command) is DumpTable
        ):
            self.last_id = command.command_id
            self._since_wrap = min(self._since_wrap + 1, _WRAP_REMEMBERED)
            self.last_outcome = self._actions[type(command)](command)
            if self.last_outcome is not Outcome.DONE:
                self._events.report(EventId.COMMAND_REFUSED, self.last_outcome)
            self.before_answer()
        outcome = self.last_outcome if command.command_id == self.last_id else Outcome.OUTDATED
        self._link.send(Ack(command.command_id, outcome))
