// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/fading_channel.h>

#include "block_tags.h"
#include "core_handle.h"
#include "plan_tags.h"
#include "ports.h"

#include <declip/simulation.h>

#include <atomic>

namespace gr::declip
{

class fading_channel_impl : public fading_channel
{
public:
    fading_channel_impl(const plan &link, double snr_db, int taps, int hold, uint64_t seed)
        : sync_block("fading_channel", complex_ports(1, 1, link.fft_len()),
                     complex_ports(1, 1, link.fft_len())),
          d_plan(link), d_hold(hold), d_seed(seed), d_channel(link.fft_len())
    {
        require_range("hold", hold, 1, INT_MAX);
        fading_channel_impl::set_snr_db(snr_db);
        fading_channel_impl::set_taps(taps);
        use_roomy_buffers(*this, link.fft_len());
    }

    void set_snr_db(double snr_db) override
    {
        require_range("snr_db", snr_db, -100, INFINITY);
        d_snr_db = snr_db;
    }

    double snr_db() const override { return d_snr_db; }

    void set_taps(int taps) override
    {
        std::shared_ptr fading =
            create(declip_fading_create, declip_fading_destroy, d_plan.fft_len(), taps, d_seed);
        if (d_taps.exchange(taps) != taps)
            std::atomic_store(&d_wanted, fading);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, &d_plan, "Block Fading Channel");
        const size_t width = d_channel.size();
        const float noise_power = float(declip_plan_noise_power(d_plan.core(), d_snr_db));
        const auto previous = std::exchange(d_core, std::atomic_load(&d_wanted));
        d_changes.update(*this, nitems_written(0), noise_power, d_core);
        for (int i = 0; i < count; i++) {
            const uint64_t offset = nitems_written(0) + i;
            const bool is_new_draw = offset % d_hold == 0 || (i == 0 && d_core != previous);
            if (is_new_draw) {
                declip_fading_draw(d_core.get(), d_channel.data(), offset / d_hold);
                add_item_tag(0, offset, keys().channel, pmt::init_c32vector(width, d_channel));
            }
            if (is_new_draw || noise_power != d_tagged_noise_power)
                add_item_tag(0, offset, keys().noise_power, pmt::from_double(noise_power));
            d_tagged_noise_power = noise_power;
            declip_fading_apply(d_core.get(), item(outputs[0], width, i), item(inputs[0], width, i),
                                d_channel.data(), noise_power, offset);
        }
        return count;
    }

private:
    const plan d_plan;
    const int d_hold;
    const uint64_t d_seed;
    std::shared_ptr<declip_fading> d_core, d_wanted;
    std::vector<gr_complex> d_channel;
    std::atomic<double> d_snr_db{0};
    std::atomic<int> d_taps{-1};
    float d_tagged_noise_power = -1;
    restart_marker<float, std::shared_ptr<declip_fading>> d_changes;
};

fading_channel::sptr fading_channel::make(const plan &link, double snr_db, int taps, int hold, uint64_t seed)
{
    return gnuradio::make_block_sptr<fading_channel_impl>(link, snr_db, taps, hold, seed);
}

} // namespace gr::declip
