#include "history.hpp"

#include "air.hpp"

#include <cmath>
#include <map>
#include <stdexcept>
#include <utility>

namespace throngloop {

History::History(const Options &options) : every_s_(options.faults.every_s) {
    if (options.log_path.empty()) return;
    log_.open(options.log_path, std::ios::app);
    if (!log_) throw std::runtime_error("cannot write log=" + options.log_path);
}

std::shared_ptr<History> History::of(const SoapySDR::Kwargs &args, const Options &options) {
    static std::mutex mutex;
    static std::map<SoapySDR::Kwargs, std::shared_ptr<History>> histories;
    const std::lock_guard<std::mutex> guard(mutex);
    SoapySDR::Kwargs key = args;
    key.erase("label"); // A search adds it.
    auto &history = histories[key];
    if (!history) history = std::make_shared<History>(options);
    return history;
}

void History::start() {
    const std::lock_guard<std::recursive_mutex> guard(mutex_);
    if (!started_s_) started_s_ = host_s();
}

double History::elapsed_s() const {
    const std::lock_guard<std::recursive_mutex> guard(mutex_);
    return started_s_ ? host_s() - *started_s_ : -1;
}

long History::count(double at_s) const {
    const double since_s = elapsed_s() - at_s;
    return since_s < 0 ? 0 : 1 + static_cast<long>(since_s / every_s_);
}

bool History::strikes(double at_s, long &seen) const {
    const long before = std::exchange(seen, count(at_s));
    return seen > before;
}

bool History::within(double at_s, double length_s) const {
    const double since_s = elapsed_s() - at_s;
    return since_s >= 0 && std::fmod(since_s, every_s_) < length_s;
}

void History::delivered(double host_start_s, size_t length, double rate_hz) {
    const std::lock_guard<std::recursive_mutex> guard(mutex_);
    const long long lost = std::llround((host_start_s - delivered_until_s_.value_or(host_start_s)) * rate_hz);
    if (lost != 0) log("lost", lost);
    delivered_until_s_ = host_start_s + static_cast<double>(length) / rate_hz;
}

void History::log(const std::string &event, long long value) {
    const std::lock_guard<std::recursive_mutex> guard(mutex_);
    if (log_.is_open()) log_ << event << ' ' << value << std::endl;
}

} // namespace throngloop
