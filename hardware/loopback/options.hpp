// The device arguments, checked. README.md in this folder describes each.
#pragma once

#include "personality.hpp"

#include <limits>

namespace throngloop {

constexpr double NEVER = std::numeric_limits<double>::infinity();

// How long a `timeouts` fault lasts.
constexpr double TIMEOUTS_S = 0.3;

// One way from a transmitter to the receivers.
struct Tap {
    double delay_s;
    double power_db;
};

struct Impairments {
    double ppm;
    double dc_dbfs;
    double image_dbc;
    double phase_deg;
    double saturation_dbfs; // of the transmit amplifier
    int bits;
};

// When each fault comes, in seconds after this process first started a stream on the radio.
struct FaultPlan {
    double overflow_s, drop_s, timeouts_s, wedge_s, stall_s, hang_s, remove_s, unplug_s, pause_s;
    double every_s;  // they all come again with this period
    double outage_s; // the length of a stall, removal or unplugging
    double loss_s;   // what an overflow or a drop loses, and how long a pause lasts
    int late_burst;  // every so many timed bursts, one is late
    int late_starts; // so many timed receive starts are late
    bool untimed;    // timed receive starts are refused
    double coerce;   // the factor by which the rate granted is off
};

struct Options {
    // Throws on an unknown key or a value out of range.
    explicit Options(const SoapySDR::Kwargs &args);

    std::string air;
    std::string log_path;
    Personality radio;
    uint32_t seed;
    bool reference; // a 10 MHz reference and PPS are plugged in
    bool absent;
    double buffer_s;
    double delay_s;
    double gain_db, cfo_hz; // this transmitter's path
    std::vector<Tap> taps;  // their powers add up to one
    double noise_dbfs_hz;
    Impairments impairments;
    FaultPlan faults;
};

} // namespace throngloop
