"""The C header, compiled, against frames that `cobs`, `zlib` and `struct` make."""

import random
import re
import shutil
import struct
import subprocess
import zlib

import pytest
from cobs import cobs

from fsw.link.dictionary import BY_APID, BY_TYPE
from fsw.link.packets import Fire, LoadTable, Tick
from tests.hil.flights import run

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
ECHO = r"""
#include "homing.h"
#include <stdio.h>

static homing_encoder encoder;
static homing_decoder decoder;

/* Sends back each packet that it can read, and answers a Fire with a Tick made of its fields. */
int main(void)
{
    homing_packet packet;
    uint8_t frame[HOMING_MAX_FRAME];
    for (int byte; (byte = getchar()) != EOF;) {
        if (!homing_decode(&decoder, (uint8_t)byte, &packet)) continue;
        if (packet.apid == HOMING_FIRE) {
            homing_tick tick = {packet.as.fire.time_s + packet.as.fire.burn_id, packet.as.fire.z_m_s};
            packet.apid = HOMING_TICK;
            packet.as.tick = tick;
        }
        fwrite(frame, 1, homing_encode(&encoder, &packet, frame), stdout);
    }
    fprintf(stderr, "%u", (unsigned)decoder.dropped);
    return HOMING_OUTCOME_DONE;
}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    run("homing-ground", "dictionary", "--c-header", folder / "homing.h")
    (folder / "echo.c").write_text(ECHO)
    sanitizers = "-fsanitize=address,undefined", "-fno-sanitize-recover=all"
    subprocess.run(["cc", "-std=c99", *STRICT, *sanitizers, "echo.c", "-o", "echo"], cwd=folder, check=True)
    return folder


def echo(folder, stream):
    done = subprocess.run(
        [folder / "echo"], input=stream, capture_output=True, env={"ASAN_OPTIONS": "detect_leaks=0"}
    )
    assert done.returncode == 0, done.stderr
    return done.stdout, int(done.stderr)


def frame(identification, body, count=0):
    packet = struct.pack(">HHH", identification, 0xC000 | count % 0x4000, len(body) - 1) + body
    return cobs.encode(packet + zlib.crc32(packet).to_bytes(4)) + b"\0"


def test_every_packet_is_read_and_written_again_byte_for_byte(folder):
    chance, layouts = random.Random(1), [layout for layout in BY_APID.values() if layout.packet is not Fire]
    stream = b"".join(
        frame(layout.identification, fill(layout.body.size), count)
        for count, fill in enumerate((bytes, lambda size: b"\xff" * size, chance.randbytes))
        for layout in layouts
    )
    assert echo(folder, stream) == (stream, 0)


def test_fields_have_their_values_and_the_count_wraps(folder):
    fire, tick = BY_TYPE[Fire], BY_TYPE[Tick]
    order = frame(fire.identification, fire.body.pack(*Fire(70_000, 12.5, 1.0, 0.0, 0.0, -0.25)))
    answer = struct.pack(">dd", 70_012.5, -0.25)
    expected = b"".join(frame(tick.identification, answer, count) for count in range(16_385))
    assert echo(folder, order * 16_385) == (expected, 0)


def test_what_is_damaged_or_unknown_is_dropped_and_counted(folder):
    tick, load = BY_TYPE[Tick].identification, BY_TYPE[LoadTable].identification
    sound, chance = frame(tick, bytes(range(16))), random.Random(2)
    bad = [
        frame(0x7FF, b"a"),
        frame(0, b"a"),
        frame(tick, bytes(15)),
        frame(tick, bytes(17)),
        frame(load, b"a"),
    ]
    bad += [sound[start:] for start in range(1, len(sound) - 1)]
    bad += [sound[:at] + bytes([sound[at] ^ 0x80 or 1]) + sound[at + 1 :] for at in range(len(sound) - 1)]
    bad += [chance.randbytes(size).replace(b"\0", b"\1") + b"\0" for size in range(1, 600)]
    assert echo(folder, b"\0" + b"".join(bad) + sound) == (sound, len(bad))


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_it_is_cpp_too_and_includes_only_types(folder):
    subprocess.run(
        ["c++", "-std=c++11", *STRICT, "-fsyntax-only", "-x", "c++", folder / "echo.c"], check=True
    )
    assert re.findall(r"#include <(.*)>", (folder / "homing.h").read_text()) == ["stddef.h", "stdint.h"]
