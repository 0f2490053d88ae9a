// A LimeSDR-USB or Mini as a connection of LimeSuite's: registers and USB packets. All of LimeSuite and SoapyLMS7 runs
// on top. Every oscillator locks, and every calibration succeeds.
#include "bench.hpp"

#include <lime/ConnectionRegistry.h>
#include <lime/IConnection.h>
#include <lime/LMS7002M.h>
#include <lime/dataTypes.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <map>
#include <mutex>
#include <vector>

namespace {

using bench::Sample;

const std::string BOARD = bench::setting("STANDIN_BOARD", "LimeSDR-USB");
const double REFERENCE_HZ = BOARD == "LimeSDR-USB" ? 30.72e6 : 40e6;

// The transceiver. From 0x100 up, each of its two channels has registers of its own.
class Chip : public lime::IConnection {
public:
    Chip() { reset(); }

    void reset() {
        lime::LMS7002M unconnected;
        // Reading the last two would ask the microcontroller.
        for (uint16_t address = LMS7_MAC.address; address < 0x640; ++address) {
            banks_[0][address] = banks_[1][address] = unconnected.SPI_read(address);
        }
    }

    void copy(const Chip &other) { banks_ = other.banks_; }

    unsigned field(const LMS7Parameter &field, size_t bank = 0) const {
        return banks_[bank][field.address] >> field.lsb & ((2U << (field.msb - field.lsb)) - 1);
    }

    int WriteLMS7002MSPI(const uint32_t *words, size_t count, unsigned) override {
        for (const uint32_t *word = words; word != words + count; ++word) {
            const size_t address = *word >> 16 & 0x7FF;
            const unsigned chosen = address < 0x100 ? 1 : field(LMS7_MAC);
            if ((chosen & 1) != 0) banks_[0][address] = static_cast<uint16_t>(*word);
            if ((chosen & 2) != 0) banks_[1][address] = static_cast<uint16_t>(*word);
        }
        return 0;
    }

    int ReadLMS7002MSPI(const uint32_t *words, uint32_t *values, size_t count, unsigned) override {
        std::transform(words, words + count, values, [this](uint32_t word) { return read(word >> 16 & 0x7FF); });
        return 0;
    }

private:
    enum : uint16_t { MCU_COMMAND = 0, MCU_RESULT = 1, MCU_STATUS = 3, REVISION = 0x2F, RSSI = 0x40F };

    // An oscillator's two comparators say whether its capacitor bank is too small, right or too large.
    static uint32_t with_comparators(uint32_t value, unsigned capacitors) {
        const uint32_t high = capacitors >= 110 ? 1 : 0, low = capacitors > 150 ? 1 : 0;
        return (value & 0xCFFF) | high << LMS7_VCO_CMPHO.lsb | low << LMS7_VCO_CMPLO.lsb;
    }

    uint32_t read(size_t address) const {
        const size_t bank = address >= 0x100 && field(LMS7_MAC) == 2 ? 1 : 0;
        const uint32_t stored = banks_[bank][address];
        if (address == LMS7_VCO_CMPHO_CGEN.address) return with_comparators(stored, field(LMS7_CSW_VCO_CGEN));
        if (address == LMS7_VCO_CMPHO.address) return with_comparators(stored, field(LMS7_CSW_VCO, bank));
        switch (address) {
        case MCU_RESULT: return banks_[0][MCU_COMMAND] == 0xFF ? 5 : 0; // which firmware it has, or else success
        case MCU_STATUS: return 0x41;                                   // programmed, and ready for more
        case REVISION: return 0x3841;
        case RSSI: return 500 * field(LMS7_CG_IAMP_TBB, bank); // The gain's calibration waits for this to rise.
        default: return stored;
        }
    }

    std::array<std::array<uint16_t, 0x800>, 2> banks_ = {};
};

// The chip with the FPGA and USB around it.
class Board final : public Chip {
public:
    bool IsOpen() override { return true; }

    lime::DeviceInfo GetDeviceInfo() override {
        lime::DeviceInfo info;
        info.deviceName = BOARD;
        info.firmwareVersion = info.hardwareVersion = info.protocolVersion = "4";
        info.gatewareVersion = info.gatewareRevision = "2";
        return info;
    }

    int DeviceReset(int) override {
        reset();
        return 0;
    }

    int WriteLMS7002MSPI(const uint32_t *words, size_t count, unsigned chip) override {
        const unsigned loss = field(LMS7_LOSS_MAIN_TXPAD_TRF);
        Chip::WriteLMS7002MSPI(words, count, chip);
        if (field(LMS7_LOSS_MAIN_TXPAD_TRF) != loss) bench::log("pad-loss", field(LMS7_LOSS_MAIN_TXPAD_TRF));
        return 0;
    }

    int WriteRegisters(const uint32_t *addresses, const uint32_t *values, size_t count) override {
        const std::lock_guard<std::mutex> guard(fpga_mutex_);
        for (size_t i = 0; i < count; ++i) {
            const bool starts = addresses[i] == STREAM_CONTROL && (values[i] & ~fpga_[STREAM_CONTROL] & 1) != 0;
            fpga_[addresses[i]] = values[i];
            if (starts) start();
        }
        return 0;
    }

    int ReadRegisters(const uint32_t *addresses, uint32_t *values, size_t count) override {
        // The FPGA counts the reference against the USB chip's clock.
        const auto cycles = static_cast<uint32_t>(REFERENCE_HZ / 100.6e6 * 0x1p24);
        const std::map<uint32_t, uint32_t> fixed = {
            {HARDWARE_VERSION, 2}, {PLL_STATUS, 5}, {TEST_DONE, 4}, {CYCLES_LOW, cycles & 0xFFFF}, {CYCLES_HIGH, cycles >> 16}};
        const std::lock_guard<std::mutex> guard(fpga_mutex_);
        for (size_t i = 0; i < count; ++i) {
            values[i] = fixed.count(addresses[i]) != 0 ? fixed.at(addresses[i]) : fpga_[addresses[i]];
        }
        return 0;
    }

    int CustomParameterWrite(const uint8_t *, const double *, size_t, const std::string &) override { return 0; }

    int CustomParameterRead(const uint8_t *, double *values, size_t count, std::string *) override {
        std::fill(values, values + count, 0.0);
        return 0;
    }

    int ResetStreamBuffers() override { return 0; }
    int GetBuffersCount() const override { return 16; }
    int CheckStreamSize(int packets) const override { return packets; }

    int BeginDataReading(char *, uint32_t size, int) override {
        read_length_ = static_cast<int64_t>(size / sizeof(Packet) * PACKET_LENGTH / channels_);
        return 0;
    }

    bool WaitForReading(int, unsigned) override {
        bench::sleep_until(time_s(received_ + read_length_));
        return true;
    }

    int FinishDataReading(char *buffer, uint32_t size, int) override {
        if (!bench::plugged_in()) return 0;
        std::vector<Sample> samples(PACKET_LENGTH / channels_);
        for (size_t at = 0; at < size; at += sizeof(Packet)) {
            bench::play(received_, samples.data(), samples.size());
            Packet packet = {};
            packet.reserved[0] = dropped_.exchange(false) ? DROPPED_LATE : 0;
            packet.counter = static_cast<uint64_t>(received_);
            for (size_t i = 0; i < PACKET_LENGTH; ++i) {
                const Sample sample = samples[i / channels_] * FULL_SCALE;
                const int16_t parts[] = {static_cast<int16_t>(sample.real()), static_cast<int16_t>(sample.imag())};
                std::memcpy(packet.data + i * sizeof parts, parts, sizeof parts);
            }
            std::memcpy(buffer + at, &packet, sizeof packet);
            received_ += static_cast<int64_t>(samples.size());
        }
        return static_cast<int>(size);
    }

    int BeginDataSending(const char *buffer, uint32_t size, int) override {
        for (size_t at = 0; at < size;) {
            Packet packet = {};
            std::memcpy(&packet, buffer + at, std::min(sizeof packet, size - at));
            const size_t payload = packet.reserved[1] | size_t{packet.reserved[2]} << 8;
            send(packet, payload / (2 * sizeof(int16_t)));
            at += offsetof(Packet, data) + payload;
        }
        return 0;
    }

    bool WaitForSending(int, uint32_t) override { return true; }
    int FinishDataSending(const char *, uint32_t size, int) override { return static_cast<int>(size); }

private:
    using Packet = lime::FPGA_DataPacket;

    enum : uint32_t {
        HARDWARE_VERSION = 3,
        CHANNEL_MASK = 7,
        STREAM_CONTROL = 0xA,
        PLL_STATUS = 0x21,
        TEST_DONE = 0x65,
        CYCLES_LOW = 0x72,
        CYCLES_HIGH = 0x73,
    };

    static constexpr size_t PACKET_LENGTH = 1020;
    static constexpr uint8_t DROPPED_LATE = 1 << 3, UNTIMED = 1 << 4;
    static constexpr float FULL_SCALE = 32767;

    double time_s(int64_t sample) const { return started_s_ + static_cast<double>(sample) / rate_hz_; }

    // LimeSuite itself says what the registers mean. It writes as it reads, so it gets a copy.
    void start() {
        Chip copied;
        copied.copy(*this);
        lime::LMS7002M reader;
        reader.SetConnection(&copied);
        reader.SetReferenceClk_SX(false, REFERENCE_HZ);
        rate_hz_ = reader.GetSampleRate(false, lime::LMS7002M::ChA);
        reader.SetActiveChannel(lime::LMS7002M::ChA);
        bench::log("rate", rate_hz_);
        bench::log("transmit-band", reader.GetBandTRF());
        channels_ = fpga_[CHANNEL_MASK] == 3 ? 2 : 1;
        received_ = sent_ = 0;
        started_s_ = bench::now_s();
    }

    // The FPGA judges each packet on its own.
    void send(const Packet &packet, size_t length) {
        const auto now = static_cast<int64_t>((bench::now_s() - started_s_) * rate_hz_);
        const auto stamp = static_cast<int64_t>(packet.counter);
        int64_t first = std::max(now, sent_);
        if ((packet.reserved[0] & UNTIMED) != 0) {
            if (now > sent_) bench::log("untimed");
        } else if (stamp < first || bench::holds_up(time_s(stamp))) {
            dropped_ = true;
            return bench::log("late");
        } else {
            first = stamp;
        }
        std::vector<Sample> samples(length);
        for (size_t i = 0; i < length; ++i) {
            int16_t parts[2];
            std::memcpy(parts, packet.data + i * sizeof parts, sizeof parts);
            samples[i] = Sample(parts[0], parts[1]) / FULL_SCALE;
        }
        bench::record(samples.data(), length, time_s(first), rate_hz_);
        sent_ = first + static_cast<int64_t>(length);
    }

    std::mutex fpga_mutex_;
    std::map<uint32_t, uint32_t> fpga_;
    double started_s_ = 0, rate_hz_ = 1;
    size_t channels_ = 1;
    int64_t received_ = 0, read_length_ = 0, sent_ = 0;
    std::atomic<bool> dropped_{false};
};

class Socket final : public lime::ConnectionRegistryEntry {
public:
    Socket() : ConnectionRegistryEntry("stand-in") {}

    std::vector<lime::ConnectionHandle> enumerate(const lime::ConnectionHandle &wanted) override {
        lime::ConnectionHandle handle;
        handle.name = BOARD;
        handle.serial = "standin";
        if (!bench::plugged_in() || (!wanted.serial.empty() && wanted.serial != handle.serial)) return {};
        return {handle};
    }

    lime::IConnection *make(const lime::ConnectionHandle &) override { return new Board; }
};

// Never destroyed, as LimeSuite's registry may go first.
[[maybe_unused]] const Socket *const SOCKET = new Socket;

} // namespace
