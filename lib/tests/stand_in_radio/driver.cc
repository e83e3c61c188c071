// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver that stands in for a radio in the tests. It is never installed. Its arguments are:
//
//   driver=declip_stand_in
//   model=       hackrf, rtlsdr, pluto, sdrplay, lime or bladerf
//   air=         a file, which a sender writes and a receiver reads, at the same time or later
//   report=      a file that gets the settings and a sender's empty buffers, as JSON, when the stream stops
//   buffer=, queue=  in place of the model's samples in a buffer, and buffers in its queue
//   delay=       seconds before a sender starts to air
//   patient=1    the air waits for a slow program, for tests that are not about time
//   fail=        open_hang, start (throws), setter (a second gain throws), stop (throws) or stop_hang.
//                After `after=` samples: throw, unplug (the stop throws too), error (a code on every call),
//                silence, hang, abort, overflow (drops a buffer, once) or underflow (a code, once)
#include "models.h"
#include "streams.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <cstdlib>
#include <random>

class stand_in_radio : public SoapySDR::Device
{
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

    SoapySDR::Range getGainRange(int direction, size_t) const override
    {
        return {least_gain(direction), least_gain(direction) + Device::getGainRange(direction, 0).maximum()};
    }

    void setGain(int direction, size_t, double value) override
    {
        if (d_arguments["fail"] == "setter" && !d_gains.empty())
            throw std::runtime_error("setGain() Operation timed out");
        Device::setGain(direction, 0, value - least_gain(direction));
        if (d_model.shares_gain_badly && direction == SOAPY_SDR_RX && int((value - 14) * 40 / 62) > 62)
            d_refused_gain = d_gains["VGA"];
    }

    double getGain(int direction, size_t) const override
    {
        return Device::getGain(direction, 0) + least_gain(direction);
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

    size_t getStreamMTU(Stream *) const override { return settings().buffer; }

    int activateStream(Stream *, int, long long, size_t) override
    {
        if (d_direction == SOAPY_SDR_TX) {
            d_sender.emplace(settings(), d_arguments["air"], d_frequency);
        } else {
            d_receiver.emplace(settings());
            d_receiver->air.tune(d_arguments["air"], d_rate * (1 + crystal_error),
                                 d_frequency * (1 + crystal_error), getBandwidth(d_direction, 0));
        }
        return 0;
    }

    int deactivateStream(Stream *, int, long long) override
    {
        report();
        d_sender.reset();
        const std::string &kind = d_arguments["fail"];
        if (kind == "stop_hang")
            hang();
        if (kind == "stop" || (d_is_gone && (kind == "unplug" || d_model.stop_throws_if_gone)))
            throw std::runtime_error("closeStream() No such device");
        return 0;
    }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &, long long,
                    long timeout) override
    {
        if (const int code = fault())
            return code;
        const sample *first = static_cast<const sample *>(buffers[0]);
        d_buffer.assign(first, first + std::min(count, settings().buffer));
        for (sample &value : d_buffer)
            if (value != 0.f)
                value = quantise(value, d_model.sender.bits);
        const size_t empty_buffers = d_sender->empty_buffers;
        count = d_sender->write(d_buffer.data(), d_buffer.size(), seconds(double(timeout) / 1e6));
        if (d_sender->empty_buffers > empty_buffers && d_model.sender.mark)
            SoapySDR::log(SOAPY_SDR_SSI, d_model.sender.mark);
        d_moved += count;
        return count ? int(count) : SOAPY_SDR_TIMEOUT;
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &, long) override
    {
        if (const int code = fault())
            return code;
        if (d_taken == d_buffer.size()) {
            if (d_receiver->has_overflowed()) {
                d_receiver->drop_all();
                if (d_model.receiver.mark)
                    return overflow();
            }
            d_buffer = d_receiver->next();
            d_taken = 0;
        }
        count = std::min(count, d_buffer.size() - d_taken);
        const float gain = received_gain();
        for (size_t i = 0; i < count; i++)
            static_cast<sample *>(buffers[0])[i] =
                quantise(gain * d_buffer[d_taken++] + noise() + dc_offset, d_model.receiver.bits);
        d_moved += count;
        return count ? int(count) : SOAPY_SDR_TIMEOUT;
    }

private:
    const path_model &path(int direction) const
    {
        return direction == SOAPY_SDR_TX ? d_model.sender : d_model.receiver;
    }

    double number(const std::string &name, double usual = 0) const
    {
        return d_arguments.count(name) ? std::stod(d_arguments.at(name)) : usual;
    }

    queue_settings settings() const
    {
        return {size_t(number("buffer", double(path(d_direction).buffer))),
                size_t(number("queue", double(path(d_direction).queue))), d_rate, seconds(number("delay")),
                number("patient") != 0};
    }

    double least_gain(int direction) const
    {
        double sum = 0;
        for (const gain_stage &stage : path(direction).gains)
            sum += d_model.gain_is_absolute ? stage.least : 0;
        return sum;
    }

    static sample quantise(sample value, int bits)
    {
        const float steps = float(1 << (bits - 1));
        const auto part = [&](float x) {
            return (float(int(std::clamp(x * steps, -steps, steps - 1) + steps + 0.5f)) - steps) / steps;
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

    [[noreturn]] static void hang()
    {
        SoapySDR::log(SOAPY_SDR_INFO, "The stand-in hangs");
        for (;;)
            std::this_thread::sleep_for(seconds(1));
    }

    int overflow() const
    {
        SoapySDR::log(SOAPY_SDR_SSI, d_model.receiver.mark ? d_model.receiver.mark : "O");
        return SOAPY_SDR_OVERFLOW;
    }

    int fault()
    {
        std::string &kind = d_arguments["fail"];
        if (kind.empty() || double(d_moved) < number("after"))
            return 0;
        d_is_gone = kind == "throw" || kind == "unplug" || kind == "error" || kind == "silence";
        if (kind == "throw" || kind == "unplug")
            throw std::runtime_error("the device is gone");
        if (kind == "hang")
            hang();
        if (kind == "abort") {
            SoapySDR::log(SOAPY_SDR_FATAL, "An assertion failed in the USB library");
            std::abort();
        }
        if (d_is_gone) {
            std::this_thread::sleep_for(seconds(kind == "error" ? 0.001 : 0.1));
            return kind == "error" ? SOAPY_SDR_STREAM_ERROR : SOAPY_SDR_TIMEOUT;
        }
        if (kind != "underflow" && kind != "overflow")
            return 0;
        if (std::exchange(kind, "") == "underflow")
            return SOAPY_SDR_UNDERFLOW;
        d_receiver->next();
        return overflow();
    }

    void report()
    {
        std::ofstream(d_arguments["report"])
            << std::fixed << "{\"rate\": " << d_rate << ", \"frequency\": " << d_frequency
            << ", \"bandwidth\": " << getBandwidth(d_direction, 0) << ", \"agc\": " << d_agc
            << ", \"gain\": " << getGain(d_direction, 0) - d_refused_gain << ", \"empty_seconds\": "
            << (d_sender ? double(d_sender->empty_buffers) : 0) * settings().period().count() << "}\n";
    }

    SoapySDR::Kwargs d_arguments;
    const radio_model d_model;
    bool d_agc, d_is_gone = false;
    std::map<std::string, double> d_gains;
    double d_rate = 1e6, d_frequency = 0, d_bandwidth = 0, d_refused_gain = 0;

    int d_direction = SOAPY_SDR_RX;
    size_t d_moved = 0, d_taken = 0;
    std::vector<sample> d_buffer;
    std::optional<sending_queue> d_sender;
    std::optional<receiving_queue> d_receiver;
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
