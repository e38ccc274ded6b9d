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

/* Frame `size` bytes of `packet`, which must have room for four more, into out[offset...].
 * Returns the offset after the frame. */
int hm_frame(uint8_t *packet, int size, uint8_t *out, int offset);

/* Take bytes until a good packet is complete, and return its identity + HM_IDENTITIES * its size.
 * Call again with the same bytes until it returns -1; a part of a frame is then kept for the next bytes. */
int hm_deframe(hm_deframer *deframer, const uint8_t *bytes, int size);
