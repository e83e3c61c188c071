// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/transmitter.h>

#include "output_queue.h"
#include "payload_code.h"
#include "ports.h"

#include <declip/transmitter.h>

#include <atomic>
#include <deque>

namespace gr::declip
{
namespace
{

constexpr size_t usual_symbols = 24, least_usual_bytes = 256;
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
    transmitter_impl(const plan &link, int cp_len, const std::string &source, bool coded, int frame_bytes,
                     int gap, bool bursts, uint64_t seed)
        : block("transmitter", input_ports(source), complex_ports(1, 1)),
          d_format(create_format(link, cp_len)),
          d_core(create(declip_transmitter_create, declip_transmitter_destroy, d_format.get(), seed)),
          d_gap(gap), d_bursts(bursts), d_header{coded, source == "pattern"}, d_clip_db(link.clip_db())
    {
        require_range("frame_bytes", frame_bytes, 0, DECLIP_MAX_PAYLOAD);
        require_range("gap", gap, 0, 1 << 26);
        const size_t usual = declip_frame_capacity(d_format.get(), usual_symbols, coded);
        d_frame_bytes = frame_bytes ? frame_bytes : std::max(usual, least_usual_bytes);
        d_header.length = d_header.is_pattern ? usual_symbols : d_frame_bytes;
        checked(declip_frame_check, d_format.get(), &d_header);

        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, 1 << 16);
        if (source == "pdus") {
            message_port_register_in(pmt::mp("pdus"));
            set_msg_handler(pmt::mp("pdus"), [this](const pmt::pmt_t &message) { take_pdu(message); });
        }
    }

    void set_clip_db(double clip_db) override
    {
        checked(declip_check_clip_db, clip_db);
        d_clip_db = clip_db;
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
    void send_next(const gr_vector_int &available, const gr_vector_const_void_star &inputs)
    {
        if (d_header.is_pattern) {
            send(nullptr, usual_symbols);
        } else if (!inputs.empty()) {
            send_from_stream(item<uint8_t>(inputs[0], 1, 0), available[0]);
        } else if (!d_pdus.empty()) {
            send(d_pdus.front().data(), d_pdus.front().size());
            d_waiting_bytes -= d_pdus.front().size();
            d_pdus.pop_front();
        }
    }
    void take_pdu(const pmt::pmt_t &message)
    {
        if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
            return d_logger->warn("a message was dropped: it is not a PDU of bytes");
        const size_t length = pmt::length(pmt::cdr(message));
        declip_frame_header header = d_header;
        header.length = uint16_t(length);
        declip_error error;
        if (length > DECLIP_MAX_PAYLOAD)
            return d_logger->warn("a PDU of {} bytes was dropped: a frame holds {}", length,
                                  DECLIP_MAX_PAYLOAD);
        if (!declip_frame_check(d_format.get(), &header, &error))
            return d_logger->warn("a PDU was dropped: {}", error.message);
        if (d_waiting_bytes + length > most_waiting_bytes)
            return d_logger->warn("a PDU was dropped: {} bytes are waiting already", d_waiting_bytes);
        d_pdus.push_back(pmt::u8vector_elements(pmt::cdr(message)));
        d_waiting_bytes += length;
    }

    // Frames are full, however the stream arrives, except the last.
    void send_from_stream(const uint8_t *bytes, int available)
    {
        const size_t taken = std::min<size_t>(available, d_frame_bytes - d_partial.size());
        d_partial.insert(d_partial.end(), bytes, bytes + taken);
        if (d_partial.size() == d_frame_bytes || (!d_partial.empty() && input_has_ended(*this, int(taken)))) {
            send(d_partial.data(), d_partial.size());
            d_partial.clear();
        }
        consume(0, int(taken));
    }

    void send(const uint8_t *payload, size_t length)
    {
        d_header.length = uint16_t(length);
        d_header.counter = d_frames_sent++ % DECLIP_COUNTER_PERIOD;
        d_header.clip_db = d_clip_db;
        const size_t count = declip_frame_samples(d_format.get(), &d_header) + d_gap;
        declip_transmitter_execute(d_core.get(), static_cast<gr_complex *>(d_samples.extend(count)),
                                   &d_header, payload ? d_encoder.encode(d_header, payload) : nullptr);
        if (d_bursts) {
            add_item_tag(0, nitems_written(0), pmt::mp("packet_len"), pmt::from_long(long(count)));
            add_item_tag(0, nitems_written(0), pmt::mp("tx_sob"), pmt::PMT_T);
            add_item_tag(0, nitems_written(0) + count - 1, pmt::mp("tx_eob"), pmt::PMT_T);
        }
    }

    const core_handle<declip_frame_format> d_format;
    const core_handle<declip_transmitter> d_core;
    const int d_gap;
    const bool d_bursts;
    size_t d_frame_bytes;
    declip_frame_header d_header;
    std::atomic<double> d_clip_db;
    std::atomic<uint64_t> d_frames_sent{0};

    payload_encoder d_encoder;
    std::vector<uint8_t> d_partial;
    std::deque<std::vector<uint8_t>> d_pdus;
    size_t d_waiting_bytes = 0;
    output_queue d_samples{sizeof(gr_complex)};
};

transmitter::sptr transmitter::make(const plan &link, int cp_len, const std::string &source, bool coded,
                                    int frame_bytes, int gap, bool bursts, uint64_t seed)
{
    return gnuradio::make_block_sptr<transmitter_impl>(link, cp_len, source, coded, frame_bytes, gap, bursts,
                                                       seed);
}

} // namespace gr::declip
