#include "receiver.hpp"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace throngloop {
namespace {

// Where reads may be short, one in this many is.
constexpr unsigned SHORT_READ_ODDS = 8;

} // namespace

Receiver::Receiver(Board &board, std::vector<size_t> channels, size_t mtu, size_t bus_buffers)
    : board_(board), channels_(std::move(channels)), mtu_(mtu), bus_buffers_(bus_buffers),
      overflows_(board.history->count(board.options.faults.overflow_s)),
      drops_(board.history->count(board.options.faults.drop_s)),
      wedges_(board.history->count(board.options.faults.wedge_s)),
      pauses_(board.history->count(board.options.faults.pause_s)), sizes_(board.options.seed) {}

// When the sample with this timestamp passed the antenna.
double Receiver::true_s(long long tick) const {
    return board_.true_s(static_cast<double>(tick) / rate_hz_) - board_.options.delay_s;
}

long long Receiver::tick_now() const { return std::llround(board_.clock_s(board_.air.now_s()) * rate_hz_); }

int Receiver::activate(std::optional<double> at_clock_s) {
    if (board_.removed()) return SOAPY_SDR_STREAM_ERROR;
    if (at_clock_s && (!board_.radio.timed() || board_.options.faults.untimed)) return SOAPY_SDR_NOT_SUPPORTED;
    if (!at_clock_s && channels_.size() > 1 && board_.radio.needs_timed_start) {
        throw std::runtime_error("several channels cannot start untimed");
    }
    board_.history->start();
    board_.history->log(at_clock_s ? "receive-timed" : "receive");
    board_.set_receiving(true);
    rate_hz_ = board_.receive.rate_hz;
    board_.history->log("receive-rate", std::llround(rate_hz_));
    board_.history->log("receive-filter", std::llround(board_.receive.filter_hz));
    for (const auto &[name, db] : board_.receive.stage_db) board_.history->log("stage-" + name, std::llround(db));
    antenna_.emplace(rate_hz_ * board_.speed(), board_.receive.frequency_hz * board_.speed());
    if (frontends_.empty()) {
        for (const size_t channel : channels_) frontends_.emplace_back(board_.options, rate_hz_, channel);
    }
    state_ = State::running;
    tick_ = tick_now();
    delivered_ = 0;
    if (at_clock_s) {
        const long long wanted = std::llround(*at_clock_s * rate_hz_);
        if (wanted < tick_ || timed_starts_++ < board_.options.faults.late_starts) state_ = State::started_late;
        tick_ = wanted;
    }
    cursor_ = 0; // Bursts sent ahead of time may be waiting on the air.
    listen();
    return 0;
}

int Receiver::deactivate() {
    state_ = State::stopped;
    board_.set_receiving(false);
    return 0;
}

bool Receiver::listen() {
    packets_.clear();
    bool whole = true;
    {
        const std::lock_guard<Air> guard(board_.air);
        whole = board_.air.collect(cursor_, true_s(tick_) - LOOK_AHEAD_SAMPLES / rate_hz_, packets_);
    }
    for (const Packet &packet : packets_) antenna_->hear(packet);
    return whole;
}

// The error, if any, that a read gives in place of samples.
std::optional<int> Receiver::fault() {
    const FaultPlan &plan = board_.options.faults;
    const History &history = *board_.history;
    while (history.count(plan.hang_s) > 0) sleep_s(3600);
    if (board_.removed()) return SOAPY_SDR_STREAM_ERROR;
    if (state_ == State::started_late) {
        state_ = State::mute;
        return board_.radio.late_start_mutes ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_STREAM_ERROR;
    }
    if (history.strikes(plan.wedge_s, wedges_)) {
        state_ = State::mute;
        return SOAPY_SDR_OVERFLOW;
    }
    if (board_.stalled()) state_ = State::mute;
    if (state_ != State::running || history.within(plan.timeouts_s, TIMEOUTS_S)) return SOAPY_SDR_TIMEOUT;
    if (history.strikes(plan.drop_s, drops_)) tick_ += std::llround(plan.loss_s * rate_hz_);
    if (history.strikes(plan.pause_s, pauses_)) {
        // What the bus's own queue cannot hold is lost, and no driver hears of it.
        sleep_s(plan.loss_s);
        tick_ += std::max(std::llround(plan.loss_s * rate_hz_) - static_cast<long long>(bus_buffers_ * mtu_), 0LL);
    }
    if (overflowed() && board_.radio.reports_overflow) return SOAPY_SDR_OVERFLOW;
    return std::nullopt;
}

// Loses samples if the plan says so, or if the program has really fallen behind.
bool Receiver::overflowed() {
    const bool planned = board_.history->strikes(board_.options.faults.overflow_s, overflows_);
    if (planned) tick_ += std::llround(board_.options.faults.loss_s * rate_hz_);
    const long long now = tick_now();
    const double room = board_.options.buffer_s * rate_hz_ + static_cast<double>(mtu_);
    const bool behind = !listen() || static_cast<double>(now - tick_) > room;
    // The drivers without timestamps throw away all that is queued.
    if (behind || (planned && !board_.radio.timed())) tick_ = std::max(tick_, now);
    return planned || behind;
}

size_t Receiver::next_length(size_t capacity) {
    const size_t length = std::min(capacity, mtu_ - static_cast<size_t>(delivered_) % mtu_);
    return board_.radio.short_reads && sizes_() % SHORT_READ_ODDS == 0 ? 1 + sizes_() % length : length;
}

long long Receiver::timestamp_ns() const {
    const auto mtu = static_cast<long long>(mtu_);
    const long long tick = board_.radio.clock == Clock::double_step ? delivered_ + delivered_ / mtu * mtu : tick_;
    return std::llround(static_cast<double>(tick) / rate_hz_ * 1e9);
}

int Receiver::read(Sample *const *buffers, size_t capacity, int &flags, long long &time_ns, double timeout_s) {
    flags = 0;
    if (capacity == 0) return 0;
    if (const auto error = fault()) {
        if (*error == SOAPY_SDR_TIMEOUT) sleep_s(timeout_s);
        if (board_.radio.timed()) time_ns = 0; // Real drivers leave rubbish here too.
        return *error;
    }
    // Samples cross the bus a whole buffer at a time.
    const auto mtu = static_cast<long long>(mtu_);
    const double ready_s = true_s(tick_ + mtu - delivered_ % mtu) + LOOK_AHEAD_SAMPLES / rate_hz_;
    const double wait_s = ready_s - board_.air.now_s();
    sleep_s(std::min(wait_s, timeout_s));
    if (wait_s > timeout_s) return SOAPY_SDR_TIMEOUT;
    if (wait_s > 0) listen();

    const size_t length = next_length(capacity);
    antenna_->render(true_s(tick_), length, channels_, buffers);
    const SoapySDR::Range &gains = board_.radio.receive.gain_db;
    const double usual_db = board_.radio.usual_gain_db.value_or((gains.minimum() + gains.maximum()) / 2);
    for (size_t c = 0; c < channels_.size(); ++c) {
        const double gain_db = board_.receive.gain_db[channels_[c]] - usual_db;
        frontends_[c].receive(buffers[c], length, amplitude(gain_db));
    }
    if (board_.radio.clock != Clock::none) {
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = timestamp_ns();
    }
    board_.history->delivered(board_.air.epoch_s() + true_s(tick_), length, rate_hz_ * board_.speed());
    tick_ += static_cast<long long>(length);
    delivered_ += static_cast<long long>(length);
    return static_cast<int>(length);
}

} // namespace throngloop
