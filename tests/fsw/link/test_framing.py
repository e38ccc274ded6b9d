"""Frames: read by outside libraries, split, joined, cut short and corrupted."""

import random
import struct
import zlib

import pytest
from cobs import cobs
from hypothesis import given, settings
from hypothesis import strategies as st
from spacepackets.ccsds.spacepacket import PacketType, SequenceFlags, SpacePacketHeader

from c_kernels._flight import ffi, lib
from fsw.link import packets
from fsw.link.codec import BUFFER_BYTES, Decoder, Encoder
from fsw.link.dictionary import BY_APID, BY_TYPE, Kind
from tests.fsw.wired import coasting, framed
from tests.fuzz.targets.deframer import deframed, with_crc

SAMPLE = [
    *coasting(3.0),
    packets.Hello(),
    packets.LoadTable(0, 192, bytes(range(1, 193)), 7),
    packets.Tock(0.0),
]
FIELD_VALUES = {"f": st.floats(width=32, allow_nan=False), "d": st.floats(allow_nan=False)}


def values_of(field):
    size = struct.calcsize(field.code)
    if field.code.endswith("s"):
        return st.binary(min_size=size, max_size=size)
    return FIELD_VALUES.get(field.code, st.integers(0, 256**size - 1))


def raw(data: bytes, apid=0x020, length=None, first_word=0x1000, second_word=0xC000) -> bytes:
    length = len(data) - 1 if length is None else length
    return with_crc(struct.pack(">HHH", first_word | apid, second_word, length) + data)


def unframed(frame: bytes) -> bytes:
    assert frame.index(0) == len(frame) - 1
    decoded = cobs.decode(frame[:-1])
    assert zlib.crc32(decoded[:-4]).to_bytes(4, "big") == decoded[-4:]
    return decoded[:-4]


@pytest.mark.parametrize("layout", BY_APID.values(), ids=lambda layout: layout.packet.__name__)
def test_outside_libraries_read_our_frames_and_we_theirs(layout):
    kind = PacketType.TM if layout.kind is Kind.TELEMETRY else PacketType.TC

    @given(st.builds(layout.packet, *map(values_of, layout.fields)))
    @settings(max_examples=15)
    def holds(packet):
        ours = unframed(framed(packet))
        header = SpacePacketHeader.unpack(ours)
        assert (header.ccsds_version, header.packet_type, header.apid) == (0, kind, layout.apid)
        assert (header.seq_flags, header.seq_count) == (SequenceFlags.UNSEGMENTED, 0)
        assert (header.sec_header_flag, header.packet_len) == (False, len(ours))
        assert struct.unpack(">" + "".join(field.code for field in layout.fields), ours[6:]) == packet

        theirs = SpacePacketHeader(packet_type=kind, apid=layout.apid, seq_count=9, data_len=len(ours) - 7)
        (decoded,) = Decoder().feed(with_crc(bytes(theirs.pack()) + ours[6:]))
        assert (type(decoded), decoded) == (layout.packet, packet)

    holds()


@pytest.mark.parametrize("alphabet", [b"\0", b"\xff", b"\0\1", bytes(range(256))], ids=len)
def test_packets_of_every_size_are_framed_as_cobs_and_zlib_would(alphabet):
    draw = random.Random(1)
    for size in range(1, lib.HM_MAX_PACKET + 1):
        packet = bytes(draw.choices(alphabet, k=size))
        out = ffi.new("uint8_t[]", lib.HM_MAX_FRAME)
        end = lib.hm_frame(ffi.new("uint8_t[]", [*packet, 0, 0, 0, 0]), size, out, 0)
        assert ffi.buffer(out)[:end] == with_crc(packet)


def test_a_stream_split_at_every_offset_gives_each_frame_once():
    stream = framed(*SAMPLE)
    for offset in range(len(stream) + 1):
        decoder = Decoder()
        assert decoder.feed(stream[:offset]) + decoder.feed(stream[offset:]) == SAMPLE
        assert decoder.dropped == 0
    decoder = Decoder()
    assert [packet for byte in stream for packet in decoder.feed(bytes([byte]))] == SAMPLE


def test_a_receiver_that_joins_at_every_offset_gets_the_whole_frames_and_no_other():
    stream = framed(*SAMPLE)
    for offset in range(len(stream)):
        begun = stream[: offset - 1].count(0) + 1 if offset else 0
        assert Decoder().feed(stream[offset:]) == SAMPLE[begun:]


@pytest.mark.parametrize("size", range(11))
def test_a_short_frame_is_counted_and_dropped(size):
    hello = framed(packets.Hello())
    for short in (b"\1" * size, b"\xff" * size, hello[:size]):
        decoder = Decoder()
        assert decoder.feed(short + b"\0" + hello) == [packets.Hello()]
        # A zero alone is how a sender opens the line, and no fault.
        assert decoder.deframer.too_short == decoder.dropped == (size > 0)


@pytest.mark.parametrize("size", range(7))
def test_a_packet_with_no_data_is_dropped_though_its_crc_is_right(size):
    decoder = Decoder()
    assert decoder.feed(with_crc(bytes.fromhex("1020c000ffff")[:size])) == []
    assert decoder.deframer.too_short == 1


@pytest.mark.parametrize("size", [254, 255, 256, BUFFER_BYTES, 100_000])
def test_noise_without_a_zero_is_one_dropped_frame(size):
    decoder = Decoder()
    assert decoder.feed(b"\x55" * size + b"\0" + framed(*SAMPLE)) == SAMPLE
    assert decoder.deframer.too_long == decoder.dropped == 1


def test_one_data_byte_has_a_length_field_of_zero():
    assert unframed(framed(packets.Hello(1))) == bytes.fromhex("1020 c000 0000 01")


def test_the_longest_packet_is_taken_and_one_more_byte_is_not():
    longest = lib.HM_MAX_PACKET - 6
    found, counts = deframed(raw(b"\1" * longest) + raw(b"\1" * (longest + 1)))
    assert ([len(packet) for packet in found], counts.too_long) == ([lib.HM_MAX_PACKET], 1)
    assert max(layout.whole.size for layout in BY_APID.values()) <= lib.HM_MAX_PACKET


@pytest.mark.parametrize(
    ("frame", "counter"),
    [
        (raw(b"\1", length=0xFFFF), "too_long"),
        (raw(b"\1", length=1), "bad_header"),
        (raw(b"\1\1", length=0), "bad_header"),
        (raw(b"\1", first_word=0x3000), "bad_header"),
        (raw(b"\1", second_word=0x4000), "bad_header"),
    ],
    ids=["announces 0xFFFF", "announces more", "announces less", "version 1", "first segment"],
)
def test_a_wrong_header_is_refused_and_the_next_frame_read(frame, counter):
    decoder = Decoder()
    assert decoder.feed(frame + raw(b"\1")) == [packets.Hello(1)]
    assert getattr(decoder.deframer, counter) == decoder.dropped == 1


@pytest.mark.parametrize("frame", [raw(b"\1", apid=0x7FF), raw(b"\1\1")], ids=["unknown APID", "wrong size"])
def test_a_sound_packet_that_is_not_in_the_dictionary_is_refused(frame):
    decoder = Decoder()
    assert decoder.feed(frame) == []
    assert (decoder.refused, decoder.dropped) == (1, 0)


@pytest.mark.parametrize("first_word", [0x0000, 0x1800], ids=["telemetry", "secondary header"])
def test_a_packet_of_another_kind_on_one_of_our_apids_is_not_taken_for_ours(first_word):
    assert Decoder().feed(raw(b"\0\0\0\1", BY_TYPE[packets.Reset].apid, first_word=first_word)) == []


def test_the_sequence_count_wraps_without_a_gap():
    stream, decoder = framed(*[packets.Hello()] * 16385), Decoder()
    counts = [SpacePacketHeader.unpack(cobs.decode(frame)).seq_count for frame in stream.split(b"\0")[:-1]]
    assert counts == [*range(16384), 0]
    assert len(decoder.feed(stream)) == 16385
    assert decoder.deframer.gaps == 0


@pytest.mark.parametrize(
    ("counts", "gaps"), [((500, 501), 0), ((0, 2, 3), 1), ((16383, 1), 1), ((16382, 0), 1)]
)
def test_gaps_are_counted_for_each_apid_apart(counts, gaps):
    decoder, tock = Decoder(), BY_TYPE[packets.Tock].apid
    for steady, count in enumerate(counts):
        decoder.feed(raw(b"\1", second_word=0xC000 | count) + raw(bytes(8), tock, None, 0, 0xC000 | steady))
    assert (decoder.deframer.accepted, decoder.deframer.gaps) == (2 * len(counts), gaps)


def test_a_full_encoder_drops_whole_packets_and_the_receiver_sees_the_gap():
    encoder, decoder, received = Encoder(), Decoder(), []
    for number in range(1000):
        encoder.add(packets.Tock(number))
    while encoder.size:
        received += decoder.feed(part := bytes(encoder.pending()[:37]))
        encoder.sent(len(part))
    assert 0 < encoder.unsent == 1000 - len(received)
    assert received == [packets.Tock(number) for number in range(len(received))]
    encoder.add(packets.Tock(1000))
    decoder.feed(encoder.pending())
    assert (decoder.dropped, decoder.deframer.gaps) == (0, 1)


def corrupted(frame: bytes, draw: random.Random) -> bytes:
    """One frame without its closing zero, damaged in one of the ways that a line does."""
    damaged, way, at = bytearray(frame), draw.randrange(6), draw.randrange(len(frame))
    if way == 0:
        for bit in draw.sample(range(8 * len(frame)), draw.randint(1, 4)):
            damaged[bit // 8] ^= 1 << bit % 8
    elif way == 1:
        damaged[at : at + 8] = draw.randbytes(len(frame[at : at + 8]))
    elif way == 2:
        del damaged[at : at + draw.randint(1, 8)]
    elif way == 3:
        damaged.insert(at, draw.randrange(256))
    elif way == 4:
        damaged[at : at + 2] = reversed(frame[at : at + 2])
    else:
        damaged[at:] = frame  # cut short, and run into its own repeat
    # Where the frame is still there between zeros, it has not been damaged.
    return corrupted(frame, draw) if frame in damaged.split(b"\0") else bytes(damaged)


def test_of_a_million_corrupted_frames_none_is_accepted():
    draw, decoder, layouts = random.Random(5), Decoder(), list(BY_APID.values())
    for _ in range(1000):
        layout = draw.choice(layouts)
        data = bytes(draw.choice((0, draw.randrange(256))) for _ in range(layout.body.size))
        sound = raw(data, layout.identification, None, 0, 0xC000 | draw.randrange(16384))
        decoder.feed(b"".join(corrupted(sound[:-1], draw) + b"\0" for _ in range(1000)))
        assert decoder.deframer.accepted == 0
        assert len(Decoder().feed(sound)) == 1
    assert decoder.dropped >= 1_000_000
