/* Sends a message or a keyed packet as a u65 node 7,812.5 Hz wide would, to standard output as cf32 at 250 kS/s.
 *
 *   echo '0000002a = "000102030405060708090a0b0c0d0e0f"' >keys.toml
 *   send message hello         | throng-rx - --format cf32 --rate 250k --bandwidth 7812.5
 *   send packet 1 'any length' | throng-rx - --format cf32 --rate 250k --bandwidth 7812.5 --keys keys.toml
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "throng_node.h"

#define BANDWIDTH_HZ 7812.5
#define SAMPLES_PER_BIT 8
#define RATE_HZ (4 * BANDWIDTH_HZ * SAMPLES_PER_BIT)
#define PI 3.14159265358979323846

static const throng_profile profile = {.name = "u65"};
static const uint8_t key[THRONG_KEY_BYTES] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

/* These three stand for the timer and the radio chip. */
static long samples_sent;

static void radiate(double amplitude, double phase) {
    const throng_sample sample = {(float)(amplitude * cos(phase)), (float)(amplitude * sin(phase))};
    fwrite(&sample, sizeof sample, 1, stdout);
    samples_sent++;
}

static void wait_until(uint32_t time_us) {
    while (samples_sent < time_us * 1e-6 * RATE_HZ) radiate(0, 0);
}

static void chip_transmit(const uint8_t *bytes, size_t len) {
    const double step = 2 * PI * (BANDWIDTH_HZ / 2) / RATE_HZ;
    double phase = 0;
    for (size_t sample = 0; sample < 8 * len * SAMPLES_PER_BIT; sample++) {
        const size_t bit = sample / SAMPLES_PER_BIT;
        phase += (bytes[bit / 8] >> (7 - bit % 8) & 1) ? step : -step;
        radiate(0.5, phase);
    }
}

static void check(throng_status status) {
    if (status == THRONG_OK) return;
    fprintf(stderr, "send: %s\n", throng_status_text(status));
    exit(1);
}

static void send_burst(const throng_word *word, uint32_t due_us) {
    static int16_t scratch[THRONG_U65_FSK_SCRATCH];
    uint8_t bits[THRONG_U65_FSK_BYTES];
    check(throng_fsk_bits(&profile, word, scratch, THRONG_U65_FSK_SCRATCH, bits, sizeof bits));
    wait_until(due_us);
    chip_transmit(bits, sizeof bits);
}

static void send_message(const char *text) {
    throng_word word;
    check(throng_message(&profile, (const uint8_t *)text, strlen(text), &word));
    send_burst(&word, 10000);
    wait_until(60000);
}

static void send_packet(uint32_t counter, const char *text) {
    const throng_packet_options options = {
        .bandwidth_hz = BANDWIDTH_HZ,
        .kind = THRONG_KEYED,
        .redundancy_percent = THRONG_DEFAULT_REDUNDANCY_PERCENT,
        .address = 0x2a,
        .counter = counter,
        .key = key,
    };
    static throng_burst bursts[THRONG_MAX_BURSTS];
    throng_schedule schedule;
    check(throng_packet(&profile, &options, (const uint8_t *)text, strlen(text), bursts, THRONG_MAX_BURSTS, &schedule));
    for (size_t index = 0; index < schedule.bursts; index++) send_burst(&bursts[index].word, bursts[index].due_us);
    wait_until(schedule.duration_us);
}

int main(int argc, char **argv) {
    if (argc == 3 && strcmp(argv[1], "message") == 0) {
        send_message(argv[2]);
    } else if (argc == 4 && strcmp(argv[1], "packet") == 0) {
        send_packet((uint32_t)strtoul(argv[2], NULL, 10), argv[3]);
    } else {
        fputs("usage: send message TEXT\n       send packet COUNTER TEXT\n", stderr);
        return 2;
    }
    return fflush(stdout) != 0 || ferror(stdout);
}
