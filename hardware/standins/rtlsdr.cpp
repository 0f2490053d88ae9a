// One RTL-SDR with an R820T, in place of librtlsdr's functions. SoapyRTLSDR and rtl_tcp run on top.
#include "bench.hpp"

#include <rtl-sdr.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <iterator>
#include <vector>

struct rtlsdr_dev {
    std::atomic<uint32_t> rate_hz{2048000};
    uint32_t frequency_hz = 0;
    int gain_tenths_db = 0, ppm = 0;
    bool claimed = false;
    std::atomic<bool> streaming{false};
};

namespace {

constexpr char SERIAL[] = "standin";

rtlsdr_dev dongle;

template <class Setting, class Value> int set(Setting &setting, const char *event, Value value) {
    setting = value;
    bench::log(event, value);
    return 0;
}

} // namespace

uint32_t rtlsdr_get_device_count() { return bench::plugged_in() ? 1 : 0; }
const char *rtlsdr_get_device_name(uint32_t) { return "RTL-SDR stand-in"; }

int rtlsdr_get_device_usb_strings(uint32_t, char *maker, char *product, char *serial) {
    std::strcpy(maker, "Throng");
    std::strcpy(product, "stand-in");
    std::strcpy(serial, SERIAL);
    return 0;
}

int rtlsdr_get_index_by_serial(const char *serial) {
    return bench::plugged_in() && std::strcmp(serial, SERIAL) == 0 ? 0 : -3;
}

int rtlsdr_open(rtlsdr_dev_t **device, uint32_t) {
    if (dongle.claimed || !bench::plugged_in()) return -1;
    *device = &dongle;
    return set(dongle.claimed, "claimed", true);
}

int rtlsdr_close(rtlsdr_dev_t *device) { return set(device->claimed, "claimed", false); }

int rtlsdr_set_center_freq(rtlsdr_dev_t *device, uint32_t hz) { return set(device->frequency_hz, "frequency", hz); }
uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t *device) { return device->frequency_hz; }
int rtlsdr_set_freq_correction(rtlsdr_dev_t *device, int ppm) { return set(device->ppm, "ppm", ppm); }
int rtlsdr_get_freq_correction(rtlsdr_dev_t *device) { return device->ppm; }
int rtlsdr_set_tuner_gain(rtlsdr_dev_t *device, int gain) { return set(device->gain_tenths_db, "gain-tenths", gain); }
int rtlsdr_get_tuner_gain(rtlsdr_dev_t *device) { return device->gain_tenths_db; }
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t *device) { return device->rate_hz; }
rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t *) { return RTLSDR_TUNER_R820T; }

int rtlsdr_set_sample_rate(rtlsdr_dev_t *device, uint32_t hz) {
    const bool offered = (hz > 225000 && hz <= 300000) || (hz > 900000 && hz <= 3200000);
    return offered ? set(device->rate_hz, "rate", hz) : -22;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t *, int *gains) {
    const int some[] = {0, 144, 297, 496};
    if (gains != nullptr) std::copy(std::begin(some), std::end(some), gains);
    return static_cast<int>(std::size(some));
}

int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *, int manual) {
    bench::log("manual-gain", manual);
    return 0;
}

int rtlsdr_set_agc_mode(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_bias_tee(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_direct_sampling(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_offset_tuning(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_testmode(rtlsdr_dev_t *, int) { return 0; }
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t *, uint32_t) { return 0; }
int rtlsdr_set_tuner_if_gain(rtlsdr_dev_t *, int, int) { return 0; }
int rtlsdr_set_xtal_freq(rtlsdr_dev_t *, uint32_t, uint32_t) { return 0; }
int rtlsdr_reset_buffer(rtlsdr_dev_t *) { return 0; }

int rtlsdr_cancel_async(rtlsdr_dev_t *device) { return device->streaming.exchange(false) ? 0 : -2; }

// While the host is away the dongle fills the transfers that it was given, and then drops samples in silence.
int rtlsdr_read_async(rtlsdr_dev_t *device, rtlsdr_read_async_cb_t deliver, void *context, uint32_t transfers,
                      uint32_t size) {
    std::vector<uint8_t> bytes(size != 0 ? size : 262144);
    const size_t length = bytes.size() / 2;
    const double queued = static_cast<double>((transfers != 0 ? transfers : 15) * length);
    bench::log("usb-queue-s", queued / device->rate_hz);
    device->streaming = true;
    double filled_s = bench::now_s();
    for (int64_t first = 0; device->streaming && bench::plugged_in(); first += static_cast<int64_t>(length)) {
        const double rate_hz = device->rate_hz, lost_s = bench::now_s() - filled_s - queued / rate_hz;
        if (lost_s > 0) {
            bench::log("lost-s", lost_s);
            filled_s += lost_s;
            first += static_cast<int64_t>(lost_s * rate_hz);
        }
        bench::play_bytes(first, bytes.data(), length, 127.4F);
        filled_s += static_cast<double>(length) / rate_hz;
        bench::sleep_until(filled_s);
        deliver(bytes.data(), static_cast<uint32_t>(bytes.size()), context);
    }
    device->streaming = false;
    return 0;
}
