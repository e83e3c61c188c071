// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/compensator.h>

#include "block_tags.h"
#include "plan_tags.h"
#include "ports.h"

#include <declip/estimator.h>

namespace gr::declip
{

class compensator_impl : public compensator
{
public:
    explicit compensator_impl(const plan &link)
        : sync_block("compensator", complex_ports(2, 2, link.fft_len()), complex_ports(1, 1, link.fft_len())),
          d_plan(link)
    {
        use_roomy_buffers(*this, link.fft_len());
        set_tag_propagation_policy(TPP_DONT);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, &d_plan, "Clip Compensator");
        const size_t width = d_plan.fft_len();
        for (int i = 0; i < count; i++)
            declip_compensate(d_plan.core(), item(outputs[0], width, i), item(inputs[0], width, i),
                              item(inputs[1], width, i));
        get_tags_in_window(d_tags, 0, 0, count);
        for (const tag_t &tag : d_tags)
            add_item_tag(0, tag);
        // A change of method shows on the correction alone.
        get_tags_in_window(d_restarts, 1, 0, count, keys().restart);
        for (const tag_t &tag : d_restarts)
            if (std::find(d_tags.begin(), d_tags.end(), tag) == d_tags.end())
                add_item_tag(0, tag);
        return count;
    }

private:
    const plan d_plan;
    std::vector<tag_t> d_tags, d_restarts;
};

compensator::sptr compensator::make(const plan &link)
{
    return gnuradio::make_block_sptr<compensator_impl>(link);
}

} // namespace gr::declip
