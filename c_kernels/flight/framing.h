/* Frames on the serial line: a CCSDS space packet (133.0-B) and its CRC-32, COBS-encoded
 * (Cheshire and Baker, 1999) and ended by a zero byte. */
#pragma once
#include <stdint.h>

#define HM_MAX_PACKET 248 /* with its CRC, this still needs only one byte of COBS overhead */
#define HM_MAX_FRAME 254
#define HM_TRAILER 24 /* what a signed packet has after its announced length */
#define HM_IDENTITIES 8192 /* the APID, with the type and secondary header flags above it */
#define HM_APIDS 2048

typedef struct {
    uint8_t packet[HM_MAX_FRAME]; /* the last good packet, until the next call */
    int has_trailer;
    int filled;                   /* encoded bytes so far; past HM_MAX_FRAME while skipping */
    int cursor;                   /* into the caller's bytes */
    uint16_t expected[HM_APIDS];  /* next sequence count with its flags; 0 before the first */
    uint32_t accepted, too_short, too_long, corrupt, bad_header, gaps;
} hm_deframer;

/* Append a packet's CRC and encode it as a frame.
 *   packet  `size` bytes, at most HM_MAX_PACKET, with room for four more
 *   out     receives size + 6 bytes, from `offset` on
 * Returns the offset after the frame. */
int hm_frame(uint8_t *packet, int size, uint8_t *out, int offset);

/* Decode received bytes up to the end of the next good packet, which is left in deframer->packet. Bad frames are
 * counted and skipped. Returns identity + HM_IDENTITIES * (the packet's size), or -1 when the bytes are used up.
 * Call again with the same bytes until then; an unfinished frame is kept for the next ones. */
int hm_deframe(hm_deframer *deframer, const uint8_t *bytes, int size);
