/* A Throng transmitter for C and C++: a message or a packet in, FSK bits or IQ samples out.
 *
 *   throng_message or throng_packet  ->  a word for each burst  ->  throng_fsk_bits or throng_iq
 *
 * Nothing allocates or keeps state, so any thread may call any function. A null or misaligned pointer, and a buffer that
 * is too short, give an error; a longer buffer will do. A call's buffers must not overlap, and after an error its outputs
 * mean nothing.
 */
#ifndef THRONG_NODE_H
#define THRONG_NODE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The sizes of u65, for static buffers. throng_get_sizes gives those of any profile. */
#define THRONG_U65_PAYLOAD_BYTES 7
#define THRONG_U65_FSK_BYTES 140
#define THRONG_U65_FSK_SCRATCH 2754
#define THRONG_U65_IQ_SAMPLES 560
#define THRONG_U65_LINEAR_SCRATCH 257
#define THRONG_U65_COMPACT_SCRATCH 1835

#define THRONG_KEY_BYTES 16
#define THRONG_MAX_PACKET_BYTES 255
#define THRONG_MAX_BURSTS 256
#define THRONG_DEFAULT_REDUNDANCY_PERCENT 50

/* One of the codes below. throng_status_text says what each means. */
typedef int32_t throng_status;
enum {
    THRONG_OK = 0,
    THRONG_BAD_POINTER = 1,
    THRONG_SHORT_BUFFER = 2,
    THRONG_BAD_PROFILE = 3,
    THRONG_BAD_USER = 4,
    THRONG_BAD_LENGTH = 5,
    THRONG_BAD_PACKET = 6,
    THRONG_BAD_BANDWIDTH = 7,
    THRONG_BAD_CHOICE = 8
};

/* What a node and its receiver agree on. Zero what you do not use: {.name = "u65"} is the default profile. */
typedef struct {
    const char *name; /* a named profile, or NULL for the numbers below */
    uint32_t user;    /* from 0, and 0 with a shared dictionary */
    uint32_t block_len, symbol_bits, sections, data_sections, guard; /* N, m, n, k and P */
    uint32_t users;                                                  /* 0 for a shared dictionary */
} throng_profile;

/* The lengths of a profile's buffers, each in its own elements. */
typedef struct {
    size_t payload_bytes; /* the most in a message */
    size_t fsk_bytes, fsk_scratch;
    size_t iq_samples, linear_scratch, compact_scratch;
} throng_sizes;

/* What one burst carries, most significant byte first. */
typedef struct {
    uint8_t bytes[16];
} throng_word;

typedef struct {
    float i, q;
} throng_sample;

enum { THRONG_ANONYMOUS = 1, THRONG_ADDRESSED = 2, THRONG_KEYED = 3 };

typedef struct {
    double bandwidth_hz; /* as the receiver's --bandwidth */
    uint32_t kind;       /* THRONG_ANONYMOUS, THRONG_ADDRESSED or THRONG_KEYED */
    uint32_t redundancy_percent;
    uint32_t address;
    /* It must rise with every packet, across resets too: store it before sending. Two packets with the same key, address
     * and counter give away the XOR of their payloads. */
    uint32_t counter;
    const uint8_t *key; /* THRONG_KEY_BYTES with THRONG_KEYED, and otherwise NULL */
} throng_packet_options;

typedef struct {
    throng_word word;
    uint32_t due_us; /* with free access, when it starts, from any instant that the packet's bursts share */
    uint32_t slot;   /* with slotted access, its slot, from that of the first burst */
} throng_burst;

typedef struct {
    size_t bursts;
    uint32_t duration_us; /* until the next packet may start, with free access */
    uint32_t slots;       /* the same with slotted access */
} throng_schedule;

enum { THRONG_LINEAR = 1, THRONG_COMPACT = 2 };

/* What a status means and how to mend it, in static memory. Never NULL. */
const char *throng_status_text(throng_status status);

throng_status throng_get_sizes(const throng_profile *profile, throng_sizes *sizes);

/* The word of a message of one burst, which is padded with zeros. */
throng_status throng_message(const throng_profile *profile, const uint8_t *payload, size_t payload_len, throng_word *word);

/* The bursts of a packet of 1 to 255 bytes. Send all on one frequency, each within 0.3 ms of its time.
 * With THRONG_SHORT_BUFFER the schedule is still written, and says how many bursts need room. */
throng_status throng_packet(const throng_profile *profile, const throng_packet_options *options, const uint8_t *payload,
                            size_t payload_len, throng_burst *bursts, size_t bursts_len, throng_schedule *schedule);

/* Writes the fsk_bytes that a chip sends for a word: most significant bit first, at four times the bandwidth, with a 1
 * half the bandwidth above the carrier and a 0 as far below. It uses integers only. */
throng_status throng_fsk_bits(const throng_profile *profile, const throng_word *word, int16_t *scratch, size_t scratch_len,
                              uint8_t *bits, size_t bits_len);

/* Writes the iq_samples of a word's burst, at twice the bandwidth, with a mean power of about 1.
 * The shape is THRONG_LINEAR, whose magnitude is at most 4, or THRONG_COMPACT, whose magnitude is at most 1.6. */
throng_status throng_iq(const throng_profile *profile, const throng_word *word, uint32_t shape, throng_sample *scratch,
                        size_t scratch_len, throng_sample *samples, size_t samples_len);

#ifdef __cplusplus
}
#endif

#endif
