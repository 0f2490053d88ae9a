// One HackRF One, in place of those of libhackrf's functions that reach USB. SoapyHackRF runs on top.
#include "bench.hpp"

#include <libhackrf/hackrf.h>

#include <algorithm>
#include <atomic>
#include <deque>
#include <thread>
#include <vector>

struct hackrf_device {
    double rate_hz = 10e6;
    std::atomic<bool> streaming{false};
    std::thread bus;
};

namespace {

constexpr size_t TRANSFERS = 4, TRANSFER_LENGTH = 131072;

using Bytes = std::vector<uint8_t>;

int note(const char *event, double value, double most = 1e10) {
    bench::log(event, value);
    return value <= most ? HACKRF_SUCCESS : HACKRF_ERROR_INVALID_PARAM;
}

void pass(Bytes &bytes, hackrf_sample_block_cb_fn callback, void *context) {
    hackrf_transfer transfer = {};
    transfer.buffer = bytes.data();
    transfer.buffer_length = transfer.valid_length = static_cast<int>(bytes.size());
    transfer.rx_ctx = transfer.tx_ctx = context;
    callback(&transfer);
}

bool is_silent(const Bytes &bytes) {
    static const Bytes silence(2 * TRANSFER_LENGTH);
    return bytes == silence;
}

void receive(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    const double started_s = bench::now_s();
    Bytes bytes(2 * TRANSFER_LENGTH);
    for (size_t first = 0; device->streaming && bench::plugged_in(); first += TRANSFER_LENGTH) {
        bench::play_bytes(static_cast<int64_t>(first), bytes.data(), TRANSFER_LENGTH, 0);
        bench::sleep_until(started_s + static_cast<double>(first + TRANSFER_LENGTH) / device->rate_hz);
        pass(bytes, callback, context);
    }
}

// A transfer is filled as soon as it has been sent, and then waits behind the others.
void transmit(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    std::deque<Bytes> waiting(TRANSFERS, Bytes(2 * TRANSFER_LENGTH));
    const double length_s = TRANSFER_LENGTH / device->rate_hz;
    for (double start_s = bench::now_s();; start_s += length_s) {
        bench::sleep_until(start_s + length_s);
        if (!device->streaming) break;
        Bytes bytes = std::move(waiting.front());
        waiting.pop_front();
        if (!is_silent(bytes)) {
            std::vector<bench::Sample> samples(TRANSFER_LENGTH);
            const auto part = [&bytes](size_t at) { return static_cast<float>(static_cast<int8_t>(bytes[at])) / 128; };
            for (size_t i = 0; i < TRANSFER_LENGTH; ++i) samples[i] = {part(2 * i), part(2 * i + 1)};
            bench::record(samples.data(), TRANSFER_LENGTH, start_s, device->rate_hz);
        }
        pass(bytes, callback, context);
        waiting.push_back(std::move(bytes));
    }
    if (!std::all_of(waiting.begin(), waiting.end(), is_silent)) bench::log("cut-short");
}

// The firmware turns the amplifier off with the rest.
int stop(hackrf_device *device) {
    if (!device->streaming.exchange(false)) return HACKRF_SUCCESS;
    device->bus.join();
    bench::log("amplifier", 0);
    return note("streaming", 0);
}

int start(hackrf_device *device, decltype(receive) run, hackrf_sample_block_cb_fn callback, void *context) {
    stop(device);
    bench::log("streaming", 1);
    device->streaming = true;
    device->bus = std::thread(run, device, callback, context);
    return HACKRF_SUCCESS;
}

} // namespace

int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }

hackrf_device_list_t *hackrf_device_list() {
    auto *list = new hackrf_device_list_t();
    list->devicecount = bench::plugged_in() ? 1 : 0;
    return list;
}

void hackrf_device_list_free(hackrf_device_list_t *list) { delete list; }

int hackrf_open_by_serial(const char *, hackrf_device **device) {
    if (!bench::plugged_in()) return HACKRF_ERROR_NOT_FOUND;
    *device = new hackrf_device;
    return HACKRF_SUCCESS;
}

int hackrf_device_list_open(hackrf_device_list_t *, int, hackrf_device **device) {
    return hackrf_open_by_serial(nullptr, device);
}

int hackrf_close(hackrf_device *device) {
    stop(device);
    delete device;
    return HACKRF_SUCCESS;
}

int hackrf_board_id_read(hackrf_device *, uint8_t *id) {
    *id = 2; // A HackRF One, under whichever name this release of the header has for it.
    return HACKRF_SUCCESS;
}

int hackrf_version_string_read(hackrf_device *, char *version, uint8_t) {
    *version = '\0';
    return HACKRF_SUCCESS;
}

int hackrf_board_partid_serialno_read(hackrf_device *, read_partid_serialno_t *numbers) {
    *numbers = {{0, 0}, {0, 0, 0, 7}};
    return HACKRF_SUCCESS;
}

int hackrf_si5351c_read(hackrf_device *, uint16_t, uint16_t *value) {
    *value = 0;
    return HACKRF_SUCCESS;
}

int hackrf_set_sample_rate(hackrf_device *device, double hz) { return note("rate", device->rate_hz = hz); }
int hackrf_set_freq(hackrf_device *, uint64_t hz) { return note("frequency", static_cast<double>(hz)); }
int hackrf_set_baseband_filter_bandwidth(hackrf_device *, uint32_t hz) { return note("filter", hz); }
int hackrf_set_amp_enable(hackrf_device *, uint8_t on) { return note("amplifier", on); }
int hackrf_set_antenna_enable(hackrf_device *, uint8_t on) { return note("bias-tee", on); }
int hackrf_set_lna_gain(hackrf_device *, uint32_t db) { return note("lna", db / 8 * 8, 40); }
int hackrf_set_vga_gain(hackrf_device *, uint32_t db) { return note("vga", db / 2 * 2, 62); }
int hackrf_set_txvga_gain(hackrf_device *, uint32_t db) { return note("transmit-gain", db, 47); }

int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    return start(device, receive, callback, context);
}

int hackrf_start_tx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    return start(device, transmit, callback, context);
}

int hackrf_stop_rx(hackrf_device *device) { return stop(device); }
int hackrf_stop_tx(hackrf_device *device) { return stop(device); }
int hackrf_is_streaming(hackrf_device *device) { return device->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED; }
