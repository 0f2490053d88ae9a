#!/usr/bin/env bash
# Runs a program that was linked with start.c. An instruction takes one nanosecond of the board's time.
# Usage: run.sh PROGRAM
set -euo pipefail

exec qemu-system-arm -machine mps2-an386 -nodefaults -nic none -display none -icount shift=0 -semihosting \
    -kernel "$1" 2> >(grep -v 'has no peer' >&2)
