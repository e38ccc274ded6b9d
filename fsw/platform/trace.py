"""On the wall clock, the board reports where each packet fell among its frames, so that a flight replays.

The other things that real time decides are events already: a step of the clock, an overrun, a reopened port.
"""

import math
import struct

from fsw.link.dictionary import BY_TYPE
from fsw.link.endpoint import Endpoint
from fsw.link.packets import Reset, Started, Trace, Traced
from fsw.platform.executive import FRAMES_A_SECOND, Executive

__all__: list[str] = []

# A packet's first four bytes hold its APID and its sequence count, which tell it from its neighbours.
PACKET_NAME = struct.Struct(">I")
SAVE_MASK = 0xFFFFFFFF
_UPLINK = 0x1000 << 16
_RESET = BY_TYPE[Reset].identification


class Saves:
    """What the trace needs of the saved state; as it stands, that of a board which keeps none."""

    sequence = 0  # the number of the last save
    damaged = 0


class Tracer:
    def __init__(self, executive: Executive, link: Endpoint, saves: Saves) -> None:
        self._executive, self._link, self._saves = executive, link, saves
        link.decoder.on_frame = self._note_packet
        link.send(Started(saves.sequence & SAVE_MASK, saves.damaged))

    def note(self, what: Traced, value: int) -> None:
        frame = self._executive.frame
        self._link.send(Trace(math.nan if frame is None else frame / FRAMES_A_SECOND, what, value))

    def _note_packet(self, packet: memoryview) -> None:
        (name,) = PACKET_NAME.unpack_from(packet)
        if name & _UPLINK:  # or a line that echoes would keep a trace going round for ever
            if name >> 16 == _RESET:
                self.note(Traced.SAVE, self._saves.sequence & SAVE_MASK)
            self.note(Traced.PACKET, name)
