#include "personality.hpp"

#include <SoapySDR/Constants.h>

#include <cmath>
#include <stdexcept>

namespace throngloop {
namespace {

Personality plain() {
    return {"plain", "throngloop", {8, {0, 60}, {"RX"}, 0}, {1, {0, 60}, {"TX"}, 0}, {1e3, 10e9}, {{10e3, 20e6}},
            Clock::shared, 2048, 0};
}

Personality usrp() {
    Personality radio = {"usrp", "b200", {2, {0, 76}, {"TX/RX", "RX2"}, 200e3}, {2, {0, 89.75}, {"TX/RX"}, 200e3},
                         {70e6, 6e9}, {}, Clock::free, 2040, 12};
    for (int divisor = 512; divisor >= 1; --divisor) radio.rates_hz.emplace_back(16e6 / divisor, 16e6 / divisor);
    radio.divides_master_clock = radio.short_reads = radio.needs_timed_start = radio.matched_channels = true;
    radio.acknowledges_bursts = radio.takes_reference = radio.aborts_once_unplugged = true;
    radio.late = Late::drops_buffer;
    return radio;
}

Personality b200mini() {
    Personality radio = usrp();
    radio.name = "b200mini";
    radio.receive.channels = radio.transmit.channels = 1;
    radio.one_reference_socket = true;
    return radio;
}

Personality lime() {
    Personality radio = {"lime", "FX3", {2, {-12, 61}, {"NONE", "LNAH", "LNAL", "LNAW"}, 1.4e6},
                         {2, {-12, 64}, {"NONE", "BAND1", "BAND2"}, 5e6}, {100e3, 3.8e9}, {{0.1e6, 61.44e6}},
                         Clock::streaming, 1020, 12};
    radio.short_reads = radio.late_start_mutes = radio.setup_before_start = radio.whole_buffers = radio.wraps = true;
    radio.reports_overflow = false;
    radio.idle = Idle::leaks;
    radio.late = Late::drops_buffer;
    radio.high_band_port = "BAND2";
    return radio;
}

Personality lime_mini() {
    Personality radio = lime();
    radio.name = "limesdr-mini";
    radio.driver_key = "FT601";
    radio.receive.channels = radio.transmit.channels = 1;
    radio.receive.antennas = {"NONE", "LNAH", "LNAL_NC", "LNAW"};
    radio.high_band_port = "BAND1";
    return radio;
}

Personality rtl() {
    return {"rtl", "RTLSDR", {1, {0, 49.6}, {"RX"}, 0}, {0, {0, 0}, {}, 0}, {24e6, 1764e6},
            {{225001, 300000}, {900001, 3200000}}, Clock::double_step, 131072, 8};
}

Personality hackrf() {
    Personality radio = {"hackrf", "HackRF", {1, {0, 116}, {"TX/RX"}, 1.75e6}, {1, {0, 61}, {"TX/RX"}, 1.75e6},
                         {1e6, 6e9}, {}, Clock::none, 131072, 8};
    for (int mega = 1; mega <= 20; ++mega) radio.rates_hz.emplace_back(mega * 1e6, mega * 1e6);
    radio.half_duplex = radio.whole_buffers = radio.ignores_end_burst = true;
    radio.idle = Idle::leaks_amply;
    radio.receive_stages = {{"LNA", 40}, {"AMP", 14}, {"VGA", 62}};
    radio.usual_gain_db = 32;
    return radio;
}

Personality pluto() {
    Personality radio = {"pluto", "PlutoSDR", {1, {0, 73}, {"A_BALANCED"}, 200e3}, {1, {0, 89}, {"A"}, 200e3},
                         {325e6, 3.8e9}, {{520834, 61.44e6}}, Clock::none, 4096, 12};
    radio.reports_overflow = false;
    radio.whole_buffers = true;
    radio.idle = Idle::leaks;
    return radio;
}

Personality bladerf() {
    Personality radio = {"bladerf", "bladeRF", {1, {-1, 60}, {"RX"}, 1.5e6}, {1, {17, 73}, {"TX"}, 1.5e6},
                         {237.5e6, 3.8e9}, {{80e3, 40e6}}, Clock::free, 4096, 12};
    radio.acknowledges_bursts = true;
    radio.idle = Idle::leaks;
    radio.late = Late::refuses;
    return radio;
}

Personality airspy() {
    Personality radio = {"airspy", "Airspy", {1, {0, 45}, {"RX"}, 0}, {0, {0, 0}, {}, 0}, {24e6, 1.8e9},
                         {{2.5e6, 2.5e6}, {10e6, 10e6}}, Clock::none, 65536, 12};
    radio.echoes_any_rate = true;
    radio.receive_stages = {{"LNA", 15}, {"MIX", 15}, {"VGA", 15}};
    return radio;
}

} // namespace

const Side &Personality::side(int direction) const { return direction == SOAPY_SDR_RX ? receive : transmit; }

double Personality::grant_rate(double rate_hz) const {
    double nearest_hz = 0;
    for (const auto &range : rates_hz) {
        if (rate_hz >= range.minimum() && rate_hz <= range.maximum()) return rate_hz;
        if (std::abs(range.minimum() - rate_hz) < std::abs(nearest_hz - rate_hz)) nearest_hz = range.minimum();
    }
    if (echoes_any_rate) return rates_hz.front().minimum();
    if (!divides_master_clock || nearest_hz == 0) throw std::runtime_error("unsupported sample rate");
    return nearest_hz;
}

Personality Personality::named(const std::string &name) {
    for (const auto make : {plain, usrp, b200mini, lime, lime_mini, rtl, hackrf, pluto, bladerf, airspy}) {
        Personality radio = make();
        if (radio.name == name) return radio;
    }
    throw std::invalid_argument("like=" + name + " is unknown: hardware/loopback/README.md lists them");
}

} // namespace throngloop
