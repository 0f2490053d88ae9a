#include "frontend.hpp"

#include <algorithm>
#include <cmath>

namespace throngloop {
namespace {

// Phase noise is flat up to this offset and falls beyond it. Data sheets give only the total; a corner this low keeps
// nearly all of it inside the signal's band, where it does most harm.
constexpr double PHASE_CORNER_HZ = 10e3;

constexpr size_t TABLE_SIZE = 1 << 16;

// Evenly spaced quantiles of the magnitude, each turned by the golden angle from the last, in pairs that cancel.
std::vector<Sample> gaussian_table() {
    std::vector<Sample> table;
    for (size_t i = 0; i < TABLE_SIZE; i += 2) {
        const double quantile = (static_cast<double>(i) + 1.0) / static_cast<double>(TABLE_SIZE);
        table.emplace_back(std::polar(std::sqrt(-std::log(quantile)), 1.1999816148643265 * static_cast<double>(i)));
        table.push_back(-table.back());
    }
    return table;
}

} // namespace

float amplitude(double db) { return static_cast<float>(std::pow(10.0, db / 20)); }

Sample Gaussian::operator()() {
    static const std::vector<Sample> table = gaussian_table();
    if (spare_draws_ == 0) {
        spare_ = bits_();
        spare_draws_ = 4;
    }
    --spare_draws_;
    return table[(spare_ >> (16 * spare_draws_)) % TABLE_SIZE];
}

// The channels of one radio share an oscillator, so they share the seed of its jitter.
Frontend::Frontend(const Options &options, double rate_hz, size_t channel)
    : noise_(options.seed + ((channel + 1) << 32)), jitter_(options.seed),
      noise_rms_(amplitude(options.noise_dbfs_hz + 10 * std::log10(rate_hz))),
      image_(std::polar(amplitude(options.impairments.image_dbc), 1.0f + static_cast<float>(channel))),
      dc_(std::polar(amplitude(options.impairments.dc_dbfs), 2.0f + static_cast<float>(channel))),
      phase_memory_(static_cast<float>(std::exp(-TAU * PHASE_CORNER_HZ / rate_hz))),
      phase_step_(static_cast<float>(options.impairments.phase_deg * TAU / 360) *
                  std::sqrt(2 * (1 - phase_memory_ * phase_memory_))),
      levels_(options.impairments.bits > 0 ? std::ldexp(1.0f, options.impairments.bits - 1) : 0),
      saturation_(amplitude(options.impairments.saturation_dbfs)), wraps_(options.radio.wraps) {}

Sample Frontend::oscillator() {
    if (phase_step_ == 0) return 1;
    phase_ = phase_memory_ * phase_ + phase_step_ * jitter_().real();
    return std::polar(1.0f, phase_);
}

// Rapp's model with a smoothness of 2.
Sample Frontend::amplify(Sample sample) const {
    if (std::isinf(saturation_)) return sample;
    const float drive = std::norm(sample / saturation_);
    return sample / std::sqrt(std::sqrt(1 + drive * drive));
}

float Frontend::convert(float value, bool wrap) const {
    if (wrap && std::abs(value) > 1) value = std::remainder(value, 2.0f);
    if (levels_ == 0) return value;
    return std::clamp(std::rint(value * levels_), -levels_, levels_ - 1) / levels_;
}

void Frontend::receive(Sample *samples, size_t length, float gain) {
    for (size_t i = 0; i < length; ++i) {
        const Sample analogue = unbalance(gain * (samples[i] * oscillator() + noise_rms_ * noise_()));
        samples[i] = {convert(analogue.real(), false), convert(analogue.imag(), false)};
    }
}

size_t Frontend::transmit(Sample *samples, size_t length) {
    size_t clipped = 0;
    for (size_t i = 0; i < length; ++i) {
        const float re = samples[i].real(), im = samples[i].imag();
        clipped += !(std::abs(re) <= 1 && std::abs(im) <= 1);
        samples[i] = oscillator() * amplify(unbalance({convert(re, wraps_), convert(im, wraps_)}));
    }
    return clipped;
}

} // namespace throngloop
