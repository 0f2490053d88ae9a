#include "options.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <locale>
#include <map>
#include <random>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace throngloop {
namespace {

// Hands out each argument once, so that those left over are known to be mistakes.
class Arguments {
public:
    explicit Arguments(SoapySDR::Kwargs args) : left_(std::move(args)) {}

    std::string text(const std::string &key, const std::string &fallback) {
        const auto node = left_.extract(key);
        return node ? node.mapped() : fallback;
    }

    double number(const std::string &key, double fallback, double min, double max) {
        if (left_.count(key) == 0) return fallback;
        const std::string given = text(key, "");
        std::istringstream in(given);
        in.imbue(std::locale::classic());
        double value = 0;
        const bool read = static_cast<bool>(in >> value);
        std::string unit;
        in >> unit;
        if (unit == "k") value *= 1e3;
        if (!read || !(unit.empty() || unit == "k") || value < min || value > max) {
            std::ostringstream message;
            message << key << "=" << given << " must be a number from " << min << " to " << max;
            throw std::invalid_argument(message.str());
        }
        return value;
    }

    int integer(const std::string &key, int fallback, int max) {
        return static_cast<int>(number(key, fallback, 0, max));
    }

    double moment(const std::string &key) { return number(key, NEVER, 0, 1e6); }

    void refuse_the_rest() const {
        if (left_.empty()) return;
        throw std::invalid_argument("the loopback radio has no argument '" + left_.begin()->first +
                                    "': hardware/loopback/README.md lists them");
    }

private:
    SoapySDR::Kwargs left_;
};

void check_air_name(const std::string &name) {
    const auto allowed = [](unsigned char c) { return std::isalnum(c) || c == '-' || c == '_' || c == '.'; };
    if (name.empty() || name.size() > 100 || !std::all_of(name.begin(), name.end(), allowed)) {
        throw std::invalid_argument("air=" + name + " must be 1 to 100 letters, digits, dots, dashes or underscores");
    }
}

// The first three are the delay lines of 3GPP TS 36.104, annex B, and the last is GSM's hilly terrain.
const std::map<std::string, std::string> DELAY_LINES = {
    {"epa", "0:0/30:-1/70:-2/90:-3/110:-8/190:-17.2/410:-20.8"},
    {"eva", "0:0/30:-1.5/150:-1.4/310:-3.6/370:-0.6/710:-9.1/1090:-7/1730:-12/2510:-16.9"},
    {"etu", "0:-1/50:-1/120:-1/200:0/230:0/500:0/1600:-3/2300:-5/5000:-7"},
    {"hilly", "0:0/100:-1.5/300:-4.5/500:-7.5/15000:-8/17200:-17.7"},
};

std::vector<Tap> read_taps(const std::string &given) {
    constexpr size_t MOST_TAPS = 16;
    std::istringstream items(DELAY_LINES.count(given) != 0 ? DELAY_LINES.at(given) : given);
    std::vector<Tap> taps;
    double power = 0;
    bool valid = true;
    for (std::string item; valid && std::getline(items, item, '/');) {
        std::istringstream in(item);
        in.imbue(std::locale::classic());
        double delay_ns = 0, power_db = 0;
        char colon = 0;
        valid = in >> delay_ns >> colon >> power_db && in.eof() && colon == ':' && delay_ns >= 0 && delay_ns <= 1e9 &&
                std::abs(power_db) <= 200;
        taps.push_back({delay_ns * 1e-9, power_db});
        power += std::pow(10.0, power_db / 10);
    }
    if (!valid || taps.empty() || taps.size() > MOST_TAPS) {
        throw std::invalid_argument("multipath=" + given + " must be epa, eva, etu, hilly or up to 16 NS:DB/NS:DB");
    }
    for (Tap &tap : taps) tap.power_db -= 10 * std::log10(power);
    return taps;
}

FaultPlan read_faults(Arguments &args) {
    FaultPlan plan = {};
    plan.overflow_s = args.moment("overflow");
    plan.drop_s = args.moment("drop");
    plan.timeouts_s = args.moment("timeouts");
    plan.wedge_s = args.moment("wedge");
    plan.stall_s = args.moment("stall");
    plan.hang_s = args.moment("hang");
    plan.remove_s = args.moment("remove");
    plan.unplug_s = args.moment("unplug");
    plan.pause_s = args.moment("pause");
    plan.every_s = args.number("every", NEVER, 0.1, 1e6);
    plan.outage_s = args.moment("outage");
    plan.loss_s = args.number("loss", 0.02, 0, 60);
    plan.late_burst = args.integer("late", 0, 1000000);
    plan.late_starts = args.integer("latestart", 0, 1000000);
    plan.untimed = args.integer("untimed", 0, 1) == 1;
    plan.coerce = args.number("coerce", 1, 0.01, 100);
    return plan;
}

} // namespace

Options::Options(const SoapySDR::Kwargs &given) {
    Arguments args(given);
    args.text("driver", "");
    args.text("label", "");
    args.text("serial", "");
    air = args.text("air", "default");
    check_air_name(air);
    log_path = args.text("log", "");
    radio = Personality::named(args.text("like", "plain"));
    seed = static_cast<uint32_t>(args.number("seed", std::random_device()(), 0, 4294967295.0));
    reference = args.integer("reference", 1, 1) == 1;
    absent = args.integer("absent", 0, 1) == 1;
    buffer_s = args.number("buffer", 2, 0.01, 60);
    gain_db = args.number("gain", 0, -200, 100);
    delay_s = args.number("delay", 0, 0, 1);
    cfo_hz = args.number("cfo", 0, -1e6, 1e6);
    taps = read_taps(args.text("multipath", "0:0"));
    noise_dbfs_hz = args.number("noise", -105, -300, 0);
    impairments.ppm = args.number("ppm", 0, -1000, 1000);
    impairments.dc_dbfs = args.number("dc", -NEVER, -200, 0);
    impairments.image_dbc = args.number("image", -NEVER, -200, 0);
    impairments.phase_deg = args.number("phase", 0, 0, 90);
    impairments.saturation_dbfs = args.number("amplifier", NEVER, -60, 20);
    impairments.bits = args.integer("bits", radio.bits, 16);
    faults = read_faults(args);
    args.refuse_the_rest();
}

} // namespace throngloop
