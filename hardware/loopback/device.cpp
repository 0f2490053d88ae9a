// The SoapySDR face of the loopback radio, and its registration as `driver=throngloop`.
//
// As with the real drivers, a setter that gets a value it cannot use mostly says nothing: only reading back tells.
#include "receiver.hpp"
#include "transmitter.hpp"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <utility>

namespace throngloop {
namespace {

using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;

bool contains(const Names &names, const std::string &name) {
    return std::find(names.begin(), names.end(), name) != names.end();
}

double clamp(double value, const Range &range) { return std::clamp(value, range.minimum(), range.maximum()); }

size_t count_in(const Kwargs &args, const std::string &key, size_t fallback) {
    return args.count(key) != 0 ? std::stoul(args.at(key)) : fallback;
}

std::optional<double> time_if_flagged(int flags, long long time_ns) {
    if ((flags & SOAPY_SDR_HAS_TIME) == 0) return std::nullopt;
    return static_cast<double>(time_ns) * 1e-9;
}

class Device final : public SoapySDR::Device {
public:
    explicit Device(const Kwargs &args) : board_(args), radio_(board_.radio) { board_.history->log("open"); }

    ~Device() override {
        board_.command();
        board_.history->log("close");
    }

    std::string getDriverKey() const override { return radio_.driver_key; }
    std::string getHardwareKey() const override { return "loopback (" + radio_.name + ")"; }
    size_t getNumChannels(int direction) const override { return radio_.side(direction).channels; }
    bool getFullDuplex(int, size_t) const override { return !radio_.half_duplex; }

    // Streams

    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }

    std::string getNativeStreamFormat(int, size_t, double &full_scale) const override {
        full_scale = 1;
        return SOAPY_SDR_CF32;
    }

    Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &given,
                        const Kwargs &args) override {
        const std::vector<size_t> channels = given.empty() ? std::vector<size_t>{0} : given;
        if (format != SOAPY_SDR_CF32) throw std::invalid_argument("the only stream format is CF32");
        for (const size_t channel : channels) check(direction, channel);
        if (radio_.setup_before_start && started_) throw std::runtime_error("a stream is already running");
        if (direction == SOAPY_SDR_RX ? receiver_ != nullptr : transmitter_ != nullptr) {
            throw std::runtime_error("this direction has a stream already");
        }
        if (radio_.divides_master_clock) { // The master clock is chosen anew.
            board_.set_clock(0);
            if (channels.size() > 1) board_.receive.filter_hz = 16e6;
        }
        if (direction == SOAPY_SDR_RX) {
            // An RTL-SDR's driver takes its buffer size in bytes.
            const bool sized = radio_.clock == Clock::double_step;
            const size_t mtu = sized ? std::max<size_t>(count_in(args, "bufflen", 2 * radio_.mtu) / 2, 256) : radio_.mtu;
            receiver_ = std::make_unique<Receiver>(board_, channels, mtu, sized ? count_in(args, "asyncBuffs", 15) : 4);
            return reinterpret_cast<Stream *>(receiver_.get());
        }
        if (channels.size() > 1) throw std::invalid_argument("transmit on one channel");
        const bool drops_burst =
            radio_.divides_master_clock && args.count("underflow_policy") && args.at("underflow_policy") == "next_burst";
        transmitter_ = std::make_unique<Transmitter>(board_, channels[0], drops_burst ? Late::drops_burst : radio_.late);
        return reinterpret_cast<Stream *>(transmitter_.get());
    }

    void closeStream(Stream *stream) override {
        deactivateStream(stream, 0, 0);
        if (receives(stream)) {
            receiver_.reset();
        } else {
            transmitter_.reset();
        }
    }

    size_t getStreamMTU(Stream *stream) const override { return receives(stream) ? receiver_->mtu() : radio_.mtu; }

    int activateStream(Stream *stream, int flags, long long time_ns, size_t) override {
        if (radio_.matched_channels && transmitter_ && receiver_ && receiver_->channel_count() == 2) {
            throw std::runtime_error("two receive channels cannot run with one transmit channel");
        }
        board_.command();
        started_ = true;
        return receives(stream) ? receiver_->activate(time_if_flagged(flags, time_ns)) : transmitter_->activate();
    }

    int deactivateStream(Stream *stream, int, long long) override {
        board_.command();
        started_ = false;
        return receives(stream) ? receiver_->deactivate() : transmitter_->deactivate();
    }

    int readStream(Stream *stream, void *const *buffers, size_t length, int &flags, long long &time_ns,
                   long timeout_us) override {
        if (!receives(stream)) return SOAPY_SDR_NOT_SUPPORTED;
        return receiver_->read(reinterpret_cast<Sample *const *>(buffers), length, flags, time_ns, timeout_us * 1e-6);
    }

    int writeStream(Stream *stream, const void *const *buffers, size_t length, int &flags, long long time_ns,
                    long timeout_us) override {
        if (receives(stream)) return SOAPY_SDR_NOT_SUPPORTED;
        return transmitter_->write(static_cast<const Sample *>(buffers[0]), length, time_if_flagged(flags, time_ns),
                                   (flags & SOAPY_SDR_END_BURST) != 0, timeout_us * 1e-6);
    }

    int readStreamStatus(Stream *stream, size_t &, int &flags, long long &, long timeout_us) override {
        return receives(stream) ? SOAPY_SDR_NOT_SUPPORTED : transmitter_->read_status(flags, timeout_us * 1e-6);
    }

    // Front end

    Names listAntennas(int direction, size_t) const override { return radio_.side(direction).antennas; }
    std::string getAntenna(int direction, size_t channel) const override {
        return tuner(direction).antenna.at(channel);
    }

    void setAntenna(int direction, size_t channel, const std::string &name) override {
        if (contains(listAntennas(direction, channel), name)) tuner(direction).antenna.at(channel) = name;
    }

    Names listGains(int direction, size_t) const override {
        Names names;
        for (const Stage &stage : stages(direction)) names.push_back(stage.name);
        return names;
    }

    Range getGainRange(int direction, size_t) const override { return radio_.side(direction).gain_db; }

    Range getGainRange(int direction, size_t, const std::string &name) const override {
        for (const Stage &stage : stages(direction)) {
            if (stage.name == name) return {0, stage.most_db};
        }
        return {0, 0};
    }

    double getGain(int direction, size_t channel) const override { return tuner(direction).gain_db.at(channel); }
    double getGain(int direction, size_t, const std::string &name) const override {
        return tuner(direction).stage_db[name];
    }

    void setGain(int direction, size_t channel, double db) override {
        double left_db = tuner(direction).gain_db.at(channel) = clamp(db, getGainRange(direction, channel));
        for (const Stage &stage : stages(direction)) {
            left_db -= tuner(direction).stage_db[stage.name] = std::min(left_db, stage.most_db);
        }
        board_.history->log(direction == SOAPY_SDR_RX ? "receive-gain" : "transmit-gain", std::llround(db));
        if (direction == SOAPY_SDR_TX && transmitter_) transmitter_->follow_gain();
    }

    // A HackRF's amplifier heeds its own name only while the stream runs.
    void setGain(int direction, size_t channel, const std::string &name, double db) override {
        if (!contains(listGains(direction, channel), name) || (name == "AMP" && !started_)) return;
        const double stage_db = clamp(db, getGainRange(direction, channel, name));
        tuner(direction).gain_db.at(channel) += stage_db - std::exchange(tuner(direction).stage_db[name], stage_db);
    }

    RangeList getFrequencyRange(int, size_t) const override { return {radio_.frequency_hz}; }
    double getFrequency(int direction, size_t) const override { return tuner(direction).frequency_hz; }

    // Whole hertz, like most synthesisers' drivers. OFFSET mistunes all but a USRP or a LimeSDR.
    void setFrequency(int direction, size_t, double hz, const Kwargs &args) override {
        if (args.count("OFFSET") != 0 && !radio_.timed()) hz += std::stod(args.at("OFFSET"));
        tuner(direction).frequency_hz = std::round(clamp(hz, radio_.frequency_hz));
    }

    RangeList getSampleRateRange(int, size_t) const override { return radio_.rates_hz; }
    double getSampleRate(int direction, size_t) const override {
        return radio_.echoes_any_rate ? tuner(direction).echoed_rate_hz : tuner(direction).rate_hz;
    }

    void setSampleRate(int direction, size_t, double hz) override {
        tuner(direction).rate_hz = radio_.grant_rate(hz) * board_.options.faults.coerce;
        tuner(direction).echoed_rate_hz = hz;
        tuner(direction).rate_set = true;
    }

    RangeList getBandwidthRange(int direction, size_t) const override {
        return {{radio_.side(direction).min_filter_hz, 56e6}};
    }
    double getBandwidth(int direction, size_t) const override { return tuner(direction).filter_hz; }

    void setBandwidth(int direction, size_t, double hz) override {
        if (hz < radio_.side(direction).min_filter_hz) throw std::runtime_error("the filter cannot be that narrow");
        tuner(direction).filter_hz = hz;
    }

    // Clock and time

    // A LimeSDR's driver offers an external clock, and then ignores it.
    Names listClockSources() const override {
        if (radio_.takes_reference) return {"internal", "external", "gpsdo"};
        return radio_.clock == Clock::streaming ? Names{"internal", "external"} : Names{};
    }
    std::string getClockSource() const override { return board_.clock_source; }

    void setClockSource(const std::string &source) override {
        check_socket(source, board_.time_source);
        if (radio_.takes_reference && contains(listClockSources(), source)) board_.clock_source = source;
    }

    Names listTimeSources() const override {
        return radio_.takes_reference ? Names{"none", "external", "gpsdo"} : Names{};
    }
    std::string getTimeSource() const override { return board_.time_source; }

    void setTimeSource(const std::string &source) override {
        check_socket(board_.clock_source, source);
        if (contains(listTimeSources(), source)) board_.time_source = source;
    }

    bool hasHardwareTime(const std::string &what) const override {
        return what == "PPS" ? radio_.takes_reference : what.empty() && radio_.clock != Clock::none;
    }

    long long getHardwareTime(const std::string &what) const override {
        board_.command();
        if (board_.removed()) throw std::runtime_error("no such device");
        if (radio_.clock == Clock::streaming && !board_.receive.rate_set) throw std::runtime_error("no receive rate");
        return std::llround((what == "PPS" ? board_.last_pps_s() : board_.read_clock_s()) * 1e9);
    }

    void setHardwareTime(long long time_ns, const std::string &what) override {
        if (what == "PPS") return board_.set_clock_at_next_pps(static_cast<double>(time_ns) * 1e-9);
        board_.set_clock(static_cast<double>(time_ns) * 1e-9);
    }

    Names listSensors() const override { return radio_.takes_reference ? Names{"ref_locked", "gps_locked"} : Names{}; }
    Names listSensors(int, size_t) const override { return radio_.timed() ? Names{"lo_locked"} : Names{}; }
    std::string readSensor(const std::string &) const override { return board_.disciplined() ? "true" : "false"; }
    std::string readSensor(int, size_t, const std::string &) const override { return "true"; }

private:
    Tuner &tuner(int direction) const { return direction == SOAPY_SDR_RX ? board_.receive : board_.transmit; }
    bool receives(const Stream *stream) const { return stream == reinterpret_cast<Stream *>(receiver_.get()); }

    std::vector<Stage> stages(int direction) const {
        return direction == SOAPY_SDR_RX ? radio_.receive_stages : std::vector<Stage>();
    }

    void check_socket(const std::string &clock_source, const std::string &time_source) const {
        if (radio_.one_reference_socket && clock_source == "external" && time_source == "external") {
            throw std::runtime_error("one socket cannot take both references");
        }
    }

    void check(int direction, size_t channel) const {
        if (channel >= getNumChannels(direction)) throw std::invalid_argument("no channel " + std::to_string(channel));
    }

    mutable Board board_; // Even reading the clock can latch a PPS edge.
    const Personality &radio_;
    std::unique_ptr<Receiver> receiver_;
    std::unique_ptr<Transmitter> transmitter_;
    bool started_ = false;
};

// Found only when asked for by name, so that it is never taken for a real radio.
SoapySDR::KwargsList find(const Kwargs &args) {
    if (args.count("driver") == 0) return {};
    try {
        const Options options(args);
        if (!is_plugged_in(options, *History::of(args, options))) return {};
    } catch (const std::exception &) { // Opening it will say what is wrong.
    }
    Kwargs found = args;
    found.emplace("label", "Throng loopback");
    return {found};
}

SoapySDR::Device *make(const Kwargs &args) { return new Device(args); }

const char *const ALIAS = std::getenv("THRONGLOOP_DRIVER");
const SoapySDR::Registry registration(ALIAS != nullptr ? ALIAS : "throngloop", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace throngloop
