"""Any bytes, in reads of any size, give just the packets that a reader built on the cobs library finds."""

import zlib

from cobs import cobs

from c_kernels._flight import ffi, lib
from fsw.link import packets
from tests.fsw.wired import coasting, framed


def seeds() -> list[bytes]:
    frames = framed(*coasting(1.0), packets.Hello(), packets.LoadTable(0, 192, bytes(range(1, 193))))
    signed = bytes.fromhex("1020 c000 0000 01") + b"\1" * lib.HM_TRAILER
    return [b"\x09" + signed, b"\x07" + frames, b"\xff" + frames, b"\x20" + b"\x01" * 300 + b"\0" + frames]


def with_crc(packet: bytes) -> bytes:
    return cobs.encode(packet + zlib.crc32(packet).to_bytes(4, "big")) + b"\0"


def deframed(data: bytes, read_bytes: int = 4096):
    """The packets that the kernel finds, and its counters."""
    deframer, found = ffi.new("hm_deframer *"), []
    for start in range(0, len(data), read_bytes):
        part = data[start : start + read_bytes]
        buffer = ffi.new(f"uint8_t[{len(part)}]", list(part))  # no byte to spare, for the address sanitizer
        while (result := lib.hm_deframe(deframer, buffer, len(part))) >= 0:
            found.append(ffi.buffer(deframer.packet)[: result // lib.HM_IDENTITIES])
            assert result % lib.HM_IDENTITIES == int.from_bytes(found[-1][:2], "big")
    return found, deframer


def _sound_packet(frame: bytes) -> bytes | None:
    try:
        decoded = cobs.decode(frame)
    except cobs.DecodeError:
        return None
    packet, crc = decoded[:-4], int.from_bytes(decoded[-4:], "big")
    if not (7 <= len(packet) <= lib.HM_MAX_PACKET and zlib.crc32(packet) == crc):
        return None
    version, grouping, length = packet[0] >> 5, packet[2] >> 6, int.from_bytes(packet[4:6], "big")
    fits = len(packet) - (7 + length) in (0, lib.HM_TRAILER)
    return packet[: 7 + length] if fits and (version, grouping) == (0, 3) else None


def check(data: bytes) -> None:
    read_bytes, body = int.from_bytes(data[:1], "big") + 1, data[1:]
    # A fuzzer cannot guess a CRC, so the same bytes go once more with a right one.
    stream = body + b"\0" + with_crc(body)
    frames = [frame for frame in stream.split(b"\0") if frame]
    found, counts = deframed(stream, read_bytes)
    assert found == [packet for frame in frames if (packet := _sound_packet(frame))]
    dropped = counts.too_short + counts.too_long + counts.corrupt + counts.bad_header
    assert (counts.accepted, dropped) == (len(found), len(frames) - len(found))
