// What each kind of radio can do, and the habits of its driver.
#pragma once

#include <SoapySDR/Types.hpp>

#include <optional>
#include <string>
#include <vector>

namespace throngloop {

enum class Clock {
    none,        // no timestamps and no timed streams
    shared,      // the air's own time, as if every radio had a GPSDO
    free,        // runs from when the device is opened; PPS can set it
    streaming,   // stands at zero until receiving starts
    double_step, // counts samples, but each buffer twice; no timed streams
};

// What is left of a transmitter between bursts.
enum class Idle {
    silent,      // it turns itself off
    leaks,       // its carrier, as strong as its gain makes it
    leaks_amply, // its carrier, even at its lowest gain, until its stream stops
};

// What becomes of a burst whose time has passed.
enum class Late {
    drops_burst,
    drops_buffer, // later ones without a time of their own go out at once
    refuses,      // the write itself fails
};

// An amplifier that can be set by name.
struct Stage {
    std::string name;
    double most_db;
};

// The abilities of one direction.
struct Side {
    size_t channels;
    SoapySDR::Range gain_db;
    std::vector<std::string> antennas;
    double min_filter_hz;
};

struct Personality {
    std::string name;
    std::string driver_key; // as the real driver gives it
    Side receive;
    Side transmit;
    SoapySDR::Range frequency_hz;
    SoapySDR::RangeList rates_hz;
    Clock clock;
    size_t mtu;
    int bits; // 0: neither quantised nor clipped

    bool divides_master_clock = false; // other rates are coerced with only a warning; elsewhere they are refused
    bool short_reads = false;
    bool reports_overflow = true;
    bool needs_timed_start = false;  // for more than one channel
    bool late_start_mutes = false;   // a time error, then only timeouts; elsewhere a stream error
    bool setup_before_start = false; // no stream can be set up while another runs
    bool matched_channels = false;   // refuses two receive channels with one transmit channel
    bool half_duplex = false;
    bool acknowledges_bursts = false;
    bool whole_buffers = false;     // sends only full buffers, unless a burst ends...
    bool ignores_end_burst = false; // ...and then not even so
    bool wraps = false;             // beyond full scale, where others saturate
    bool takes_reference = false;   // external clock and PPS; elsewhere those settings are silently ignored
    bool one_reference_socket = false; // refuses both at once
    bool echoes_any_rate = false;      // reads a rate that it lacks back, and runs at its lowest
    bool aborts_once_unplugged = false;
    Idle idle = Idle::silent;
    Late late = Late::drops_burst;
    std::string high_band_port = {};            // the transmit path that is matched for 2 GHz and up
    std::vector<Stage> receive_stages = {};     // an overall gain fills them in this order
    std::optional<double> usual_gain_db = {};   // the receive gain that levels refer to, if not the middle one

    bool timed() const { return clock != Clock::none && clock != Clock::double_step; }
    const Side &side(int direction) const;

    // The rate that the radio runs at when asked for `rate_hz`. Throws if it refuses.
    double grant_rate(double rate_hz) const;

    // Throws on an unknown name.
    static Personality named(const std::string &name);
};

} // namespace throngloop
