// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/snapshot_probe.h>

#include "core_handle.h"
#include "ports.h"
#include "probe_tags.h"

namespace gr::declip
{
namespace
{

io_signature::sptr ports_of_widths(std::vector<int> widths)
{
    require_range("the number of inputs", widths.size(), 1, 64);
    for (int &width : widths) {
        require_range("an input's width", width, 1, DECLIP_MAX_FFT_LEN * DECLIP_MAX_OVERSAMPLING);
        width *= sizeof(gr_complex);
    }
    return ports_of_sizes(widths);
}

} // namespace

class snapshot_probe_impl : public snapshot_probe
{
public:
    snapshot_probe_impl(const std::vector<int> &widths, int depth)
        : sync_block("snapshot_probe", ports_of_widths(widths), no_ports()), d_widths(widths),
          d_depth(depth), d_latest{std::vector<std::vector<gr_complex>>(widths.size()), NAN, 0}
    {
        require_range("depth", depth, 1, 4096);
    }

    snapshot latest() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_latest;
    }

    void expect(const plan &link, const std::string &name) override
    {
        const std::lock_guard guard(d_mutex);
        d_expected.emplace(name, link);
    }

    std::string plan_warning() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_expected ? d_expected->warning() : "";
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        get_tags_in_window(d_tags, 0, 0, count);
        const std::lock_guard guard(d_mutex);
        if (d_expected)
            d_expected->follow(*this, d_tags);
        for (const tag_t &tag : d_tags) {
            const double value = number_in(tag.value);
            if (tag.key == keys().clip_db && declip_check_clip_db(value, nullptr))
                d_latest.clip_db = value;
            else if (tag.key == keys().oversampling && value >= 1 && value <= DECLIP_MAX_OVERSAMPLING)
                d_latest.oversampling = int(value);
        }
        for (size_t port = 0; port < inputs.size(); port++) {
            const size_t width = d_widths[port];
            auto &kept = d_latest.inputs[port];
            kept.insert(kept.end(), item(inputs[port], width, std::max(count - d_depth, 0)),
                        item(inputs[port], width, count));
            kept.erase(kept.begin(), kept.end() - std::min(kept.size(), d_depth * width));
        }
        return count;
    }

private:
    const std::vector<int> d_widths;
    const int d_depth;
    snapshot d_latest;
    std::optional<probe_tags> d_expected;
    mutable std::mutex d_mutex;
    std::vector<tag_t> d_tags;
};

snapshot_probe::sptr snapshot_probe::make(const std::vector<int> &widths, int depth)
{
    return gnuradio::make_block_sptr<snapshot_probe_impl>(widths, depth);
}

} // namespace gr::declip
