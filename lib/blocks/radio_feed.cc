// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/radio_feed.h>

#include "ports.h"

#include <cstring>

namespace gr::declip
{

class radio_feed_impl : public radio_feed
{
public:
    radio_feed_impl(uint64_t queue_samples, bool starts_idle)
        : block("radio_feed", complex_ports(1, 1), complex_ports(1, 1)), d_queue_samples(queue_samples),
          d_is_between_bursts(starts_idle)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, 1 << 15);
    }

    void forecast(int, gr_vector_int &required) override
    {
        required[0] = d_is_between_bursts || input_has_ended(*this, 0) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        if (available[0])
            return pass_on(item(outputs[0], 1, 0), item(inputs[0], 1, 0), std::min(room, available[0]));
        if (input_has_ended(*this, 0)) {
            if (d_queue_samples == until_aired && !std::exchange(d_has_ended, true))
                add_item_tag(0, nitems_written(0), pmt::mp(end_tag), pmt::PMT_T);
            if (d_silence >= d_queue_samples)
                return WORK_DONE;
            room = int(std::min<uint64_t>(room, d_queue_samples - d_silence));
        }
        std::memset(outputs[0], 0, room * sizeof(gr_complex));
        d_silence += room;
        return room;
    }

private:
    int pass_on(gr_complex *out, const gr_complex *in, int count)
    {
        std::copy_n(in, count, out);
        get_tags_in_window(d_tags, 0, count - 1, count, d_burst_end);
        d_is_between_bursts = !d_tags.empty();
        d_silence = 0;
        d_has_ended = false;
        consume(0, count);
        return count;
    }

    const uint64_t d_queue_samples;
    const pmt::pmt_t d_burst_end = pmt::mp("tx_eob");
    std::vector<tag_t> d_tags;
    bool d_is_between_bursts, d_has_ended = false;
    uint64_t d_silence = 0; //!< zeros sent since the last input
};

radio_feed::sptr radio_feed::make(uint64_t queue_samples, bool starts_idle)
{
    return gnuradio::make_block_sptr<radio_feed_impl>(queue_samples, starts_idle);
}

} // namespace gr::declip
