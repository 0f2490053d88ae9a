// The test bench around every stand-in: a clock, a log, a signal generator, a recorder and a plug.
// README.md in this folder describes the environment variables that work them.
#pragma once

#include <complex>
#include <cstdint>
#include <string>

namespace bench {

using Sample = std::complex<float>;

// Seconds on the host's monotonic clock.
double now_s();
void sleep_until(double time_s);

// Logs something that happens at `time_s`.
void log(const std::string &event, double value = 0, double time_s = now_s());

std::string setting(const char *name, const std::string &fallback = "");

bool plugged_in();

// Whether the bench makes a packet with this timestamp late, by holding up the start of the first train.
bool holds_up(double stamp_s);

// What the antenna hears from sample `first` on: the file in a loop, over a little noise.
void play(int64_t first, Sample *samples, size_t length);

// The same from an 8-bit converter, whose code for zero is `zero`.
void play_bytes(int64_t first, uint8_t *bytes, size_t length, float zero);

// Keeps samples that leave the antenna from `time_s`, and logs when they do.
void record(const Sample *samples, size_t length, double time_s, double rate_hz);

} // namespace bench
