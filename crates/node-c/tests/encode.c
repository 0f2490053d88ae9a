/* Prints what the library makes of a request on standard input, so that any processor can be checked against the vectors.
 * A payload or key is its length, then its bytes in hex.
 *
 *   fsk PROFILE USER PAYLOAD                                        the word, then its bits, in hex
 *   linear|compact PROFILE USER PAYLOAD                             the word, then a sample on each line
 *   packet PROFILE USER PAYLOAD KIND REDUNDANCY ADDRESS COUNTER KEY the slot, time and word of each burst, at 7,812.5 Hz
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "throng_node.h"

#define ROOM 8192

static void check(throng_status status) {
    if (status == THRONG_OK) return;
    fprintf(stderr, "encode: %s\n", throng_status_text(status));
    exit(1);
}

static uint32_t read_number(void) {
    unsigned long number;
    if (scanf("%lu", &number) != 1) exit(2);
    return (uint32_t)number;
}

static size_t read_bytes(uint8_t *bytes, size_t room) {
    const size_t len = read_number();
    for (size_t index = 0; index < len; index++) {
        unsigned byte;
        if (index == room || scanf("%2x", &byte) != 1) exit(2);
        bytes[index] = (uint8_t)byte;
    }
    return len;
}

static void print_hex(const uint8_t *bytes, size_t len) {
    for (size_t index = 0; index < len; index++) printf("%02x", bytes[index]);
    putchar('\n');
}

static void print_message(const char *shape, const throng_profile *profile, const uint8_t *payload, size_t len) {
    throng_sizes sizes;
    throng_word word;
    check(throng_get_sizes(profile, &sizes));
    check(throng_message(profile, payload, len, &word));
    print_hex(word.bytes, sizeof word.bytes);
    if (strcmp(shape, "fsk") == 0) {
        static int16_t scratch[ROOM];
        static uint8_t bits[ROOM];
        check(throng_fsk_bits(profile, &word, scratch, ROOM, bits, ROOM));
        print_hex(bits, sizes.fsk_bytes);
        return;
    }
    static throng_sample work[ROOM], samples[ROOM];
    const uint32_t choice = strcmp(shape, "linear") == 0 ? THRONG_LINEAR : THRONG_COMPACT;
    check(throng_iq(profile, &word, choice, work, ROOM, samples, ROOM));
    for (size_t index = 0; index < sizes.iq_samples; index++) printf("%f %f\n", samples[index].i, samples[index].q);
}

static void print_packet(const throng_profile *profile, const uint8_t *payload, size_t len) {
    uint8_t key[THRONG_KEY_BYTES] = {0};
    throng_packet_options options = {.bandwidth_hz = 7812.5};
    options.kind = read_number();
    options.redundancy_percent = read_number();
    options.address = read_number();
    options.counter = read_number();
    options.key = read_bytes(key, sizeof key) > 0 ? key : NULL;
    static throng_burst bursts[THRONG_MAX_BURSTS];
    throng_schedule schedule;
    check(throng_packet(profile, &options, payload, len, bursts, THRONG_MAX_BURSTS, &schedule));
    for (size_t index = 0; index < schedule.bursts; index++) {
        printf("%lu %lu ", (unsigned long)bursts[index].slot, (unsigned long)bursts[index].due_us);
        print_hex(bursts[index].word.bytes, sizeof(throng_word));
    }
}

int main(void) {
    char request[16], name[16];
    uint8_t payload[THRONG_MAX_PACKET_BYTES] = {0};
    if (scanf("%15s %15s", request, name) != 2) return 2;
    const throng_profile profile = {.name = name, .user = read_number()};
    const size_t len = read_bytes(payload, sizeof payload);
    if (strcmp(request, "packet") == 0) {
        print_packet(&profile, payload, len);
    } else {
        print_message(request, &profile, payload, len);
    }
    return 0;
}
