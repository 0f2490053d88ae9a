// A B210 or B200mini as a device of UHD's: a property tree and two streamers. UHD's multi_usrp and SoapyUHD run on top.
// UHD's own B200 code does not, so its habits are copied here from a reading of release 4.3.
#include "bench.hpp"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/property_tree.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>

#include <algorithm>
#include <cmath>
#include <exception>
#include <map>
#include <optional>
#include <utility>

namespace {

using bench::Sample;
using Names = std::vector<std::string>;
using uhd::meta_range_t;
using uhd::time_spec_t;

constexpr size_t PACKET_LENGTH = 2040;
const std::string PRODUCT = bench::setting("STANDIN_BOARD", "B210");

// Each command crosses USB in a buffer that is submitted by its destructor, where an exception cannot be caught.
void command() {
    if (!bench::plugged_in()) std::terminate();
}

struct Side {
    double rate_hz = 1e6, filter_hz = 56e6;
};

// What the device and its streamers share. A pulse comes at each whole second of the host's clock.
struct Board {
    std::map<std::string, Side> sides;
    double master_hz = 16e6;
    double zero_s = bench::now_s();
    std::optional<double> next_zero_s;

    double host_s(double clock_s) {
        if (next_zero_s && bench::now_s() >= *next_zero_s) zero_s = *std::exchange(next_zero_s, std::nullopt);
        return zero_s + clock_s;
    }

    double clock_s() { return bench::now_s() - host_s(0); }

    // The fastest clock that halves down to the rate, and that the channels can share. A new one resets the filters.
    void choose_master(double rate_hz, size_t channels) {
        double chosen_hz = rate_hz;
        while (2 * chosen_hz * static_cast<double>(channels) <= 61.44e6) chosen_hz *= 2;
        if (std::exchange(master_hz, chosen_hz) != chosen_hz) sides["rx"].filter_hz = sides["tx"].filter_hz = chosen_hz;
    }
};

class Receiver final : public uhd::rx_streamer {
public:
    Receiver(Board &board, size_t channels) : board_(board), channels_(channels), rate_hz_(board.sides["rx"].rate_hz) {}

    size_t get_num_channels() const override { return channels_; }
    size_t get_max_num_samps() const override { return PACKET_LENGTH; }

    void issue_stream_cmd(const uhd::stream_cmd_t &order) override {
        command();
        next_.reset();
        if (order.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS) return;
        if (order.stream_now && channels_ > 1) throw uhd::runtime_error("several channels need a timed start");
        next_ = (order.stream_now ? time_spec_t(board_.clock_s()) : order.time_spec).to_ticks(rate_hz_);
        bench::log("rate", rate_hz_);
        bench::log("filter", board_.sides["rx"].filter_hz);
    }

    size_t recv(const buffs_type &buffers, size_t length, uhd::rx_metadata_t &about, double timeout_s, bool) override {
        if (!bench::plugged_in()) throw uhd::io_error("the USB transfer found no device");
        about.reset();
        const double limit_s = bench::now_s() + timeout_s;
        const double ready_s = next_ ? board_.host_s(static_cast<double>(*next_ + length) / rate_hz_) : HUGE_VAL;
        bench::sleep_until(std::min(ready_s, limit_s));
        if (ready_s > limit_s) {
            about.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
            return 0;
        }
        for (size_t c = 0; c < channels_; ++c) bench::play(*next_, static_cast<Sample *>(buffers[c]), length);
        about.has_time_spec = true;
        about.time_spec = time_spec_t::from_ticks(*next_, rate_hz_);
        *next_ += static_cast<long long>(length);
        return length;
    }

private:
    Board &board_;
    const size_t channels_;
    const double rate_hz_;
    std::optional<long long> next_;
};

class Transmitter final : public uhd::tx_streamer {
public:
    Transmitter(Board &board, bool skips_burst)
        : board_(board), rate_hz_(board.sides["tx"].rate_hz), skips_burst_(skips_burst) {}

    size_t get_num_channels() const override { return 1; }
    size_t get_max_num_samps() const override { return PACKET_LENGTH; }

    size_t send(const buffs_type &buffers, size_t length, const uhd::tx_metadata_t &about, double) override {
        command();
        const double now_s = board_.clock_s(), free_s = std::max(now_s, busy_until_s_);
        const double start_s = about.has_time_spec ? about.time_spec.get_real_secs() : free_s;
        const bool late = about.has_time_spec && (start_s < free_s - 0.5 / rate_hz_ || bench::holds_up(start_s));
        if (late) {
            bench::log("late");
            reports_.emplace(now_s, uhd::async_metadata_t::EVENT_CODE_TIME_ERROR);
        }
        if (late || skipping_) {
            skipping_ = skips_burst_ && !about.end_of_burst;
            return length;
        }
        if (!about.has_time_spec && now_s > busy_until_s_) bench::log("untimed");
        bench::record(static_cast<const Sample *>(buffers[0]), length, board_.host_s(start_s), rate_hz_);
        busy_until_s_ = start_s + static_cast<double>(length) / rate_hz_;
        if (about.end_of_burst) reports_.emplace(busy_until_s_, uhd::async_metadata_t::EVENT_CODE_BURST_ACK);
        return length;
    }

    bool recv_async_msg(uhd::async_metadata_t &report, double) override {
        if (reports_.empty() || reports_.begin()->first > board_.clock_s()) return false;
        report = {};
        report.event_code = reports_.extract(reports_.begin()).mapped();
        return true;
    }

private:
    Board &board_;
    const double rate_hz_;
    const bool skips_burst_; // after a late packet, where by default only that packet is dropped
    bool skipping_ = false;
    double busy_until_s_ = 0;
    std::multimap<double, uhd::async_metadata_t::event_code_t> reports_;
};

class Usrp final : public uhd::device {
public:
    Usrp() {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("stand-in");
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = "standin";
        add("eeprom", eeprom);
        add("name", PRODUCT);
        add("tick_rate", 0.0).set_publisher([this] { return board_.master_hz; });
        add_references();
        for (const char *side : {"rx", "tx"}) {
            const std::string way = side;
            add(way + "_subdev_spec", uhd::usrp::subdev_spec_t(is_mini() ? "A:A" : "A:A A:B"));
            add(way + "_chan_dsp_mapping", std::vector<size_t>{0, 1});
            add(way + "_codecs/A/name", PRODUCT);
            add(way + "_codecs/A/gains", 0);
            add_converter(way, way + "_dsps/0/");
            add_converter(way, way + "_dsps/1/");
            add_front_end(way, "dboards/A/" + way + "_frontends/A/");
            add_front_end(way, "dboards/A/" + way + "_frontends/B/");
        }
    }

    ~Usrp() override { command(); }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &args) override {
        board_.choose_master(board_.sides["rx"].rate_hz, args.channels.size());
        return std::make_shared<Receiver>(board_, args.channels.size());
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t &args) override {
        return std::make_shared<Transmitter>(board_, args.args.get("underflow_policy", "next_packet") == "next_burst");
    }

    bool recv_async_msg(uhd::async_metadata_t &, double) override { return false; }

private:
    static bool is_mini() { return PRODUCT == "B200mini"; }

    template <class Value> uhd::property<Value> &add(const std::string &path, const Value &value) {
        return _tree->create<Value>("/mboards/0/" + path).set(value);
    }

    void add_references() {
        add("time/now", time_spec_t()).set_publisher([this] {
            command();
            return time_spec_t(board_.clock_s());
        });
        add("time/pps", time_spec_t())
            .set_publisher([this] { return time_spec_t(std::floor(bench::now_s()) - board_.host_s(0)); })
            .add_coerced_subscriber([this](const time_spec_t &) { board_.next_zero_s = std::ceil(bench::now_s()); });
        add("sensors/ref_locked", uhd::sensor_value_t("Ref", true, "locked", "unlocked"));
        for (const char *kind : {"clock_source", "time_source"}) {
            add(kind + std::string("/options"), Names{"internal", "external"});
            add(kind + std::string("/value"), std::string("internal")).add_coerced_subscriber([this](const auto &name) {
                if (name == "external" && ++external_sources_ > 1 && is_mini()) throw uhd::value_error("one socket");
            });
        }
    }

    void add_converter(const std::string &way, const std::string &path) {
        add(path + "rate/range", meta_range_t()).set_publisher([this] {
            meta_range_t rates;
            for (double divisor = 512; divisor >= 1; divisor /= 2) rates.emplace_back(board_.master_hz / divisor);
            return rates;
        });
        add(path + "rate/value", 1e6).add_coerced_subscriber([this, way](double hz) {
            board_.sides[way].rate_hz = hz;
            board_.choose_master(hz, 1);
        });
        add(path + "freq/range", meta_range_t(-8e6, 8e6));
        add(path + "freq/value", 0.0);
    }

    void add_front_end(const std::string &way, const std::string &path) {
        const bool receives = way == "rx";
        add(path + "name", PRODUCT);
        add(path + "connection", std::string("IQ"));
        add(path + "use_lo_offset", false);
        add(path + "sensors/lo_locked", uhd::sensor_value_t("LO", true, "locked", "unlocked"));
        add(path + "antenna/options", receives ? Names{"TX/RX", "RX2"} : Names{"TX/RX"});
        add(path + "antenna/value", std::string(receives ? "RX2" : "TX/RX"));
        add(path + "freq/range", meta_range_t(50e6, 6e9));
        add(path + "freq/value", 1e9).add_coerced_subscriber([](double hz) { bench::log("frequency", hz); });
        add(path + "gains/PGA/range", meta_range_t(0, receives ? 76 : 89.75, receives ? 1 : 0.25));
        add(path + "gains/PGA/value", 0.0).add_coerced_subscriber([way](double db) { bench::log(way + "-gain", db); });
        add(path + "bandwidth/range", meta_range_t(200e3, 56e6));
        add(path + "bandwidth/value", 56e6).add_coerced_subscriber([this, way](double hz) {
            board_.sides[way].filter_hz = hz;
        });
        if (receives) add(path + "gain/agc/enable", false);
    }

    Board board_;
    int external_sources_ = 0;
};

uhd::device_addrs_t find(const uhd::device_addr_t &wanted) {
    const bool matches = wanted.get("type", "b200") == "b200" && wanted.get("serial", "standin") == "standin";
    if (!matches || !bench::plugged_in()) return {};
    return {uhd::device_addr_t("type=b200,serial=standin,product=" + PRODUCT)};
}

uhd::device::sptr make(const uhd::device_addr_t &) { return std::make_shared<Usrp>(); }

[[gnu::constructor]] void register_stand_in() { uhd::device::register_device(find, make, uhd::device::USRP); }

} // namespace
