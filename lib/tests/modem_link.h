// SPDX-License-Identifier: GPL-3.0-or-later
// The whole modem, for the core's tests.
#pragma once

#include "link.h"

#include <declip/constellation.h>
#include <declip/modem.h>

using byte_vector = std::vector<uint8_t>;

inline declip_mode tuned(const char *constellation, const char *code_rate)
{
    declip_mode mode;
    checked(declip_mode_tuned, &mode, constellation, code_rate);
    return mode;
}

inline const declip_mode version_1{1, DECLIP_PLAN_CONSTELLATION, DECLIP_RATE_3_4, -0.5, 0};

//! The default profile's format.
inline core_handle<declip_frame_format> make_format()
{
    std::vector<int> carriers;
    for (int carrier = -104; carrier <= 104; carrier++)
        if (carrier)
            carriers.push_back(carrier);
    complex_vector points(16);
    declip_constellation_points(points.data(), "16qam", nullptr);
    const auto plan = make_plan({256, carriers.data(), carriers.size(), nullptr, 0, nullptr, nullptr, 0,
                                 points.data(), points.size(), -0.5, 2});
    return create(declip_frame_format_create, declip_frame_format_destroy, plan.get(), 32);
}

//! Frames one after the other, and what they hold.
struct broadcast {
    explicit broadcast(const declip_frame_format *shared)
        : format(shared), sender(create(declip_sender_create, declip_sender_destroy, format, 0))
    {
    }

    void send(const declip_mode &mode, size_t length, float noise_amplitude = 0)
    {
        const declip_packet_header header{mode, false, uint16_t(length), uint32_t(payloads.size())};
        byte_vector &payload = payloads.emplace_back(length);
        std::generate(payload.begin(), payload.end(), std::ref(random));
        complex_vector frame(declip_packet_samples(format, &header));
        checked(declip_sender_execute, sender.get(), frame.data(), &header, payload.data());
        std::normal_distribution<float> normal(0, M_SQRT1_2);
        for (declip_complex sample : frame)
            air.push_back(sample + noise_amplitude * declip_complex{normal(random), normal(random)});
    }

    //! Both versions and several modes, some so noisy that they need rounds of recovery.
    void send_a_mixture()
    {
        send(tuned("16qam", "3/4"), 2000, 0.16f);
        send(version_1, 700, 0.02f);
        send(tuned("bpsk", "1/2"), 20, 0.2f);
        send(tuned("64qam", "5/6"), 6000, 0.03f);
    }

    const declip_frame_format *format;
    core_handle<declip_sender> sender;
    std::mt19937 random{3};
    complex_vector air;
    std::vector<byte_vector> payloads;
};

//! Calls take(packet) for each packet in the whole stream.
template <typename Take>
void receive_all(declip_receiver *receiver, const complex_vector &air, Take take)
{
    for (size_t start = 0, taken = 1; taken; start += taken) {
        taken = declip_receiver_push(receiver, air.data() + start, air.size() - start);
        if (!taken)
            declip_receiver_flush(receiver);
        while (const declip_packet *packet = declip_receiver_next(receiver))
            take(*packet);
    }
}

//! What a new receiver makes of a stream.
struct reception {
    reception(const declip_frame_format *format, const complex_vector &air, int threads = 1)
    {
        const declip_receiver_options options{{}, threads, 0, DECLIP_KEEP_SYMBOLS};
        const auto receiver = create(declip_receiver_create, declip_receiver_destroy, format, &options);
        receive_all(receiver.get(), air, [&](const declip_packet &packet) {
            if (packet.payload)
                payloads.emplace_back(packet.payload, packet.payload + packet.header.length);
            kept.insert(kept.end(), packet.kept, packet.kept + 256 * packet.symbols);
            rounds += packet.rounds;
        });
        status = declip_receiver_read(receiver.get());
    }

    std::vector<byte_vector> payloads;
    complex_vector kept;
    int rounds = 0;
    declip_receiver_status status;
};
