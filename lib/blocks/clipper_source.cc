// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/clipper_source.h>

#include "live_clipper.h"
#include "plan_tags.h"
#include "ports.h"

#include <declip/error_meter.h>
#include <declip/simulation.h>

namespace gr::declip
{

class clipper_source_impl : public clipper_source
{
public:
    clipper_source_impl(const plan &link, uint64_t seed, uint64_t symbols)
        : sync_block("clipper_source", no_ports(), complex_ports(1, 2, link.fft_len())), d_plan(link),
          d_seed(seed), d_end(symbols ? symbols : UINT64_MAX), d_clipper(link)
    {
        use_roomy_buffers(*this, link.fft_len());
    }

    void set_clip_db(double clip_db) override { d_clipper.set_clip_db(clip_db); }
    double clip_db() const override { return d_clipper.clip_db(); }
    void set_peak_db(double peak_db) override { d_clipper.set_peak_db(peak_db); }
    void set_oversampling(int oversampling) override { d_clipper.set_oversampling(oversampling); }

    int work(int count, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        announce_plan(*this, 0, d_plan, "Clipper Source", plan_part::carriers_and_clipping);
        if (outputs.size() > 1)
            announce_plan(*this, 1, d_plan, "Clipper Source", plan_part::carriers);
        const size_t width = d_plan.fft_len();
        count = int(std::min<uint64_t>(count, d_end - nitems_written(0)));
        for (int i = 0; i < count; i++) {
            const uint64_t offset = nitems_written(0) + i, index = offset % DECLIP_PATTERN_PERIOD;
            gr_complex *unclipped = item(outputs.back(), width, i);
            declip_pattern_bins(d_plan.core(), unclipped, d_seed, index);
            d_clipper.execute(
                *this, item(outputs[0], width, i), unclipped, offset, false,
                [&](const auto &key, const auto &value) { add_item_tag(0, offset, key, value); });
            if (offset % live_clipper::reminder_period)
                continue;
            for (size_t port = 0; port < outputs.size(); port++)
                add_item_tag(port, offset, keys().pattern_index, pmt::from_uint64(index));
            if (outputs.size() > 1)
                add_item_tag(1, offset, keys().clip_db, pmt::from_double(DECLIP_MAX_CLIP_DB));
        }
        return count ? count : WORK_DONE;
    }

private:
    const plan d_plan;
    const uint64_t d_seed, d_end;
    live_clipper d_clipper;
};

clipper_source::sptr clipper_source::make(const plan &link, uint64_t seed, uint64_t symbols)
{
    return gnuradio::make_block_sptr<clipper_source_impl>(link, seed, symbols);
}

} // namespace gr::declip
