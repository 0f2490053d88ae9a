/* Starts a C program on QEMU's mps2-an386 board. Its input and output pass by semihosting. */
#include <stdint.h>

#define STACK_TOP 0x20400000u
#define CPACR (*(volatile uint32_t *)0xe000ed88u)

void _start(void);

static void reset(void) {
    CPACR = 0xfu << 20; /* turns the floating-point unit on */
    _start();
}

__attribute__((section(".vectors"), used)) void (*const vectors[])(void) = {(void (*)(void))STACK_TOP, reset};
