// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/transmitter.h>

#include "block_log.h"
#include "frames.h"
#include "output_queue.h"
#include "ports.h"

#include <atomic>
#include <deque>
#include <mutex>

namespace gr::declip
{
namespace
{

constexpr size_t pattern_symbols = 24;
constexpr size_t most_waiting_bytes = 64 << 20;

io_signature::sptr input_ports(const std::string &source)
{
    if (source != "bytes" && source != "pdus" && source != "pattern")
        throw std::invalid_argument("source is \"" + source + "\": choose from bytes, pdus, pattern");
    return source == "bytes" ? io_signature::make(1, 1, 1) : no_ports();
}

} // namespace

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(const plan &link, int cp_len, const std::string &source, int frame_bytes, int gap,
                     bool bursts, uint64_t seed, int frame_version, const std::string &code_rate,
                     double rate_ratio)
        : block("transmitter", input_ports(source), complex_ports(1, 1)),
          d_format(create_format(link, cp_len)),
          d_sender(create(declip_sender_create, declip_sender_destroy, d_format.get(), seed)),
          d_rate_ratio(rate_ratio), d_is_pattern(source == "pattern"), d_bursts(bursts),
          d_given_bytes(frame_bytes), d_gap(gap)
    {
        require_range("frame_bytes", frame_bytes, 0, DECLIP_MAX_PAYLOAD);
        require_range("gap", gap, 0, 1 << 26);
        require_range("rate_ratio", rate_ratio, 1.0 / DECLIP_MAX_RATE_RATIO, DECLIP_MAX_RATE_RATIO);
        if (rate_ratio != 1)
            d_resampler = create(declip_resampler_create, declip_resampler_destroy, rate_ratio);
        d_chosen_mode = mode_of_plan(d_format.get(), frame_version, code_rate);
        adopt(d_chosen_mode);

        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, 1 << 16);
        if (source == "pdus") {
            message_port_register_in(pmt::mp("pdus"));
            set_msg_handler(pmt::mp("pdus"), [this](const pmt::pmt_t &message) { take_pdu(message); });
        }
    }

    void set_clip_db(double clip_db) override
    {
        const std::lock_guard guard(d_mutex);
        declip_mode mode = d_chosen_mode;
        declip_mode_set_clip_db(&mode, clip_db);
        adopt(mode);
    }

    void set_mode(const std::string &constellation, const std::string &code_rate) override
    {
        const std::lock_guard guard(d_mutex);
        declip_mode mode;
        checked(declip_mode_tuned, &mode, constellation.c_str(), code_rate.c_str());
        adopt(mode);
        d_chosen_mode = mode;
    }

    int frame_bytes() const override { return int(d_frame_bytes); }
    uint64_t frames_sent() const override { return d_frames_sent; }

    void forecast(int, gr_vector_int &required) override
    {
        if (!required.empty())
            required[0] = d_samples.size() || (!d_partial.empty() && input_has_ended(*this, 0)) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        if (!d_samples.size())
            send_next(available, inputs);
        return int(d_samples.take(outputs[0], room));
    }

private:
    void adopt(const declip_mode &mode)
    {
        declip_packet_header header{mode, d_is_pattern, 1};
        checked(declip_sender_check, d_sender.get(), &header);
        const size_t bytes =
            d_given_bytes ? d_given_bytes : declip_packet_usual_length(d_format.get(), &mode);
        header.length = uint16_t(d_is_pattern ? pattern_symbols : bytes);
        checked(declip_packet_check, d_format.get(), &header);
        d_mode = mode;
        d_frame_bytes = bytes;
    }

    void send_next(const gr_vector_int &available, const gr_vector_const_void_star &inputs)
    {
        const std::lock_guard guard(d_mutex);
        if (d_is_pattern) {
            send(nullptr, pattern_symbols, d_gap);
        } else if (!inputs.empty()) {
            send_from_stream(item<uint8_t>(inputs[0], 1, 0), available[0]);
        }
        while (!d_pdus.empty() && !d_samples.size()) {
            const size_t tail = d_pdus.size() == 1 ? declip_sender_tail(d_format.get()) : 0;
            send(d_pdus.front().data(), d_pdus.front().size(), std::max(d_gap, tail));
            d_waiting_bytes -= d_pdus.front().size();
            d_pdus.pop_front();
        }
    }

    void take_pdu(const pmt::pmt_t &message)
    {
        if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
            return warn(*this, "a message was dropped: it is not a PDU of bytes");
        const size_t length = pmt::length(pmt::cdr(message));
        if (length > DECLIP_MAX_PAYLOAD)
            return warn(*this, fmt::format("a PDU of {} bytes was dropped: a frame holds {}", length,
                                           DECLIP_MAX_PAYLOAD));
        if (d_waiting_bytes + length > most_waiting_bytes)
            return warn(*this,
                        fmt::format("a PDU was dropped: {} bytes are waiting already", d_waiting_bytes));
        d_pdus.push_back(pmt::u8vector_elements(pmt::cdr(message)));
        d_waiting_bytes += length;
    }

    // Frames are full, however the stream arrives, except the last.
    void send_from_stream(const uint8_t *bytes, int available)
    {
        const size_t full = d_frame_bytes,
                     taken = std::min<size_t>(available, full - std::min(full, d_partial.size()));
        d_partial.insert(d_partial.end(), bytes, bytes + taken);
        if (d_partial.size() >= full || (!d_partial.empty() && input_has_ended(*this, int(taken)))) {
            const size_t length = std::min(full, d_partial.size());
            send(d_partial.data(), length, d_gap);
            d_partial.erase(d_partial.begin(), d_partial.begin() + length);
        }
        consume(0, int(taken));
    }

    void write_frame(const declip_packet_header &header, const uint8_t *payload)
    {
        const size_t count = declip_packet_samples(d_format.get(), &header);
        if (!d_resampler) {
            declip_sender_execute(d_sender.get(), static_cast<gr_complex *>(d_samples.extend(count)), &header,
                                  payload, nullptr);
            return;
        }
        // A frame fades in and out, so each is resampled by itself and none waits in the filter.
        d_frame.resize(count);
        d_resampled.resize(declip_resampler_room(d_resampler.get(), count));
        declip_sender_execute(d_sender.get(), d_frame.data(), &header, payload, nullptr);
        size_t written =
            declip_resampler_execute(d_resampler.get(), d_resampled.data(), d_frame.data(), count);
        written += declip_resampler_flush(d_resampler.get(), d_resampled.data() + written);
        d_samples.append(d_resampled.data(), written);
    }

    void send(const uint8_t *payload, size_t length, size_t gap)
    {
        const declip_packet_header header{d_mode, d_is_pattern, uint16_t(length),
                                          uint32_t(d_frames_sent % DECLIP_COUNTER_PERIOD)};
        declip_error error;
        if (!declip_packet_check(d_format.get(), &header, &error))
            return warn(*this, fmt::format("a PDU was dropped: {}", error.message));
        write_frame(header, payload);
        d_samples.extend(size_t(std::ceil(double(gap) * d_rate_ratio)));
        d_frames_sent++;
        const size_t count = d_samples.size();
        if (d_bursts) {
            add_item_tag(0, nitems_written(0), pmt::mp("packet_len"), pmt::from_long(long(count)));
            add_item_tag(0, nitems_written(0), pmt::mp("tx_sob"), pmt::PMT_T);
            add_item_tag(0, nitems_written(0) + count - 1, pmt::mp("tx_eob"), pmt::PMT_T);
        }
    }

    const core_handle<declip_frame_format> d_format;
    const core_handle<declip_sender> d_sender;
    core_handle<declip_resampler> d_resampler{nullptr, declip_resampler_destroy};
    const double d_rate_ratio;
    const bool d_is_pattern, d_bursts;
    const size_t d_given_bytes, d_gap;
    std::atomic<size_t> d_frame_bytes;
    std::atomic<uint64_t> d_frames_sent{0};

    std::mutex d_mutex;                // for the modes and the sender
    declip_mode d_chosen_mode, d_mode; // before and after set_clip_db

    std::vector<gr_complex> d_frame, d_resampled;
    std::vector<uint8_t> d_partial;
    std::deque<std::vector<uint8_t>> d_pdus;
    size_t d_waiting_bytes = 0;
    output_queue d_samples{sizeof(gr_complex)};
};

transmitter::sptr transmitter::make(const plan &link, int cp_len, const std::string &source, bool coded,
                                    int frame_bytes, int gap, bool bursts, uint64_t seed, int frame_version,
                                    const std::string &code_rate, double rate_ratio)
{
    return gnuradio::make_block_sptr<transmitter_impl>(link, cp_len, source, frame_bytes, gap, bursts, seed,
                                                       frame_version, coded ? code_rate : "none", rate_ratio);
}

} // namespace gr::declip
