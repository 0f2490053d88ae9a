/* Prints the instructions and the stack that a u65 node takes, at worst over several payloads. See run.sh. */
#include <stdio.h>
#include <stdlib.h>

#include "throng_node.h"

/* The board's first timer counts down at 25 MHz. */
#define TIMER ((volatile uint32_t *)0x40000000u)
enum { CONTROL, VALUE, RELOAD };
#define INSTRUCTIONS_PER_TICK 40

#define PAINT 0xa5c3e187u
#define PAINTED_WORDS 4096

static const throng_profile u65 = {.name = "u65"};
static uint8_t payload[20];
static throng_word word;

static throng_status fsk_burst(void) {
    static int16_t scratch[THRONG_U65_FSK_SCRATCH];
    static uint8_t bits[THRONG_U65_FSK_BYTES];
    const throng_status status = throng_message(&u65, payload, THRONG_U65_PAYLOAD_BYTES, &word);
    if (status != THRONG_OK) return status;
    return throng_fsk_bits(&u65, &word, scratch, THRONG_U65_FSK_SCRATCH, bits, sizeof bits);
}

static throng_status keyed_packet(void) {
    static const uint8_t key[THRONG_KEY_BYTES] = {1};
    static const throng_packet_options options = {7812.5, THRONG_KEYED, THRONG_DEFAULT_REDUNDANCY_PERCENT, 42, 7, key};
    static throng_burst bursts[9];
    static throng_schedule schedule;
    return throng_packet(&u65, &options, payload, sizeof payload, bursts, 9, &schedule);
}

static throng_status linear_burst(void) {
    static throng_sample scratch[THRONG_U65_LINEAR_SCRATCH], samples[THRONG_U65_IQ_SAMPLES];
    const throng_status status = throng_message(&u65, payload, THRONG_U65_PAYLOAD_BYTES, &word);
    if (status != THRONG_OK) return status;
    return throng_iq(&u65, &word, THRONG_LINEAR, scratch, THRONG_U65_LINEAR_SCRATCH, samples, THRONG_U65_IQ_SAMPLES);
}

static void measure(const char *name, throng_status (*work)(void)) {
    volatile uint32_t *top = NULL;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int depth = 1; depth <= PAINTED_WORDS; depth++) top[-depth] = PAINT;
    uint32_t most_ticks = 0;
    for (payload[0] = 0; payload[0] < 16; payload[0]++) {
        const uint32_t before = TIMER[VALUE];
        if (work() != THRONG_OK) exit(1);
        const uint32_t ticks = before - TIMER[VALUE];
        if (ticks > most_ticks) most_ticks = ticks;
    }
    int depth = PAINTED_WORDS;
    while (depth > 0 && top[-depth] == PAINT) depth--;
    const unsigned long instructions = (unsigned long)most_ticks * INSTRUCTIONS_PER_TICK;
    printf("  %s: %lu instructions, %d bytes of stack\n", name, instructions, 4 * depth);
}

/* A loop of known length, which checks the count. */
static throng_status million(void) {
    uint32_t left = 500000;
    __asm__ volatile(".syntax unified\n1: subs %0, #1\nbne 1b" : "+l"(left) : : "cc");
    return THRONG_OK;
}

int main(void) {
    TIMER[RELOAD] = TIMER[VALUE] = UINT32_MAX;
    TIMER[CONTROL] = 1;
    measure("a loop of a million", million);
    measure("a message's FSK bits", fsk_burst);
    measure("the words of a keyed packet of 20 bytes", keyed_packet);
    measure("a message's linear samples", linear_burst);
    return 0;
}
