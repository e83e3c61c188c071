// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/frame_decoder.h>

#include "block_log.h"
#include "block_tags.h"
#include "frames.h"
#include "ports.h"

#include <atomic>

namespace gr::declip
{

class frame_decoder_impl : public frame_decoder
{
public:
    frame_decoder_impl(const plan &link, int cp_len)
        : sync_block("frame_decoder", symbol_and_variance_ports(link.fft_len()), no_ports()),
          d_width(link.fft_len()), d_format(create_format(link, cp_len)),
          d_decoder(create(declip_frame_decoder_create, declip_frame_decoder_destroy, d_format.get()))
    {
        message_port_register_out(d_port);
    }

    uint64_t frames_failed() const override { return d_failed; }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        get_tags_in_window(d_tags, 0, 0, count, keys().header);
        auto tag = d_tags.begin();
        for (int i = 0; i < count; i++) {
            for (; tag != d_tags.end() && tag->offset == nitems_read(0) + i; ++tag)
                start_frame(tag->value);
            if (d_next == d_symbols)
                continue;
            declip_frame_decoder_add(d_decoder.get(), item(inputs[0], d_width, i),
                                     item<float>(inputs[1], d_width, i));
            if (++d_next == d_symbols)
                finish_frame();
        }
        return count;
    }

private:
    void start_frame(const pmt::pmt_t &bytes)
    {
        d_failed += d_next != d_symbols;
        d_next = d_symbols = 0;
        if (!pmt::is_u8vector(bytes) ||
            !declip_packet_header_read(&d_header, pmt::u8vector_elements(bytes).data(), pmt::length(bytes)) ||
            !declip_packet_check(d_format.get(), &d_header, nullptr)) {
            if (!std::exchange(d_has_warned, true))
                warn(*this,
                     fmt::format("a tag {} holds no valid header. Such tags are ignored", tags::header));
        } else if (!d_header.is_pattern) {
            d_symbols = declip_packet_symbols(d_format.get(), &d_header);
            declip_frame_decoder_start(d_decoder.get(), &d_header);
        }
    }

    void finish_frame()
    {
        d_payload.resize(d_header.length);
        if (declip_frame_decoder_finish(d_decoder.get(), d_payload.data()))
            message_port_pub(d_port, make_pdu(d_header, d_payload.data()));
        else
            d_failed++;
    }

    const pmt::pmt_t d_port = pmt::mp("pdus");
    const size_t d_width;
    const core_handle<declip_frame_format> d_format;
    const core_handle<declip_frame_decoder> d_decoder;
    declip_packet_header d_header{};
    size_t d_next = 0, d_symbols = 0;
    std::vector<uint8_t> d_payload;
    std::vector<tag_t> d_tags;
    std::atomic<uint64_t> d_failed{0};
    bool d_has_warned = false;
};

frame_decoder::sptr frame_decoder::make(const plan &link, int cp_len)
{
    return gnuradio::make_block_sptr<frame_decoder_impl>(link, cp_len);
}

} // namespace gr::declip
