// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/clipper.h>

#include "input_watch.h"
#include "live_clipper.h"
#include "plan_tags.h"
#include "ports.h"

namespace gr::declip
{

class clipper_impl : public clipper
{
public:
    clipper_impl(const plan &link, int skip, const std::string &length_tag_key)
        : sync_block("clipper", complex_ports(1, 1, link.fft_len()), complex_ports(1, 1, link.fft_len())),
          d_plan(link), d_width(link.fft_len()), d_skip(skip), d_frame_key(pmt::intern(length_tag_key)),
          d_clipper(link), d_watch(link, "Clipper", d_logger)
    {
        require_range("skip", skip, 0, INT_MAX);
        use_roomy_buffers(*this, link.fft_len());
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_clip_db(double clip_db) override { d_clipper.set_clip_db(clip_db); }
    double clip_db() const override { return d_clipper.clip_db(); }
    void set_peak_db(double peak_db) override { d_clipper.set_peak_db(peak_db); }
    void set_oversampling(int oversampling) override { d_clipper.set_oversampling(oversampling); }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, d_logger, &d_plan, "Clipper");
        announce_plan(*this, 0, d_plan, "Clipper", plan_part::carriers_and_clipping);
        get_tags_in_window(d_tags, 0, 0, count);
        auto tag = d_tags.begin();
        for (int i = 0; i < count; i++) {
            const uint64_t offset = nitems_read(0) + i;
            // What an earlier block said of the clipping no longer holds.
            for (; tag != d_tags.end() && tag->offset == offset; ++tag) {
                d_left_to_spare = tag->key == d_frame_key ? d_skip : d_left_to_spare;
                if (tag->key != keys().clip_db && tag->key != keys().peak_db &&
                    tag->key != keys().oversampling && tag->key != d_plan_key)
                    add_item_tag(0, *tag);
            }
            if (!d_left_to_spare)
                d_watch.look(*this, item(inputs[0], d_width, i), offset);
            d_clipper.execute(
                *this, item(outputs[0], d_width, i), item(inputs[0], d_width, i), offset, d_left_to_spare > 0,
                [&](const auto &key, const auto &value) { add_item_tag(0, offset, key, value); });
            d_left_to_spare -= d_left_to_spare > 0;
        }
        return count;
    }

private:
    const plan d_plan;
    const size_t d_width;
    const int d_skip;
    const pmt::pmt_t d_frame_key, d_plan_key = pmt::intern(tags::plan);
    live_clipper d_clipper;
    input_watch d_watch;
    int d_left_to_spare = 0;
    std::vector<tag_t> d_tags;
};

clipper::sptr clipper::make(const plan &link, int skip, const std::string &length_tag_key)
{
    return gnuradio::make_block_sptr<clipper_impl>(link, skip, length_tag_key);
}

} // namespace gr::declip
