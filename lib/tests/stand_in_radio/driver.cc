// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver that stands in for a radio in the tests. It is never installed. Its arguments are:
//
//   driver=declip_stand_in
//   model=       hackrf, rtlsdr, pluto or sdrplay
//   air=         a file or a named pipe, which a sender writes and a receiver reads
//   report=      a file that gets the settings, as JSON, when the stream starts
//   fail=        at the start: start (throws) or open_hang. After `after=` samples: throw, error (a code
//                on every call), silence, hang, overflow (drops a buffer's worth, once) or underflow (once)
#include "air.h"
#include "models.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <deque>
#include <random>
#include <thread>
#include <utility>

using std::chrono::milliseconds;

class stand_in_radio : public SoapySDR::Device
{
    using clock = std::chrono::steady_clock;
    using strings = std::vector<std::string>;
    using Stream = SoapySDR::Stream;
    using RangeList = SoapySDR::RangeList;

    static constexpr double crystal_error = 5e-6; // the receiver's, against the sender's
    static constexpr float usual_gain = 0.4f, noise_level = 0.002f, dc_offset = 0.01f;

public:
    explicit stand_in_radio(const SoapySDR::Kwargs &arguments)
        : d_arguments(arguments), d_model(models.at(d_arguments["model"])), d_agc(d_model.starts_with_agc)
    {
        if (d_arguments["fail"] == "open_hang")
            hang();
    }

    size_t getNumChannels(int direction) const override { return !path(direction).antenna.empty(); }
    strings listAntennas(int direction, size_t) const override { return {path(direction).antenna}; }
    std::string getAntenna(int direction, size_t) const override { return path(direction).antenna; }
    bool hasDCOffsetMode(int, size_t) const override { return d_model.has_dc_removal; }

    bool hasGainMode(int direction, size_t) const override
    {
        return d_model.has_agc && direction == SOAPY_SDR_RX;
    }
    void setGainMode(int, size_t, bool automatic) override { d_agc = automatic; }
    bool getGainMode(int, size_t) const override { return d_agc; }

    strings listGains(int direction, size_t) const override
    {
        strings names;
        for (const gain_stage &stage : path(direction).gains)
            names.push_back(stage.name);
        return names;
    }

    SoapySDR::Range getGainRange(int direction, size_t, const std::string &name) const override
    {
        for (const gain_stage &stage : path(direction).gains)
            if (stage.name == name)
                return {stage.least, stage.most};
        return {};
    }

    void setGain(int, size_t, const std::string &name, double value) override
    {
        if (!(d_model.gain_is_reduction && d_agc))
            d_gains[name] = value;
    }

    double getGain(int direction, size_t, const std::string &name) const override
    {
        return d_gains.count(name) ? d_gains.at(name) : getGainRange(direction, 0, name).minimum();
    }

    strings listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string &) const override
    {
        return d_model.frequencies;
    }
    double getFrequency(int, size_t, const std::string &) const override { return d_frequency; }

    void setFrequency(int, size_t, const std::string &, double frequency, const SoapySDR::Kwargs &) override
    {
        d_frequency = std::floor(frequency);
    }

    RangeList getSampleRateRange(int, size_t) const override { return d_model.rates; }
    double getSampleRate(int, size_t) const override { return d_rate; }

    void setSampleRate(int direction, size_t, double rate) override
    {
        d_rate = std::floor(rate);
        if (d_model.rate_sets_filter)
            setBandwidth(direction, 0, rate);
    }

    RangeList getBandwidthRange(int, size_t) const override { return d_model.bandwidths; }
    double getBandwidth(int, size_t) const override { return d_bandwidth ? d_bandwidth : d_rate; }

    // The widest filter that is no wider than asked.
    void setBandwidth(int, size_t, double wanted) override
    {
        d_bandwidth = d_model.bandwidths.front().minimum();
        for (const SoapySDR::Range &range : d_model.bandwidths)
            if (range.minimum() <= wanted)
                d_bandwidth = std::min(wanted, range.maximum());
    }

    Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &,
                        const SoapySDR::Kwargs &) override
    {
        if (format != "CF32")
            throw std::runtime_error("the stand-in has only CF32");
        if (d_arguments["fail"] == "start")
            throw std::runtime_error("Unable to create buffer!");
        d_direction = direction;
        return reinterpret_cast<Stream *>(this);
    }

    size_t getStreamMTU(Stream *) const override { return path(d_direction).buffer; }

    int activateStream(Stream *, int, long long, size_t) override
    {
        if (d_direction == SOAPY_SDR_TX)
            d_writer.open(d_arguments["air"]);
        else
            d_reader.tune(d_arguments["air"], d_rate * (1 + crystal_error), d_frequency * (1 + crystal_error),
                          getBandwidth(d_direction, 0));
        report();
        d_start = clock::now();
        return 0;
    }

    int deactivateStream(Stream *, int, long long) override
    {
        if (d_direction == SOAPY_SDR_TX)
            d_writer.close();
        return 0;
    }

    // The queue is always as full as it can be, which is the worst case for a sender that stops.
    int writeStream(Stream *, const void *const *buffers, size_t count, int &, long long, long) override
    {
        if (const int code = fault())
            return code;
        const path_model &sender = d_model.sender;
        count = std::min(count, sender.buffer - d_buffer.size());
        for (size_t i = 0; i < count; i++)
            d_buffer.push_back(quantise(static_cast<const sample *>(buffers[0])[i], sender.bits));
        if (d_buffer.size() == sender.buffer)
            d_queue.push_back(std::exchange(d_buffer, {}));
        if (d_queue.size() > sender.queue) {
            d_writer.write(d_queue.front(), d_rate, d_frequency);
            d_queue.pop_front();
        }
        return keep_time(count);
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &, long) override
    {
        if (const int code = fault())
            return code;
        if (d_taken == d_buffer.size() && !hear())
            return SOAPY_SDR_TIMEOUT;
        count = std::min(count, d_buffer.size() - d_taken);
        const float gain = received_gain();
        for (size_t i = 0; i < count; i++)
            static_cast<sample *>(buffers[0])[i] =
                quantise(gain * d_buffer[d_taken++] + noise() + dc_offset, d_model.receiver.bits);
        return keep_time(count);
    }

private:
    const path_model &path(int direction) const
    {
        return direction == SOAPY_SDR_TX ? d_model.sender : d_model.receiver;
    }

    static sample quantise(sample value, int bits)
    {
        const float steps = float(1 << (bits - 1));
        const auto part = [&](float x) {
            return float(int(std::clamp(x * steps, -steps, steps - 1))) / steps;
        };
        return {part(value.real()), part(value.imag())};
    }

    sample noise()
    {
        const auto part = [&] { return noise_level * (float(d_random()) / float(d_random.max()) * 4 - 2); };
        return {part(), part()};
    }

    // The level is right in the middle of the gain's range, and wherever the AGC puts it.
    float received_gain() const
    {
        const double db =
            Device::getGain(SOAPY_SDR_RX, 0) - Device::getGainRange(SOAPY_SDR_RX, 0).maximum() / 2;
        return usual_gain * float(d_agc ? 1 : std::pow(10, (d_model.gain_is_reduction ? -db : db) / 20));
    }

    // Takes the next of the transmission, or silence if there is none. It waits for a sender that is slow,
    // since real air has no gaps.
    bool hear()
    {
        d_buffer.clear();
        d_taken = 0;
        for (const auto deadline = clock::now() + milliseconds(400); clock::now() < deadline;) {
            d_reader.listen(d_buffer);
            if (!d_reader.is_busy())
                d_buffer.resize(d_model.receiver.buffer);
            if (!d_buffer.empty())
                return true;
            std::this_thread::sleep_for(milliseconds(1));
        }
        return false;
    }

    // A radio is never ahead of its own clock.
    int keep_time(size_t count)
    {
        d_moved += count;
        std::this_thread::sleep_until(d_start + std::chrono::duration<double>(double(d_moved) / d_rate));
        return int(count);
    }

    [[noreturn]] static void hang()
    {
        SoapySDR::log(SOAPY_SDR_INFO, "The stand-in hangs");
        for (;;)
            std::this_thread::sleep_for(milliseconds(1000));
    }

    int fault()
    {
        std::string &kind = d_arguments["fail"];
        if (kind.empty() || d_moved < std::stoul("0" + d_arguments["after"]))
            return 0;
        if (kind == "throw")
            throw std::runtime_error("the device is gone");
        if (kind == "hang")
            hang();
        if (kind == "silence" || kind == "error") {
            std::this_thread::sleep_for(milliseconds(kind == "error" ? 1 : 100));
            return kind == "error" ? SOAPY_SDR_STREAM_ERROR : SOAPY_SDR_TIMEOUT;
        }
        if (std::exchange(kind, "") == "underflow")
            return SOAPY_SDR_UNDERFLOW;
        hear();
        d_taken = d_buffer.size();
        SoapySDR::log(SOAPY_SDR_SSI, "O");
        return SOAPY_SDR_OVERFLOW;
    }

    void report()
    {
        std::ofstream(d_arguments["report"])
            << std::fixed << "{\"rate\": " << d_rate << ", \"frequency\": " << d_frequency
            << ", \"bandwidth\": " << getBandwidth(d_direction, 0) << ", \"agc\": " << d_agc
            << ", \"gain\": " << Device::getGain(d_direction, 0) << "}\n";
    }

    SoapySDR::Kwargs d_arguments;
    const radio_model d_model;
    bool d_agc;
    std::map<std::string, double> d_gains;
    double d_rate = 1e6, d_frequency = 0, d_bandwidth = 0;

    int d_direction = SOAPY_SDR_RX;
    clock::time_point d_start;
    size_t d_moved = 0, d_taken = 0;
    std::vector<sample> d_buffer;
    std::deque<std::vector<sample>> d_queue;
    air_writer d_writer;
    air_reader d_reader;
    std::minstd_rand d_random{1};
};

// Asked for any other driver, or for none, it finds nothing.
static SoapySDR::KwargsList find(const SoapySDR::Kwargs &arguments)
{
    const bool is_named = arguments.count("driver") && arguments.at("driver") == "declip_stand_in";
    return is_named ? SoapySDR::KwargsList{arguments} : SoapySDR::KwargsList{};
}

static SoapySDR::Device *make(const SoapySDR::Kwargs &arguments)
{
    return new stand_in_radio(arguments);
}

static const SoapySDR::Registry registry("declip_stand_in", find, make, SOAPY_SDR_ABI_VERSION);
