// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/extractor.h>

#include "link_tags.h"
#include "plan_tags.h"
#include "ports.h"

#include <declip/estimator.h>

#include <cstring>

namespace gr::declip
{

class extractor_impl : public extractor
{
public:
    explicit extractor_impl(const plan &link)
        : sync_block("extractor", complex_ports(1, 1, link.fft_len()), complex_ports(2, 2, link.fft_len())),
          d_plan(link), d_reserved(link.reserved_carriers()), d_link(*this, link)
    {
        use_roomy_buffers(*this, link.fft_len());
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, &d_plan, "Reserved-Tone Extractor");
        const int width = d_plan.fft_len();
        const auto &states = d_link.follow(count);
        std::memset(outputs[0], 0, size_t(count) * width * sizeof(gr_complex));
        for (int i = 0; i < count; i++) {
            gr_complex *reserved = item(outputs[0], width, i), *others = item(outputs[1], width, i);
            declip_equalize(d_plan.core(), others, item(inputs[0], width, i), states[i].channel);
            for (int carrier : d_reserved)
                std::swap(reserved[carrier + width / 2], others[carrier + width / 2]);
        }
        return count;
    }

private:
    const plan d_plan;
    const std::vector<int> d_reserved;
    link_tags d_link;
};

extractor::sptr extractor::make(const plan &link)
{
    return gnuradio::make_block_sptr<extractor_impl>(link);
}

} // namespace gr::declip
