/* The header agrees with the library, and bad arguments give their codes. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "throng_node.h"

static int failures;

#define EXPECT(condition) (void)((condition) || (failures++, fprintf(stderr, "line %d: %s\n", __LINE__, #condition)))

static const throng_profile u65 = {.name = "u65"};
static const uint8_t payload[300] = "hello";

static void profiles(void) {
    const throng_profile numbers = {.block_len = 257, .symbol_bits = 13, .sections = 7, .data_sections = 5, .guard = 1};
    const throng_sizes stated = {THRONG_U65_PAYLOAD_BYTES, THRONG_U65_FSK_BYTES,      THRONG_U65_FSK_SCRATCH,
                                 THRONG_U65_IQ_SAMPLES,    THRONG_U65_LINEAR_SCRATCH, THRONG_U65_COMPACT_SCRATCH};
    throng_sizes sizes;
    EXPECT(throng_get_sizes(&u65, &sizes) == THRONG_OK && memcmp(&sizes, &stated, sizeof sizes) == 0);
    EXPECT(throng_get_sizes(&numbers, &sizes) == THRONG_OK && memcmp(&sizes, &stated, sizeof sizes) == 0);
    EXPECT(throng_get_sizes(NULL, &sizes) == THRONG_BAD_POINTER);
    EXPECT(throng_get_sizes(&u65, NULL) == THRONG_BAD_POINTER);
    EXPECT(throng_get_sizes(&(throng_profile){.name = "u66"}, &sizes) == THRONG_BAD_PROFILE);
    EXPECT(throng_get_sizes(&(throng_profile){.name = "\xff"}, &sizes) == THRONG_BAD_PROFILE);
    EXPECT(throng_get_sizes(&(throng_profile){0}, &sizes) == THRONG_BAD_PROFILE);
    EXPECT(throng_get_sizes(&(throng_profile){.name = "u65", .user = 1}, &sizes) == THRONG_BAD_USER);
    EXPECT(throng_get_sizes(&(throng_profile){.name = "s36", .user = 256}, &sizes) == THRONG_OK);
    EXPECT(throng_get_sizes(&(throng_profile){.name = "s36", .user = 257}, &sizes) == THRONG_BAD_USER);
}

static void bursts(void) {
    static int16_t scratch[THRONG_U65_FSK_SCRATCH];
    static throng_sample work[THRONG_U65_COMPACT_SCRATCH], samples[THRONG_U65_IQ_SAMPLES];
    uint8_t bits[THRONG_U65_FSK_BYTES + 1] = {[THRONG_U65_FSK_BYTES] = 0x77};
    throng_word word;
    EXPECT(throng_message(&u65, payload, 8, &word) == THRONG_BAD_LENGTH);
    EXPECT(throng_message(&u65, payload, SIZE_MAX, &word) == THRONG_BAD_LENGTH);
    EXPECT(throng_message(&u65, NULL, 5, &word) == THRONG_BAD_POINTER);
    EXPECT(throng_message(&u65, payload, 5, NULL) == THRONG_BAD_POINTER);
    EXPECT(throng_message(&u65, payload, 7, &word) == THRONG_OK);

    EXPECT(throng_fsk_bits(&u65, &word, scratch, 2754, bits, 141) == THRONG_OK && bits[140] == 0x77);
    EXPECT(throng_fsk_bits(&u65, &word, scratch, 2753, bits, 140) == THRONG_SHORT_BUFFER);
    EXPECT(throng_fsk_bits(&u65, &word, scratch, 2754, bits, 139) == THRONG_SHORT_BUFFER);
    EXPECT(throng_fsk_bits(&u65, NULL, scratch, 2754, bits, 140) == THRONG_BAD_POINTER);
    EXPECT(throng_fsk_bits(&u65, &word, NULL, 2754, bits, 140) == THRONG_BAD_POINTER);
    EXPECT(throng_fsk_bits(&u65, &word, scratch, 2754, NULL, 140) == THRONG_BAD_POINTER);

    EXPECT(throng_iq(&u65, &word, THRONG_LINEAR, work, 256, samples, 560) == THRONG_SHORT_BUFFER);
    EXPECT(throng_iq(&u65, &word, THRONG_COMPACT, work, 257, samples, 560) == THRONG_SHORT_BUFFER);
    EXPECT(throng_iq(&u65, &word, THRONG_LINEAR, work, 257, samples, 559) == THRONG_SHORT_BUFFER);
    EXPECT(throng_iq(&u65, &word, THRONG_LINEAR, work, 257, NULL, 560) == THRONG_BAD_POINTER);
    EXPECT(throng_iq(&u65, &word, 0, work, 257, samples, 560) == THRONG_BAD_CHOICE);
}

static throng_status packet(throng_packet_options options, size_t len) {
    static throng_burst room[THRONG_MAX_BURSTS];
    throng_schedule schedule;
    return throng_packet(&u65, &options, payload, len, room, THRONG_MAX_BURSTS, &schedule);
}

static void packets(void) {
    const throng_packet_options plain = {.bandwidth_hz = 125e3, .kind = THRONG_ANONYMOUS};
    throng_burst few[2];
    throng_schedule schedule;
    EXPECT(throng_packet(&u65, &plain, payload, 20, few, 2, &schedule) == THRONG_SHORT_BUFFER && schedule.bursts > 2);
    EXPECT(throng_packet(&u65, NULL, payload, 1, few, 2, &schedule) == THRONG_BAD_POINTER);
    EXPECT(throng_packet(&u65, &plain, NULL, 1, few, 2, &schedule) == THRONG_BAD_POINTER);
    EXPECT(throng_packet(&u65, &plain, payload, 1, NULL, 2, &schedule) == THRONG_BAD_POINTER);
    EXPECT(throng_packet(&u65, &plain, payload, 1, few, 2, NULL) == THRONG_BAD_POINTER);
    EXPECT(packet(plain, THRONG_MAX_PACKET_BYTES) == THRONG_OK);
    EXPECT(packet(plain, THRONG_MAX_PACKET_BYTES + 1) == THRONG_BAD_LENGTH);
    EXPECT(packet(plain, 0) == THRONG_BAD_LENGTH);
    EXPECT(packet((throng_packet_options){.bandwidth_hz = NAN, .kind = THRONG_ANONYMOUS}, 9) == THRONG_BAD_BANDWIDTH);
    EXPECT(packet((throng_packet_options){.kind = THRONG_ANONYMOUS}, 9) == THRONG_BAD_BANDWIDTH);
    EXPECT(packet((throng_packet_options){.bandwidth_hz = 1e3}, 9) == THRONG_BAD_CHOICE);
    EXPECT(packet((throng_packet_options){.bandwidth_hz = 1e3, .kind = THRONG_KEYED}, 9) == THRONG_BAD_POINTER);

    throng_packet_options options = {.bandwidth_hz = 1e3, .kind = THRONG_ADDRESSED};
    EXPECT(packet(options, 9) == THRONG_OK);
    options.redundancy_percent = 65536;
    EXPECT(packet(options, 9) == THRONG_BAD_PACKET);
    /* Whoever gives a key must not have the payload sent in clear. */
    options.key = payload;
    EXPECT(packet(options, 9) == THRONG_BAD_CHOICE);
}

int main(void) {
    profiles();
    bursts();
    packets();
    EXPECT(strstr(throng_status_text(THRONG_BAD_CHOICE), "shape") != NULL);
    EXPECT(strcmp(throng_status_text(-1), throng_status_text(THRONG_BAD_CHOICE + 1)) == 0);
    return failures != 0;
}
