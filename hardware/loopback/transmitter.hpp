// A transmit stream: timed and untimed bursts onto the air, with the personality's buffering and status reports.
#pragma once

#include "board.hpp"
#include "frontend.hpp"

#include <deque>
#include <optional>

namespace throngloop {

// The methods return what the SoapySDR calls of the same names do.
class Transmitter {
public:
    Transmitter(Board &board, size_t channel, Late late) : board_(board), channel_(channel), late_(late) {}

    int activate();
    int deactivate();
    int write(const Sample *samples, size_t length, std::optional<double> at_clock_s, bool end_burst, double timeout_s);
    int read_status(int &flags, double timeout_s);

    // Applies the board's gain to all that has not yet left, however long ago it was written.
    void follow_gain();

private:
    void begin_burst(std::optional<double> at_clock_s);
    void send_queued();
    void radiate(const Packet &packet, float gain);
    void follow_chain();
    void check_stamp(std::optional<double> at_clock_s);
    void place(double now_s);
    void report(int code, double due_s);
    double true_rate_hz() const { return board_.transmit.rate_hz * board_.speed(); }

    struct Status {
        int code; // 0 acknowledges a burst
        double due_s;
    };

    Board &board_;
    const size_t channel_;
    const Late late_;
    std::optional<Frontend> frontend_; // while active
    std::vector<Sample> queued_;
    std::deque<Packet> leaving_; // before the gain
    float gain_ = 0;
    std::optional<double> leaking_since_s_;
    double idle_reported_s_ = 0;
    std::deque<Status> statuses_;
    bool in_burst_ = false;
    bool begun_ = false;    // some of this burst has gone to the air
    bool dropping_ = false; // this burst was late
    std::optional<double> wanted_s_;
    double busy_until_s_ = 0;
    int timed_bursts_ = 0;
    Sample last_;
};

} // namespace throngloop
