// One channel's analogue side and converter: noise, phase noise, IQ imbalance, DC, quantisation, clipping and the
// transmit amplifier.
#pragma once

#include "air.hpp"
#include "options.hpp"

#include <random>

namespace throngloop {

// Complex Gaussian samples of unit power, drawn from a table: working each out would be most of the module's cost.
class Gaussian {
public:
    explicit Gaussian(uint64_t seed) : bits_(seed) {}
    Sample operator()();

private:
    std::mt19937_64 bits_;
    uint64_t spare_ = 0;
    int spare_draws_ = 0;
};

class Frontend {
public:
    Frontend(const Options &options, double rate_hz, size_t channel);

    // From the antenna to the program, in place.
    void receive(Sample *samples, size_t length, float gain);

    // From the program to the antenna but for the gain, in place. Returns how many samples were beyond full scale.
    size_t transmit(Sample *samples, size_t length);

private:
    Sample oscillator();
    Sample unbalance(Sample sample) const { return sample + image_ * std::conj(sample) + dc_; }
    Sample amplify(Sample sample) const;
    float convert(float value, bool wrap) const;

    Gaussian noise_, jitter_;
    float noise_rms_;
    Sample image_, dc_;
    float phase_ = 0, phase_memory_, phase_step_;
    float levels_, saturation_;
    bool wraps_;
};

// Decibels as a factor of amplitude.
float amplitude(double db);

} // namespace throngloop
