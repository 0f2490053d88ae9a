#include "board.hpp"

#include <cmath>
#include <exception>
#include <stdexcept>

namespace throngloop {

bool is_plugged_in(const Options &options, const History &history) {
    return !options.absent && !history.within(options.faults.unplug_s, options.faults.outage_s);
}

Board::Board(const SoapySDR::Kwargs &args)
    : options(args), radio(options.radio), history(History::of(args, options)), air(options.air),
      removals_at_open_(history->count(options.faults.remove_s)),
      unpluggings_at_open_(history->count(options.faults.unplug_s)) {
    if (!is_plugged_in(options, *history) || history->within(options.faults.remove_s, options.faults.outage_s)) {
        throw std::runtime_error("no such device");
    }
    if (radio.clock != Clock::shared) set_clock(0);
    receive.antenna.fill(radio.receive.antennas.back());
    if (radio.transmit.channels > 0) transmit.antenna.fill(radio.transmit.antennas.back());
}

void Board::command() const {
    if (radio.aborts_once_unplugged && unplugged()) std::terminate();
}

double Board::speed() const { return disciplined() ? 1 : 1 + options.impairments.ppm * 1e-6; }

void Board::latch_pps() {
    if (air.now_s() < pps_true_s_) return;
    anchor_true_s_ = pps_true_s_;
    anchor_clock_s_ = pps_clock_s_;
    pps_true_s_ = NEVER;
}

double Board::clock_s(double true_s) {
    latch_pps();
    return anchor_clock_s_ + (true_s - anchor_true_s_) * speed();
}

double Board::true_s(double clock_s) {
    latch_pps();
    return anchor_true_s_ + (clock_s - anchor_clock_s_) / speed();
}

double Board::read_clock_s() {
    const bool always_runs = radio.clock == Clock::shared || radio.clock == Clock::free;
    return always_runs || (receiving_ && radio.clock != Clock::none) ? clock_s(air.now_s()) : 0;
}

double Board::last_pps_s() { return has_pps() ? clock_s(std::floor(air.now_s())) : 0; }

void Board::set_clock(double clock_s) {
    latch_pps();
    anchor_true_s_ = air.now_s();
    anchor_clock_s_ = clock_s;
}

void Board::set_clock_at_next_pps(double clock_s) {
    if (!has_pps()) return;
    pps_true_s_ = std::floor(air.now_s()) + 1;
    pps_clock_s_ = clock_s;
}

void Board::set_receiving(bool receiving) {
    if (receiving && (radio.clock == Clock::streaming || radio.clock == Clock::double_step)) set_clock(0);
    receiving_ = receiving;
}

} // namespace throngloop
