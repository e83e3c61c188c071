// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/soft_demapper.h>

#include "plan_tags.h"
#include "ports.h"

#include <declip/mapping.h>

namespace gr::declip
{

class soft_demapper_impl : public soft_demapper
{
public:
    explicit soft_demapper_impl(const plan &link)
        : sync_interpolator("soft_demapper", symbol_and_variance_ports(link.fft_len()),
                            io_signature::make(1, 1, sizeof(float)), link.soft_bits_in_symbol()),
          d_plan(link)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, &d_plan, "Soft Demapper");
        const size_t width = d_plan.fft_len(), bits = interpolation(), symbols = count / bits;
        for (size_t i = 0; i < symbols; i++)
            declip_soft_bits(d_plan.core(), item<float>(outputs[0], bits, i), item(inputs[0], width, i),
                             item<float>(inputs[1], width, i));
        get_tags_in_window(d_tags, 0, 0, symbols);
        for (const tag_t &tag : d_tags)
            add_item_tag(0, tag.offset * bits, tag.key, tag.value, tag.srcid);
        return count;
    }

private:
    const plan d_plan;
    std::vector<tag_t> d_tags;
};

soft_demapper::sptr soft_demapper::make(const plan &link)
{
    return gnuradio::make_block_sptr<soft_demapper_impl>(link);
}

} // namespace gr::declip
