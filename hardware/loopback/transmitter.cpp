#include "transmitter.hpp"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace throngloop {
namespace {

// From any transmitter at its lowest gain to any receiver at its middle gain.
constexpr double PATH_DB = -10;

// Untimed samples reach the antenna this long after they are written.
constexpr double LATENCY_S = 0.02;

// Writes block while the radio holds this much.
constexpr double QUEUE_S = 1;

// Reports that nobody reads are dropped beyond this many.
constexpr size_t MAX_STATUSES = 1000;

} // namespace

int Transmitter::activate() {
    if (board_.removed() || (board_.radio.half_duplex && board_.receiving())) return SOAPY_SDR_STREAM_ERROR;
    board_.history->start();
    board_.history->log("transmit");
    frontend_.emplace(board_.options, board_.transmit.rate_hz, channel_);
    const Tuner &tuner = board_.transmit;
    board_.history->log("transmit-rate", std::llround(tuner.rate_hz));
    board_.history->log("transmit-filter", std::llround(tuner.filter_hz));
    const std::string &high_band_port = board_.radio.high_band_port;
    if (!high_band_port.empty() && (tuner.antenna[channel_] == high_band_port) != (tuner.frequency_hz >= 2e9)) {
        board_.history->log("wrong-path");
    }
    follow_gain();
    return 0;
}

// The air is linear, so a packet that is already on it changes its gain when the difference is sent after it.
void Transmitter::follow_gain() {
    const double raised_db = board_.transmit.gain_db[channel_] - board_.radio.transmit.gain_db.minimum();
    const float before = std::exchange(gain_, amplitude(PATH_DB + board_.options.gain_db + raised_db));
    follow_chain();
    if (gain_ == before) return;
    const std::lock_guard<Air> guard(board_.air);
    const double now_s = board_.air.now_s();
    for (const Packet &packet : leaving_) {
        if (packet.start_s > now_s) {
            radiate(packet, gain_ - before);
        } else if (packet.end_s() > now_s) {
            board_.history->log("gain-in-burst");
        }
    }
}

// Logs each time for which a carrier would have leaked.
void Transmitter::follow_chain() {
    const Personality &radio = board_.radio;
    const bool raised = board_.transmit.gain_db[channel_] > radio.transmit.gain_db.minimum();
    const bool leaking = frontend_ && (radio.idle == Idle::leaks_amply || (radio.idle == Idle::leaks && raised));
    if (leaking && !leaking_since_s_) leaking_since_s_ = board_.air.now_s();
    if (!leaking && leaking_since_s_) {
        board_.history->log("leak", std::llround((board_.air.now_s() - *leaking_since_s_) * 1e3));
        leaking_since_s_.reset();
    }
}

// Each tap counts as a sender of its own, and so reaches each antenna in a phase of its own. Needs the air's lock.
void Transmitter::radiate(const Packet &packet, float gain) {
    Packet echo = packet;
    for (const Tap &tap : board_.options.taps) {
        const float scale = gain * amplitude(tap.power_db);
        echo.start_s = packet.start_s + board_.options.delay_s + tap.delay_s;
        for (size_t i = 0; i < packet.length; ++i) echo.samples[i] = scale * packet.samples[i];
        board_.air.append(echo);
        echo.sender = echo.sender * 2654435761U + 1;
    }
}

// Logs each way of stopping that would cut a burst short or leave a real radio's carrier on.
int Transmitter::deactivate() {
    if (!frontend_) return 0;
    History &history = *board_.history;
    if (in_burst_ && !board_.radio.ignores_end_burst) history.log("unended");
    if (!queued_.empty()) history.log("unsent", static_cast<long long>(queued_.size()));
    if (board_.air.now_s() < busy_until_s_) history.log("cut-short");
    if (last_ != Sample()) history.log("carrier-on");
    history.log("transmit-stop", std::llround(board_.transmit.gain_db[channel_]));
    frontend_.reset();
    follow_chain();
    queued_.clear();
    in_burst_ = false;
    return 0;
}

void Transmitter::begin_burst(std::optional<double> at_clock_s) {
    in_burst_ = true;
    begun_ = dropping_ = false;
    wanted_s_.reset();
    if (!at_clock_s || !board_.radio.timed()) return;
    const double rate_hz = board_.transmit.rate_hz;
    wanted_s_ = board_.true_s(std::round(*at_clock_s * rate_hz) / rate_hz);
    const int late_burst = board_.options.faults.late_burst;
    if (late_burst > 0 && ++timed_bursts_ % late_burst == 0) wanted_s_ = -NEVER;
    // A clock that stands still never reaches the burst's time, and nothing says so.
    dropping_ = board_.radio.clock == Clock::streaming && !board_.receiving();
}

void Transmitter::report(int code, double due_s) {
    if (statuses_.size() < MAX_STATUSES) statuses_.push_back({code, due_s});
}

// Decides when the queued samples go out, which is at `busy_until_s_` on return.
void Transmitter::place(double now_s) {
    if (begun_) {
        if (busy_until_s_ >= now_s) return;
        // A radio that ignores the end of a burst runs dry after each, which harms nothing.
        if (!board_.radio.ignores_end_burst || last_ != Sample()) {
            board_.history->log("underflow");
            report(SOAPY_SDR_UNDERFLOW, now_s);
        }
        busy_until_s_ = now_s + LATENCY_S;
    } else if (!wanted_s_) {
        busy_until_s_ = std::max(busy_until_s_, now_s + LATENCY_S);
    } else if (*wanted_s_ < std::max(now_s, busy_until_s_ - 0.5 / true_rate_hz())) {
        board_.history->log("late");
        if (late_ != Late::refuses) report(SOAPY_SDR_TIME_ERROR, now_s);
        dropping_ = true;
    } else {
        busy_until_s_ = *wanted_s_;
    }
    begun_ = true;
}

void Transmitter::send_queued() {
    const Options &options = board_.options;
    const std::lock_guard<Air> guard(board_.air);
    const double now_s = board_.air.now_s();
    if (!dropping_) place(now_s);
    while (!leaving_.empty() && leaving_.front().end_s() < now_s) leaving_.pop_front();
    Packet packet = {};
    packet.rate_hz = true_rate_hz();
    packet.carrier_hz = board_.transmit.frequency_hz * board_.speed() + options.cfo_hz;
    packet.sender = options.seed;
    for (size_t sent = 0; sent < queued_.size() && !dropping_; sent += packet.length) {
        packet.length = static_cast<uint32_t>(std::min(Packet::CAPACITY, queued_.size() - sent));
        packet.start_s = busy_until_s_;
        busy_until_s_ += packet.length / packet.rate_hz;
        Sample *const end = std::copy_n(&queued_[sent], packet.length, packet.samples);
        last_ = end[-1];
        if (std::all_of(packet.samples, end, [](Sample sample) { return sample == Sample(); })) continue;
        const size_t clipped = frontend_->transmit(packet.samples, packet.length);
        if (clipped > 0) board_.history->log("clipped", static_cast<long long>(clipped));
        radiate(packet, gain_);
        leaving_.push_back(packet);
    }
    queued_.clear();
}

// Looks at the time of a write that goes on with a burst.
void Transmitter::check_stamp(std::optional<double> at_clock_s) {
    if (!begun_ || !queued_.empty()) return;
    if (dropping_ && !at_clock_s && late_ == Late::drops_buffer) {
        board_.history->log("untimed-rest");
        begin_burst(std::nullopt);
    } else if (!dropping_ && at_clock_s && std::abs(board_.true_s(*at_clock_s) - busy_until_s_) * true_rate_hz() > 0.5) {
        board_.history->log("misstamped");
    }
}

int Transmitter::write(const Sample *samples, size_t length, std::optional<double> at_clock_s, bool end_burst,
                       double timeout_s) {
    const Personality &radio = board_.radio;
    if (!frontend_ || board_.removed()) return SOAPY_SDR_STREAM_ERROR;
    const double wait_s = board_.stalled() ? NEVER : busy_until_s_ - QUEUE_S - board_.air.now_s();
    sleep_s(std::min(wait_s, timeout_s));
    if (wait_s > timeout_s) return SOAPY_SDR_TIMEOUT;
    if (board_.history->within(board_.options.faults.timeouts_s, TIMEOUTS_S)) return 0; // at once, as some drivers do

    if (!in_burst_) begin_burst(at_clock_s);
    check_stamp(at_clock_s);
    // In a LimeSDR's queue, each write sets the flags of the buffer that it adds to.
    if (radio.clock == Clock::streaming && !queued_.empty() && !begun_ && !at_clock_s) wanted_s_.reset();
    const size_t taken = std::min(length, radio.mtu - queued_.size());
    queued_.insert(queued_.end(), samples, samples + taken);
    // The flag counts even on a write that is cut short, so a caller who sets it too early breaks the burst.
    const bool ends = end_burst && !radio.ignores_end_burst;
    if (ends || !radio.whole_buffers || queued_.size() == radio.mtu) send_queued();
    if (dropping_ && late_ == Late::refuses) {
        in_burst_ = false;
        return SOAPY_SDR_TIME_ERROR;
    }
    if (ends) {
        in_burst_ = false;
        if (!dropping_) board_.history->log(wanted_s_ ? "burst-timed" : "burst");
        if (!dropping_ && radio.acknowledges_bursts) report(0, busy_until_s_);
    }
    return static_cast<int>(taken);
}

int Transmitter::read_status(int &flags, double timeout_s) {
    flags = 0;
    if (board_.removed()) return SOAPY_SDR_STREAM_ERROR;
    // Such a radio is fed zeros for as long as it runs, and reports each buffer of them.
    const double now_s = board_.air.now_s(), buffer_s = static_cast<double>(board_.radio.mtu) / true_rate_hz();
    if (frontend_ && board_.radio.ignores_end_burst && now_s > std::max(busy_until_s_, idle_reported_s_ + buffer_s)) {
        idle_reported_s_ = now_s;
        return SOAPY_SDR_UNDERFLOW;
    }
    const double wait_s = statuses_.empty() ? NEVER : statuses_.front().due_s - board_.air.now_s();
    sleep_s(std::min(wait_s, timeout_s));
    if (wait_s > timeout_s) return SOAPY_SDR_TIMEOUT;
    const int code = statuses_.front().code;
    statuses_.pop_front();
    if (code == 0) flags = SOAPY_SDR_END_BURST;
    return code;
}

} // namespace throngloop
