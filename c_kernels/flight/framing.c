#include "framing.h"

#include <string.h>

enum { HEADER = 6, CRC = 4, UNSEGMENTED = 0xC000, COUNT_MASK = 0x3FFF };

/* CRC-32 as in IEEE 802.3 and zlib. The table is linear, so two small ones replace one of 256. */
static uint32_t crc32(const uint8_t *bytes, int size)
{
    static const uint32_t LOW[16] = {
        0x00000000, 0x77073096, 0xEE0E612C, 0x990951BA, 0x076DC419, 0x706AF48F, 0xE963A535, 0x9E6495A3,
        0x0EDB8832, 0x79DCB8A4, 0xE0D5E91E, 0x97D2D988, 0x09B64C2B, 0x7EB17CBD, 0xE7B82D07, 0x90BF1D91};
    static const uint32_t HIGH[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
        0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C, 0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    uint32_t crc = 0xFFFFFFFF;
    for (int i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = (crc >> 8) ^ LOW[crc & 15] ^ HIGH[(crc >> 4) & 15];
    }
    return ~crc;
}

static uint32_t big_endian(const uint8_t *bytes, int size)
{
    uint32_t value = 0;
    for (int i = 0; i < size; i++) value = value << 8 | bytes[i];
    return value;
}

int hm_frame(uint8_t *packet, int size, uint8_t *out, int offset)
{
    uint32_t crc = crc32(packet, size);
    for (int i = 0; i < CRC; i++) packet[size + i] = (uint8_t)(crc >> (24 - 8 * i));

    int code_at = offset++;
    for (int i = 0; i < size + CRC; i++, offset++) {
        out[offset] = packet[i];
        if (packet[i] == 0) {
            out[code_at] = (uint8_t)(offset - code_at);
            code_at = offset;
        }
    }
    out[code_at] = (uint8_t)(offset - code_at);
    out[offset] = 0;
    return offset + 1;
}

/* Undo COBS in place; the result is one byte shorter. Returns 0 if a code points past the end. */
static int unstuff(uint8_t *bytes, int size)
{
    int at = bytes[0];
    while (at < size) {
        int code = bytes[at];
        bytes[at] = 0;
        at += code;
    }
    memmove(bytes, bytes + 1, (size_t)size - 1);
    return at == size;
}

static int accept(hm_deframer *d, int encoded_size)
{
    int size = encoded_size - 1 - CRC;
    uint32_t *fault = 0;
    if (size > HM_MAX_PACKET) fault = &d->too_long;
    else if (size <= HEADER) fault = &d->too_short;
    else if (!unstuff(d->packet, encoded_size)) fault = &d->corrupt;
    else if (crc32(d->packet, size) != big_endian(d->packet + size, CRC)) fault = &d->corrupt;
    else {
        int announced = HEADER + 1 + (int)big_endian(d->packet + 4, 2);
        int version = d->packet[0] >> 5;
        if ((d->has_trailer = size == announced + HM_TRAILER)) size = announced;
        if (announced > HM_MAX_PACKET) fault = &d->too_long;
        else if (announced != size || version != 0 || d->packet[2] < UNSEGMENTED >> 8) fault = &d->bad_header;
    }
    if (fault) {
        ++*fault;
        return -1;
    }
    int identity = (int)big_endian(d->packet, 2), apid = identity % HM_APIDS;
    uint32_t count = big_endian(d->packet + 2, 2);
    d->gaps += d->expected[apid] && d->expected[apid] != count;
    d->expected[apid] = (uint16_t)(UNSEGMENTED | ((count + 1) & COUNT_MASK));
    d->accepted++;
    return identity + HM_IDENTITIES * size;
}

int hm_deframe(hm_deframer *d, const uint8_t *bytes, int size)
{
    while (d->cursor < size) {
        const uint8_t *from = bytes + d->cursor;
        const uint8_t *end = memchr(from, 0, (size_t)(size - d->cursor));
        int run = end ? (int)(end - from) : size - d->cursor;
        if (run <= HM_MAX_FRAME - d->filled) {
            memcpy(d->packet + d->filled, from, (size_t)run);
            d->filled += run;
        } else {
            d->filled = HM_MAX_FRAME + 1;
        }
        if (!end) break;
        d->cursor += run + 1;
        int encoded_size = d->filled;
        d->filled = 0;
        int found = encoded_size ? accept(d, encoded_size) : -1;
        if (found >= 0) return found;
    }
    d->cursor = 0;
    return -1;
}
