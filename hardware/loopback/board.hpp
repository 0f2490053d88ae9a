// The state of one open radio that its streams share: settings, crystal and clock.
#pragma once

#include "air.hpp"
#include "history.hpp"

#include <array>
#include <map>

namespace throngloop {

// The settings of one direction. As on the real radios, its channels share a rate and an oscillator.
struct Tuner {
    double rate_hz = 1e6;
    double echoed_rate_hz = 0; // what is read back, if that is another
    bool rate_set = false;
    double frequency_hz = 1e9;
    double filter_hz = 0;
    std::array<double, 8> gain_db = {};
    std::map<std::string, double> stage_db;
    std::array<std::string, 8> antenna;
};

// Whether a search would find the radio.
bool is_plugged_in(const Options &options, const History &history);

class Board {
public:
    explicit Board(const SoapySDR::Kwargs &args);

    const Options options;
    const Personality &radio;
    const std::shared_ptr<History> history;
    Air air;
    Tuner receive, transmit;
    std::string clock_source = "internal", time_source = "none";

    // How much faster than nominal the crystal runs.
    double speed() const;
    bool disciplined() const { return clock_source != "internal" && options.reference; }

    // Between true time and what the radio's clock reads.
    double clock_s(double true_s);
    double true_s(double clock_s);

    // What the driver gives as the time now, and at the last PPS edge.
    double read_clock_s();
    double last_pps_s();

    void set_clock(double clock_s);
    void set_clock_at_next_pps(double clock_s);
    void set_receiving(bool receiving);
    bool receiving() const { return receiving_; }

    // A radio that was pulled out stays dead until it is opened again.
    bool removed() const { return history->count(options.faults.remove_s) > removals_at_open_ || unplugged(); }

    // Called for each command that would cross the bus. UHD throws from a destructor if a B200 is not there.
    void command() const;

    bool stalled() const { return history->within(options.faults.stall_s, options.faults.outage_s); }

private:
    bool has_pps() const { return time_source != "none" && options.reference; }
    bool unplugged() const { return history->count(options.faults.unplug_s) > unpluggings_at_open_; }
    void latch_pps();

    const long removals_at_open_, unpluggings_at_open_;
    double anchor_true_s_ = 0, anchor_clock_s_ = 0;
    double pps_true_s_ = NEVER, pps_clock_s_ = 0;
    bool receiving_ = false;
};

} // namespace throngloop
