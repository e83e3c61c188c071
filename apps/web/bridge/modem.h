// SPDX-License-Identifier: GPL-3.0-or-later
// The modem: through noise for the lesson on the decoder, and through sound.
#pragma once

#include "handles.h"

#include <declip/audio.h>
#include <declip/mapping.h>
#include <declip/modem.h>
#include <declip/simulation.h>
#include <declip/transmitter.h>

#include <random>

//! A frame with the symbols of each of its rounds. Each array is whole symbols of bins.
struct watched_frame {
    declip_packet packet;
    std::vector<uint8_t> payload; //!< empty if the frame failed
    std::vector<complex_vector> rounds;
    complex_vector recovered;
};

//! Both ends of one format.
class watched_modem
{
public:
    watched_modem(handle<declip_plan> link, int cp_len, const std::string &method)
        : plan(link), width(declip_plan_describe(plan.get())->fft_len),
          format(create(declip_frame_format_create, declip_frame_format_destroy, plan.get(), cp_len)),
          d_sender(create(declip_sender_create, declip_sender_destroy, format.get(), 0))
    {
        declip_receiver_options options{{}, 1, 0, DECLIP_KEEP_SYMBOLS, note_round, this};
        checked(declip_estimator_options_parse, &options.method, method.c_str());
        d_receiver = create(declip_receiver_create, declip_receiver_destroy, format.get(), &options);
    }

    complex_vector send(const declip_mode &mode, const std::string &payload)
    {
        const declip_packet_header header{mode, false, uint16_t(payload.size()),
                                          d_counter++ % DECLIP_COUNTER_PERIOD};
        checked(declip_sender_check, d_sender.get(), &header);
        complex_vector samples(declip_packet_samples(format.get(), &header));
        checked(declip_sender_execute, d_sender.get(), samples.data(), &header,
                reinterpret_cast<const uint8_t *>(payload.data()));
        return samples;
    }

    //! A symbol at a time, so that no push ends two frames, whose rounds would be mixed.
    std::vector<watched_frame> receive(const complex_vector &samples, bool is_last)
    {
        std::vector<watched_frame> frames;
        for (size_t start = 0; start < samples.size(); collect(frames))
            start += declip_receiver_push(d_receiver.get(), &samples[start],
                                          std::min(width, samples.size() - start));
        if (is_last) {
            declip_receiver_flush(d_receiver.get());
            collect(frames);
        }
        return frames;
    }

    declip_receiver_status status() const { return declip_receiver_read(d_receiver.get()); }

    complex_vector data_of(const complex_vector &symbols) const
    {
        complex_vector points;
        for (size_t start = 0; start < symbols.size(); start += width)
            append_data_bins(points, plan.get(), &symbols[start]);
        return points;
    }

    const handle<declip_plan> plan;
    const size_t width;
    const handle<declip_frame_format> format;

private:
    static void note_round(void *context, int round, const declip_complex *symbol)
    {
        auto &self = *static_cast<watched_modem *>(context);
        self.d_rounds.resize(std::max<size_t>(self.d_rounds.size(), round + 1));
        self.d_rounds[round].insert(self.d_rounds[round].end(), symbol, symbol + self.width);
    }

    void collect(std::vector<watched_frame> &frames)
    {
        while (const declip_packet *packet = declip_receiver_next(d_receiver.get())) {
            const size_t length = packet->payload ? packet->header.length : 0;
            frames.push_back({*packet,
                              {packet->payload, packet->payload + length},
                              std::exchange(d_rounds, {}),
                              {packet->kept, packet->kept + packet->symbols * width}});
        }
    }

    const handle<declip_sender> d_sender;
    handle<declip_receiver> d_receiver;
    std::vector<complex_vector> d_rounds;
    uint32_t d_counter = 0;
};

//! Sends frames of random bytes through noise, and compares each round with what was sent.
class noisy_frames
{
public:
    explicit noisy_frames(const val &settings)
        : d_modem(plan_of(settings), fft_len / 8, text_in(settings, "method")),
          d_noiseless(d_modem.plan, fft_len / 8, "ep"),
          d_noise_power(std::pow(DECLIP_TRANSMIT_PEAK, 2) *
                        std::pow(10, -number_in(settings, "peak_to_noise_db") / 10))
    {
        checked(declip_mode_tuned, &d_mode, text_in(settings, "constellation").c_str(),
                text_in(settings, "code_rate").c_str());
        declip_mode_set_clip_db(&d_mode, number_in(settings, "clip_db"));
    }

    //! Null if the frame was not found.
    val next()
    {
        std::string payload(declip_packet_usual_length(d_modem.format.get(), &d_mode), 0);
        std::generate(payload.begin(), payload.end(), std::ref(d_random));
        const complex_vector sent = d_modem.send(d_mode, payload);
        const auto frames = d_modem.receive(with_noise(sent), true), truths = d_noiseless.receive(sent, true);
        if (frames.empty() || truths.empty())
            return val::null();
        const complex_vector ideal = decided(truths[0].recovered);
        val frame = val::object(), rounds = val::array();
        for (const complex_vector &soft : frames[0].rounds)
            rounds.call<void>("push", compare(soft, ideal));
        frame.set("rounds", rounds);
        frame.set("recovered", frames[0].payload.empty() ? val::null() : compare(frames[0].recovered, ideal));
        frame.set("constellation", points_of(d_modem.plan.get()));
        return frame;
    }

private:
    complex_vector with_noise(complex_vector samples)
    {
        const complex_vector flat(fft_len, 1);
        samples.resize((samples.size() / fft_len + 1) * fft_len);
        for (size_t start = 0; start < samples.size(); start += fft_len)
            declip_fading_apply(d_air.get(), &samples[start], &samples[start], flat.data(), d_noise_power,
                                d_draws++);
        return samples;
    }

    //! The nearest point to each data bin.
    complex_vector decided(complex_vector symbols) const
    {
        std::vector<uint16_t> labels(fft_len);
        for (size_t start = 0; start < symbols.size(); start += fft_len) {
            declip_decide(d_modem.plan.get(), labels.data(), &symbols[start]);
            declip_map(d_modem.plan.get(), &symbols[start], labels.data());
        }
        return d_modem.data_of(symbols);
    }

    val compare(const complex_vector &symbols, const complex_vector &ideal) const
    {
        constexpr size_t shown_points = 1000;
        const complex_vector points = d_modem.data_of(symbols), nearest = decided(symbols);
        const size_t count = std::min(points.size(), ideal.size());
        complex_vector right, wrong;
        double errors = 0, error_energy = 0, energy = 0;
        for (size_t i = 0; i < count; i++) {
            errors += nearest[i] != ideal[i];
            error_energy += std::norm(points[i] - ideal[i]);
            energy += std::norm(ideal[i]);
            if (i < shown_points)
                (nearest[i] == ideal[i] ? right : wrong).push_back(points[i]);
        }
        val round = val::object();
        round.set("right", copy_of(right));
        round.set("wrong", copy_of(wrong));
        round.set("ser", errors / count);
        round.set("evm", std::sqrt(error_energy / energy));
        return round;
    }

    watched_modem d_modem, d_noiseless;
    const handle<declip_fading> d_air = create(declip_fading_create, declip_fading_destroy, fft_len, 0, 1);
    const float d_noise_power;
    declip_mode d_mode;
    std::mt19937 d_random{1};
    uint64_t d_draws = 0;
};

//! An audio profile in its default mode, at a sound card's rate.
class sound_modem
{
public:
    sound_modem(const std::string &name, double audio_rate)
        : d_profile(checked(declip_audio_profile_named, name.c_str())),
          d_modem(create(declip_audio_plan_create, declip_plan_destroy, d_profile), d_profile->cp_len,
                  "auto"),
          d_up(create(declip_upconverter_create, declip_upconverter_destroy, d_profile->sample_rate,
                      d_profile->centre_hz, audio_rate)),
          d_down(create(declip_downconverter_create, declip_downconverter_destroy, d_profile->sample_rate,
                        d_profile->centre_hz, audio_rate))
    {
        checked(declip_mode_tuned, &d_mode, d_profile->constellation, d_profile->code_rate);
    }

    size_t frame_bytes() const { return declip_packet_usual_length(d_modem.format.get(), &d_mode); }

    //! From an array of payloads to audio.
    val send(const val &payloads)
    {
        complex_vector samples;
        for (const std::string &payload : emscripten::vecFromJSArray<std::string>(payloads)) {
            const complex_vector frame = d_modem.send(d_mode, payload);
            samples.insert(samples.end(), frame.begin(), frame.end());
        }
        std::vector<float> audio(declip_upconverter_room(d_up.get(), samples.size()));
        const size_t count =
            declip_upconverter_execute(d_up.get(), audio.data(), samples.data(), samples.size());
        audio.resize(count + declip_upconverter_flush(d_up.get(), audio.data() + count));
        return copy_of(audio);
    }

    val receive(const val &array, bool is_last)
    {
        const std::vector<float> audio = floats_of(array);
        complex_vector samples(declip_downconverter_room(d_down.get(), audio.size()));
        const size_t count =
            declip_downconverter_execute(d_down.get(), samples.data(), audio.data(), audio.size());
        samples.resize(count +
                       (is_last ? declip_downconverter_flush(d_down.get(), samples.data() + count) : 0));
        val heard = val::object(), frames = val::array();
        for (const watched_frame &frame : d_modem.receive(samples, is_last))
            frames.call<void>("push", describe(frame));
        const declip_receiver_status status = d_modem.status();
        heard.set("frames", frames);
        heard.set("level_db", status.level_db);
        heard.set("frames_seen", double(status.frames_seen));
        heard.set("frames_failed", double(status.frames_failed));
        heard.set("advice", std::string(declip_failure_advice(status.failure)));
        return heard;
    }

private:
    val describe(const watched_frame &frame) const
    {
        val described = val::object();
        described.set("payload", copy_of(frame.payload.data(), frame.payload.size()));
        described.set("snr_db", frame.packet.snr_db);
        described.set("rounds", frame.packet.rounds);
        described.set("before",
                      copy_of(d_modem.data_of(frame.rounds.empty() ? complex_vector() : frame.rounds[0])));
        described.set("after", copy_of(d_modem.data_of(frame.recovered)));
        return described;
    }

    const declip_audio_profile *d_profile;
    watched_modem d_modem;
    const handle<declip_upconverter> d_up;
    const handle<declip_downconverter> d_down;
    declip_mode d_mode;
};
