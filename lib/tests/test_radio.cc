// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include <declip/equalizer.h>
#include <declip/receiver.h>
#include <declip/transmitter.h>

#include <zlib.h>

namespace
{

// Uncoded frames, from the transmitter to their payloads.
struct loopback {
    static core_handle<declip_plan> plan_of(int fft_len)
    {
        std::vector<int> carriers;
        for (int carrier = 1; carrier <= fft_len * 13 / 32; carrier++)
            carriers.insert(carriers.end(), {-carrier, carrier});
        const complex_vector points{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}};
        return make_plan({fft_len, carriers.data(), carriers.size(), nullptr, 0, nullptr, nullptr, 0,
                          points.data(), 4, 1.0, 2});
    }

    explicit loopback(int size)
        : fft_len(size), plan(plan_of(size)),
          format(create(declip_frame_format_create, declip_frame_format_destroy, plan.get(), size / 8)),
          transmitter(create(declip_transmitter_create, declip_transmitter_destroy, format.get(), 0))
    {
    }

    void send(const std::vector<uint8_t> &payload, uint32_t counter)
    {
        const declip_frame_header header{false, false, uint16_t(payload.size()), counter, 1.0};
        std::vector<uint8_t> bits(declip_frame_plain_bits(&header));
        declip_frame_pack(bits.data(), payload.data(), payload.size());
        complex_vector frame(declip_frame_samples(format.get(), &header));
        declip_transmitter_execute(transmitter.get(), frame.data(), &header, bits.data());
        air.insert(air.end(), frame.begin(), frame.end());
    }

    void read(declip_demodulator *demodulator, const declip_frame &frame)
    {
        complex_vector symbol(fft_len), bins(fft_len);
        std::vector<float> variance(fft_len), scratch(2 * fft_len);
        std::vector<uint8_t> soft(declip_frame_code_bits(&frame.header)), payload(frame.header.length);
        declip_demodulator_start(demodulator, &frame);
        for (size_t i = 0; i < frame.symbols; i++) {
            declip_demodulator_next(demodulator, symbol.data(), variance.data(), bins.data());
            BOOST_REQUIRE(all_finite(symbol) && all_finite(bins));
            declip_frame_read_symbol(format.get(), &frame.header, soft.data(), scratch.data(), symbol.data(),
                                     variance.data(), i);
        }
        std::transform(soft.begin(), soft.end(), soft.begin(), [](uint8_t level) { return level >> 7; });
        if (declip_frame_unpack(payload.data(), soft.data(), payload.size()))
            delivered.push_back(payload);
    }

    declip_finder_status receive(size_t chunk)
    {
        const auto finder = create(declip_finder_create, declip_finder_destroy, format.get());
        const auto demodulator =
            create(declip_demodulator_create, declip_demodulator_destroy, format.get(), nullptr);
        delivered.clear();
        for (size_t start = 0, taken = 1; taken; start += taken) {
            taken = declip_finder_push(finder.get(), air.data() + start, std::min(chunk, air.size() - start));
            if (!taken)
                declip_finder_flush(finder.get());
            const declip_frame *frames;
            while (const size_t count = declip_finder_next(finder.get(), &frames))
                std::for_each(frames, frames + count,
                              [&](const auto &frame) { read(demodulator.get(), frame); });
        }
        return declip_finder_read(finder.get());
    }

    int fft_len;
    core_handle<declip_plan> plan;
    core_handle<declip_frame_format> format;
    core_handle<declip_transmitter> transmitter;
    complex_vector air;
    std::vector<std::vector<uint8_t>> delivered;
};

} // namespace

BOOST_AUTO_TEST_SUITE(radio)

BOOST_AUTO_TEST_CASE(frames_arrive_in_chunks_of_any_size)
{
    for (int fft_len : {64, 90, 256}) {
        loopback link(fft_len);
        std::vector<std::vector<uint8_t>> sent;
        for (uint32_t counter : {DECLIP_COUNTER_PERIOD - 1, 0u, 1u, 4u, 5u}) {
            sent.emplace_back(1 + 100 * sent.size(), uint8_t(counter));
            link.send(sent.back(), counter);
        }
        for (size_t chunk : {1, 333, 1 << 20}) {
            BOOST_TEST(link.receive(chunk).frames_lost == 2u);
            BOOST_TEST((link.delivered == sent));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_damaged_stream_never_gives_a_wrong_payload)
{
    std::mt19937 random(5);
    const std::vector<uint8_t> payload(120, 0x5a);
    size_t delivered = 0;
    loopback links[] = {loopback(16), loopback(64)};
    for (loopback &link : links)
        for (uint32_t counter = 0; counter < 3; counter++)
            link.send(payload, counter);
    const complex_vector whole[] = {links[0].air, links[1].air};
    for (int trial = 0; trial < 150; trial++) {
        loopback &link = links[trial % 3 != 0];
        link.air = whole[trial % 3 != 0];
        for (int damage = 0; damage < 3; damage++) {
            const auto start = link.air.begin() + random() % link.air.size();
            const auto end = start + std::min<size_t>(random() % 300, link.air.end() - start - 1);
            if (random() % 2)
                link.air.erase(start, end);
            else
                std::fill(start, end, std::array{0.0f, NAN, INFINITY, 9e14f, 1e-30f, 1.0f}[random() % 6]);
        }
        link.receive(1 + random() % 2000);
        BOOST_TEST(size_t(std::count(link.delivered.begin(), link.delivered.end(), payload)) ==
                   link.delivered.size());
        delivered += link.delivered.size();
    }
    BOOST_TEST(delivered > 50u);
}

BOOST_AUTO_TEST_CASE(the_header_parser_survives_any_bytes)
{
    std::mt19937 random(7);
    const loopback link(16);
    size_t accepted = 0;
    for (int trial = 0; trial < 100000; trial++) {
        uint8_t bytes[DECLIP_HEADER_BYTES];
        std::generate(std::begin(bytes), std::end(bytes), std::ref(random));
        const bool is_sealed = trial % 2; // random bytes alone would never get past the CRC
        for (int i = 0; is_sealed && i < 4; i++)
            bytes[8 + i] = uint8_t(crc32(0, bytes, 8) >> (24 - 8 * i));
        declip_frame_header header;
        if (!declip_frame_header_read(&header, bytes))
            continue;
        accepted++;
        BOOST_REQUIRE(is_sealed && bytes[0] >> 2 == 4 && header.length > 0);
        BOOST_REQUIRE(header.clip_db >= DECLIP_MIN_CLIP_DB && header.clip_db <= DECLIP_MAX_CLIP_DB);
        BOOST_REQUIRE(declip_frame_check(link.format.get(), &header, nullptr));
        bytes[random() % sizeof bytes] ^= 1 << random() % 8;
        BOOST_REQUIRE(!declip_frame_header_read(&header, bytes));
    }
    BOOST_TEST(accepted > 100u);
}

BOOST_AUTO_TEST_CASE(the_equalizer_follows_a_turning_channel)
{
    const auto plan = loopback::plan_of(64);
    const auto equalizer = create(declip_equalizer_create, declip_equalizer_destroy, plan.get(), 8, nullptr);
    complex_vector frame, sent, channel(64, {0, 50});
    for (int i = 0; i < 40; i++) {
        const sent_symbol symbol(plan.get(), 35, 0, i);
        sent.insert(sent.end(), symbol.bins.begin(), symbol.bins.end());
        for (auto bin : symbol.received)
            frame.push_back(bin * channel[0] * std::polar(1.0f, 0.05f * (i + 1)));
    }
    declip_equalizer_execute(equalizer.get(), frame.data(), 40, channel.data(), 0);
    for (size_t i = 0; i < frame.size(); i++)
        BOOST_TEST(std::abs(frame[i] - sent[i]) < 0.3);
    BOOST_TEST(std::abs(std::arg(channel[40] / std::polar(1.0f, float(M_PI / 2 + 2)))) < 0.02);
}

BOOST_AUTO_TEST_SUITE_END()
