"""Packets to frames and back, in buffers made once. Both ends of the link use this."""

from collections.abc import Callable

from c_kernels._flight import ffi, lib
from fsw.link import packets as _declared  # noqa: F401  (fills the dictionary)
from fsw.link.authentication import Signer, Verifier
from fsw.link.dictionary import BY_APID, BY_TYPE, Packet

__all__ = ["Decoder", "Encoder"]

HEADER_BYTES = 6
BUFFER_BYTES = 4096
_UNSEGMENTED = 0xC000
_COUNT_MASK = 0x3FFF
# By what the deframer returns for each: its identity and size.
_LAYOUTS = {
    layout.identification + lib.HM_IDENTITIES * layout.whole.size: layout for layout in BY_APID.values()
}
_LAST_ROOM: int = BUFFER_BYTES - lib.HM_MAX_FRAME


class Encoder:
    """Collects frames until the owner has written `pending()` and called `sent()`. With a key, it signs."""

    def __init__(self, key: bytes | None = None) -> None:
        self.signer = Signer(key) if key else None
        self.size = 0
        self.unsent = 0
        self._counts = dict.fromkeys(BY_APID, 0)
        self._packet = memoryview(bytearray(lib.HM_MAX_FRAME))
        self._packet_c = ffi.from_buffer("uint8_t[]", self._packet.obj)
        self._frames = memoryview(bytearray(BUFFER_BYTES))
        self._frames_c = ffi.from_buffer("uint8_t[]", self._frames.obj)

    def add(self, packet: Packet) -> None:
        """Queue a packet. If the buffer is full it is dropped, and counted in `unsent`."""
        layout = BY_TYPE[type(packet)]
        count = self._counts[layout.apid]
        self._counts[layout.apid] = (count + 1) & _COUNT_MASK
        if self.size > _LAST_ROOM:
            self.unsent += 1
            return
        size = layout.whole.size
        layout.whole.pack_into(
            self._packet, 0, layout.identification, _UNSEGMENTED | count, size - HEADER_BYTES - 1, *packet
        )
        if self.signer:
            size = self.signer.sign(layout.apid, self._packet, size)
        self.size = lib.hm_frame(self._packet_c, size, self._frames_c, self.size)

    def pending(self) -> memoryview:
        return self._frames[: self.size]

    def sent(self, size: int) -> None:
        self.size -= size
        if self.size:
            ffi.memmove(self._frames_c, self._frames_c + size, self.size)


class Decoder:
    """Read into `buffer`, call `filled()`, then take packets from `next()` until it gives None."""

    def __init__(self, verifier: Verifier | None = None) -> None:
        self._verifier = verifier if verifier and verifier.key else None
        self.buffer = memoryview(bytearray(BUFFER_BYTES))
        self.deframer = ffi.new("hm_deframer *")
        self.refused = 0  # sound frames that are not in the dictionary
        self.on_frame: Callable[[memoryview], None] | None = None  # shown each sound frame's packet
        self._buffer_c = ffi.from_buffer("uint8_t[]", self.buffer.obj)
        self._packet = memoryview(ffi.buffer(self.deframer.packet))
        self._size = 0

    def filled(self, size: int) -> None:
        self._size = size

    def next(self) -> Packet | None:
        while (found := lib.hm_deframe(self.deframer, self._buffer_c, self._size)) >= 0:
            if self.on_frame:
                self.on_frame(self._packet)
            layout = _LAYOUTS.get(found)
            if layout is None:
                self.refused += 1
            elif self._verifier is None or self._verifier.accepts(
                layout.apid, self._packet, layout.whole.size, self.deframer.has_trailer != 0
            ):
                return tuple.__new__(layout.packet, layout.body.unpack_from(self._packet, HEADER_BYTES))
        self._size = 0
        return None

    def feed(self, data: bytes | memoryview) -> list[Packet]:
        """Every packet that `data` completes. This allocates, so it is for the ground."""
        packets = []
        for start in range(0, len(data), BUFFER_BYTES):
            part = data[start : start + BUFFER_BYTES]
            self.buffer[: len(part)] = part
            self.filled(len(part))
            while (packet := self.next()) is not None:
                packets.append(packet)
        return packets

    @property
    def dropped(self) -> int:
        """Frames that were damaged, or too short or long to be packets."""
        counts = self.deframer
        return int(counts.too_short + counts.too_long + counts.corrupt + counts.bad_header)

    def forget_counts(self) -> None:
        counts = self.deframer
        counts.accepted = counts.too_short = counts.too_long = counts.corrupt = counts.bad_header = 0
        counts.gaps = self.refused = 0
        for apid in BY_APID:
            counts.expected[apid] = 0
