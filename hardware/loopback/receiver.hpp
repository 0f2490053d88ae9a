// A receive stream: samples in real time, with the personality's start rules, read sizes, timestamps and faults.
#pragma once

#include "antenna.hpp"
#include "board.hpp"
#include "frontend.hpp"

#include <optional>

namespace throngloop {

// The methods return what the SoapySDR calls of the same names do.
class Receiver {
public:
    Receiver(Board &board, std::vector<size_t> channels, size_t mtu, size_t bus_buffers);

    size_t mtu() const { return mtu_; }
    size_t channel_count() const { return channels_.size(); }
    int activate(std::optional<double> at_clock_s);
    int deactivate();
    int read(Sample *const *buffers, size_t capacity, int &flags, long long &time_ns, double timeout_s);

private:
    enum class State { stopped, running, started_late, mute };

    std::optional<int> fault();
    bool overflowed();
    bool listen();
    size_t next_length(size_t capacity);
    double true_s(long long tick) const;
    long long tick_now() const;
    long long timestamp_ns() const;

    Board &board_;
    const std::vector<size_t> channels_;
    const size_t mtu_, bus_buffers_;
    State state_ = State::stopped;
    double rate_hz_ = 0;
    long long tick_ = 0; // of the next sample, on the radio's clock
    long long delivered_ = 0;
    uint64_t cursor_ = 0;
    long overflows_, drops_, wedges_, pauses_;
    int timed_starts_ = 0;
    std::minstd_rand sizes_;
    std::optional<Antenna> antenna_;
    std::vector<Frontend> frontends_;
    std::vector<Packet> packets_;
};

} // namespace throngloop
