// SPDX-License-Identifier: GPL-3.0-or-later
// The modem on arrays, with no flowgraph.
#include "bindings.h"

#include "blocks/frames.h"

#include <declip/audio.h>

namespace
{

class packet_sender
{
public:
    packet_sender(const plan &link, int cp_len, int frame_version, const std::string &code_rate,
                  uint64_t seed)
        : d_format(create_format(link, cp_len)),
          d_core(create(declip_sender_create, declip_sender_destroy, d_format.get(), seed)),
          mode(mode_of_plan(d_format.get(), frame_version, code_rate))
    {
        usual_length();
    }

    size_t usual_length() const
    {
        const declip_packet_header shortest{mode, false, 1};
        checked(declip_packet_check, d_format.get(), &shortest);
        return declip_packet_usual_length(d_format.get(), &mode);
    }

    complex_array send(const py::bytes &payload)
    {
        const std::string bytes = payload;
        return make_frame(reinterpret_cast<const uint8_t *>(bytes.data()), bytes.size());
    }

    complex_array send_pattern(size_t symbols) { return make_frame(nullptr, symbols); }

private:
    complex_array make_frame(const uint8_t *payload, size_t length)
    {
        require_range("the length", double(length), 1, DECLIP_MAX_PAYLOAD);
        const declip_packet_header header{mode, !payload, uint16_t(length), counter % DECLIP_COUNTER_PERIOD};
        checked(declip_packet_check, d_format.get(), &header);
        complex_array samples(declip_packet_samples(d_format.get(), &header));
        checked(declip_sender_execute, d_core.get(), samples.mutable_data(), &header, payload);
        counter++;
        return samples;
    }

    const core_handle<declip_frame_format> d_format;
    const core_handle<declip_sender> d_core;

public:
    declip_mode mode;
    uint32_t counter = 0;
};

// A declip_packet that owns its arrays.
struct packet : declip_packet {
    std::optional<std::string> bytes;
    std::vector<gr_complex> kept_values, channel_values;
    size_t width;
};

complex_array as_rows(const std::vector<gr_complex> &values, size_t width)
{
    return complex_array({values.size() / width, width}, values.data());
}

declip_keeping parse_keeping(const std::optional<std::string> &keep)
{
    if (keep && *keep != "symbols" && *keep != "bins")
        throw py::value_error("keep is \"" + *keep + "\": choose from symbols, bins, or None");
    return !keep ? DECLIP_KEEP_NOTHING : *keep == "bins" ? DECLIP_KEEP_BINS : DECLIP_KEEP_SYMBOLS;
}

class packet_receiver
{
public:
    packet_receiver(const plan &link, int cp_len, const std::string &method, int threads, int effort,
                    double rate_ratio, const std::optional<std::string> &keep, bool watch_rounds)
        : d_width(link.fft_len()), d_effort(effort), d_format(create_format(link, cp_len))
    {
        declip_receiver_options options =
            receiver_options(method, watch_rounds ? 1 : threads, rate_ratio, parse_keeping(keep));
        options.watcher = watch_rounds ? note_round : nullptr;
        options.watcher_context = this;
        d_core = create(declip_receiver_create, declip_receiver_destroy, d_format.get(), &options);
        checked(declip_receiver_set_effort, d_core.get(), effort);
    }

    std::vector<packet> receive(const complex_array &samples, bool flush)
    {
        require_vector(samples);
        const gr_complex *next = samples.data(), *end = next + samples.size();
        std::vector<packet> packets;
        py::gil_scoped_release unlocked;
        const std::lock_guard guard(d_mutex);
        d_rounds.clear();
        while (next < end) {
            next += declip_receiver_push(d_core.get(), next, end - next);
            collect(packets);
        }
        if (flush) {
            declip_receiver_flush(d_core.get());
            collect(packets);
        }
        return packets;
    }

    py::list rounds()
    {
        const std::lock_guard guard(d_mutex);
        py::list arrays;
        for (const auto &values : d_rounds)
            arrays.append(as_rows(values, d_width));
        return arrays;
    }

    receiver_status status()
    {
        py::gil_scoped_release unlocked;
        const std::lock_guard guard(d_mutex);
        return status_of(declip_receiver_read(d_core.get()), d_effort);
    }

    std::optional<declip_curve> curve()
    {
        const std::lock_guard guard(d_mutex);
        return curve_if(declip_receiver_curve, d_core.get());
    }

private:
    static void note_round(void *context, int round, const declip_complex *symbol)
    {
        auto &self = *static_cast<packet_receiver *>(context);
        self.d_rounds.resize(std::max<size_t>(self.d_rounds.size(), round + 1));
        self.d_rounds[round].insert(self.d_rounds[round].end(), symbol, symbol + self.d_width);
    }

    void collect(std::vector<packet> &packets)
    {
        while (const declip_packet *found = declip_receiver_next(d_core.get())) {
            packet &copy = packets.emplace_back(packet{*found});
            copy.width = d_width;
            if (found->payload)
                copy.bytes.emplace(reinterpret_cast<const char *>(found->payload), found->header.length);
            if (found->symbols) {
                copy.kept_values.assign(found->kept, found->kept + found->symbols * d_width);
                copy.channel_values.assign(found->channel, found->channel + d_width);
            }
        }
    }

    const size_t d_width;
    const int d_effort;
    const core_handle<declip_frame_format> d_format;
    core_handle<declip_receiver> d_core{nullptr, declip_receiver_destroy};
    std::vector<std::vector<gr_complex>> d_rounds;
    std::mutex d_mutex;
};

void bind_mode(py::module &module)
{
    bound_class<declip_mode>(module, "Mode", "How a frame is sent.")
        .attribute("frame_version", &declip_mode::frame_version)
        .attribute("constellation", constellation_of, "A built-in one's name, or \"plan\".")
        .attribute("code_rate", [](const declip_mode &mode) { return declip_code_rate_name(mode.code_rate); })
        .method(
            "set_clip_db",
            +[](declip_mode &mode, double clip_db) { declip_mode_set_clip_db(&mode, clip_db); }, "clip_db"_a,
            "Moves the second stage's level with it.")
        .method(
            "__repr__",
            +[](const declip_mode &mode) {
                return py::str("version {}, {} at rate {}, clip_db {:g}, peak_db {:g}")
                    .format(mode.frame_version, constellation_of(mode), declip_code_rate_name(mode.code_rate),
                            mode.clip_db, mode.peak_db);
            })
        .def_static(
            "tuned",
            [](const std::string &constellation, const std::string &code_rate) {
                declip_mode mode;
                checked(declip_mode_tuned, &mode, constellation.c_str(), code_rate.c_str());
                return mode;
            },
            "constellation"_a = "16qam", "code_rate"_a = "3/4",
            "Version 2, at the levels that reach furthest.")
        .def_readwrite("clip_db", &declip_mode::clip_db)
        .def_readwrite("peak_db", &declip_mode::peak_db, "0 for no second stage.");
}

void bind_audio_profile(py::module &module)
{
    const auto from_table = py::return_value_policy::reference;
    bound_class<declip_audio_profile>(module, "AudioProfile",
                                      "A row of the table of profiles for a sound card.")
        .attribute("name", &declip_audio_profile::name)
        .attribute("sample_rate", &declip_audio_profile::sample_rate, "The modem's own.")
        .attribute("centre_hz", &declip_audio_profile::centre_hz)
        .attribute("width_hz", &declip_audio_profile::width_hz, "It holds 99% of the power.")
        .attribute("fft_len", &declip_audio_profile::fft_len)
        .attribute("cp_len", &declip_audio_profile::cp_len)
        .attribute("carriers", &declip_audio_profile::carriers)
        .attribute("constellation", &declip_audio_profile::constellation)
        .attribute("code_rate", &declip_audio_profile::code_rate)
        .attribute("symbols", &declip_audio_profile::symbols, "In a frame.")
        .def_static("at", declip_audio_profile_at, "index"_a, from_table, "None past the last.")
        .def_static(
            "of", [](const plan &link, int cp_len) { return declip_audio_profile_of(link.core(), cp_len); },
            "plan"_a, "cp_len"_a, from_table, "The one with these carriers and this prefix, or None.");
}

void bind_status(py::module &module)
{
    bound_class<receiver_status>(module, "ReceiverStatus")
        .attribute("level_db", &receiver_status::level_db)
        .attribute("snr_db", &receiver_status::snr_db)
        .attribute("carrier_offset", &receiver_status::carrier_offset, "In carriers.")
        .attribute("drift_ppm", &receiver_status::drift_ppm)
        .attribute("frames_seen", &receiver_status::frames_seen)
        .attribute("frames_failed", &receiver_status::frames_failed)
        .attribute("frames_lost", &receiver_status::frames_lost)
        .attribute("saturated", &receiver_status::saturated)
        .attribute("spur_db", &receiver_status::spur_db)
        .attribute("spur_frequency", &receiver_status::spur_frequency)
        .attribute("is_swapped", &receiver_status::is_swapped)
        .attribute("overflows", &receiver_status::overflows)
        .attribute("effort", &receiver_status::effort)
        .attribute("is_hurried", &receiver_status::is_hurried)
        .attribute("diagnosis", &receiver_status::diagnosis)
        .attribute("advice", &receiver_status::advice, "A sentence for each thing that is wrong.")
        .method(
            "__repr__", +[](const receiver_status &s) {
                const py::str link = py::str("SNR {:.1f} dB, offset {:+.2f} carriers, clock {:+.0f} ppm")
                                         .format(s.snr_db, s.carrier_offset, s.drift_ppm);
                const py::str frames = py::str("{}, frames: {} seen, {} failed, {} lost")
                                           .format(std::isnan(s.snr_db) ? py::str("no signal now") : link,
                                                   s.frames_seen, s.frames_failed, s.frames_lost);
                return py::str("level {:.1f} dBFS, {}")
                    .format(s.level_db, s.frames_seen ? frames : py::str("no frames seen"));
            });
}

void bind_packet(py::module &module)
{
    bound_class<packet>(module, "Packet", "A frame whose header was read.")
        .attribute(
            "payload", [](const packet &p) { return p.bytes ? py::object(py::bytes(*p.bytes)) : py::none(); },
            "None for the test pattern, and if the frame failed.")
        .attribute("mode", [](const packet &p) { return p.header.mode; })
        .attribute("counter", [](const packet &p) { return p.header.counter; })
        .attribute("is_pattern", [](const packet &p) { return p.header.is_pattern; })
        .attribute("offset", &packet::offset, "Where in the samples it starts.")
        .attribute("snr_db", &packet::snr_db)
        .attribute("carrier_offset", &packet::carrier_offset, "In carriers.")
        .attribute("drift_ppm", &packet::drift_ppm)
        .attribute("rounds", &packet::rounds, "Of recovery, for its hardest codeword.")
        .attribute("noise_power", &packet::noise_power, "On one of the bins that were kept.")
        .attribute("kept", [](const packet &p) { return as_rows(p.kept_values, p.width); })
        .attribute("channel", [](const packet &p) { return as_rows(p.channel_values, p.width); });
}

} // namespace

void bind_packets(py::module &module)
{
    module.attr("FRAME_VERSION") = DECLIP_FRAME_VERSION;
    module.attr("LATEST_FRAME_VERSION") = DECLIP_LATEST_FRAME_VERSION;
    module.attr("DEFAULT_EFFORT") = DECLIP_DEFAULT_EFFORT;
    bind_mode(module);
    bind_audio_profile(module);
    bind_status(module);
    bind_packet(module);
    bound_class<packet_sender>(module, "PacketSender", "Makes one frame's samples at a time.")
        .attribute("usual_length", &packet_sender::usual_length, "The bytes that fill a frame.")
        .method("send", &packet_sender::send, "payload"_a)
        .method("send_pattern", &packet_sender::send_pattern, "symbols"_a = 24)
        .def(py::init<const plan &, int, int, const std::string &, uint64_t>(), "plan"_a, "cp_len"_a = 32,
             "frame_version"_a = DECLIP_LATEST_FRAME_VERSION, "code_rate"_a = "3/4", "seed"_a = 0)
        .def_readwrite("mode", &packet_sender::mode, "Of the next frame. At first it is the plan's.")
        .def_readwrite("counter", &packet_sender::counter);

    bound_class<packet_receiver>(module, "PacketReceiver",
                                 "Finds and decodes the frames in a stream of samples.")
        .attribute("rounds", &packet_receiver::rounds,
                   "With watch_rounds: for each round of the last call, its soft symbols.")
        .attribute("frames_seen", [](packet_receiver &self) { return self.status().frames_seen; })
        .attribute("frames_failed", [](packet_receiver &self) { return self.status().frames_failed; })
        .method("receive", &packet_receiver::receive, "samples"_a, "flush"_a = true,
                "The packets in these samples. Without `flush`, the stream goes on in the next call.")
        .method("curve", &packet_receiver::curve, "The sender's amplifier as learnt so far, or None.")
        .method("status", &packet_receiver::status)
        .def(py::init<const plan &, int, const std::string &, int, int, double,
                      const std::optional<std::string> &, bool>(),
             "plan"_a, "cp_len"_a = 32, "method"_a = "auto", "threads"_a = 1,
             "effort"_a = DECLIP_DEFAULT_EFFORT, "rate_ratio"_a = 1.0, "keep"_a = py::none(),
             "watch_rounds"_a = false);
}
