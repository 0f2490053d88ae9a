#include "bench.hpp"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <fstream>
#include <iomanip>
#include <mutex>
#include <random>
#include <thread>
#include <vector>

namespace bench {
namespace {

constexpr float PLAY_GAIN = 0.5F;

// About one step of an 8-bit converter.
constexpr float NOISE_RMS = 0.01F;

// Prime, and longer than any burst, so that the noise does not repeat with the file.
constexpr size_t NOISE_LENGTH = 200003;

std::vector<Sample> read_signal() {
    std::vector<Sample> signal;
    std::ifstream file(setting("STANDIN_PLAY"), std::ios::binary);
    for (Sample sample; file.read(reinterpret_cast<char *>(&sample), sizeof sample);) {
        signal.push_back(PLAY_GAIN * sample);
    }
    if (signal.empty()) signal.resize(1);
    return signal;
}

std::vector<Sample> draw_noise() {
    std::mt19937 bits(1);
    std::normal_distribution<float> normal(0, NOISE_RMS);
    std::vector<Sample> noise(NOISE_LENGTH);
    for (Sample &sample : noise) sample = {normal(bits), normal(bits)};
    return noise;
}

} // namespace

double now_s() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }

void sleep_until(double time_s) { std::this_thread::sleep_for(std::chrono::duration<double>(time_s - now_s())); }

std::string setting(const char *name, const std::string &fallback) {
    const char *value = std::getenv(name);
    return value != nullptr ? value : fallback;
}

void log(const std::string &event, double value, double time_s) {
    static std::mutex mutex;
    const std::lock_guard<std::mutex> guard(mutex);
    std::ofstream(setting("STANDIN_LOG"), std::ios::app)
        << event << ' ' << std::setprecision(12) << value << ' ' << time_s << '\n';
}

bool plugged_in() { return access(setting("STANDIN_UNPLUG").c_str(), F_OK) != 0; }

bool holds_up(double stamp_s) {
    static const double until_s = stamp_s + std::stod(setting("STANDIN_LATE", "0"));
    return stamp_s < until_s;
}

void play(int64_t first, Sample *samples, size_t length) {
    // Never freed, since a driver's thread may outlive the program's end.
    static const auto &signal = *new std::vector<Sample>(read_signal());
    static const auto &noise = *new std::vector<Sample>(draw_noise());
    size_t in_signal = static_cast<size_t>(first) % signal.size(), in_noise = static_cast<size_t>(first) % noise.size();
    for (size_t i = 0; i < length; ++i) {
        samples[i] = signal[in_signal] + noise[in_noise];
        if (++in_signal == signal.size()) in_signal = 0;
        if (++in_noise == noise.size()) in_noise = 0;
    }
}

void play_bytes(int64_t first, uint8_t *bytes, size_t length, float zero) {
    std::vector<Sample> samples(length);
    play(first, samples.data(), length);
    const auto code = [zero](float part) {
        return static_cast<uint8_t>(static_cast<int>(std::clamp(part * 128, -127.0F, 127.0F) + zero + 256.5F));
    };
    for (const Sample sample : samples) {
        *bytes++ = code(sample.real());
        *bytes++ = code(sample.imag());
    }
}

void record(const Sample *samples, size_t length, double time_s, double rate_hz) {
    std::ofstream(setting("STANDIN_RECORD"), std::ios::binary | std::ios::app)
        .write(reinterpret_cast<const char *>(samples), static_cast<std::streamsize>(length * sizeof(Sample)));
    log("sent-s", static_cast<double>(length) / rate_hz, time_s);
}

} // namespace bench
