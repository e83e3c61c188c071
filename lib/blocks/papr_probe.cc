// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/papr_probe.h>

#include "core_handle.h"
#include "ports.h"
#include "probe_tags.h"

namespace gr::declip
{

static int spectrum_bins_for(const declip_channel &channel)
{
    return channel.bandwidth ? declip_channel_bins(&channel) : DECLIP_SPECTRUM_BINS;
}

class papr_probe_impl : public papr_probe
{
    static constexpr uint64_t report_period = 1 << 20;

public:
    papr_probe_impl(core_handle<declip_papr_meter> meter, int width, const declip_channel &channel)
        : sync_block("papr_probe", complex_ports(1, 1, width), no_ports()), d_width(width),
          d_channel(channel), d_core(std::move(meter))
    {
        message_port_register_out(d_port);
        message_port_register_in(pmt::mp("reset"));
        set_msg_handler(pmt::mp("reset"), [this](const pmt::pmt_t &) { reset(); });
    }

    double papr_db(double share) const override
    {
        const std::lock_guard guard(d_mutex);
        return declip_papr_meter_level(d_core.get(), share);
    }

    std::vector<double> ccdf(const std::vector<double> &levels_db) const override
    {
        std::vector<double> shares(levels_db.size());
        const std::lock_guard guard(d_mutex);
        declip_papr_meter_ccdf(d_core.get(), shares.data(), levels_db.data(), shares.size());
        return shares;
    }

    declip_papr_summary summary() const override
    {
        const std::lock_guard guard(d_mutex);
        return declip_papr_meter_summary(d_core.get());
    }

    std::vector<double> spectrum() const override
    {
        std::vector<double> shares(DECLIP_SPECTRUM_BINS);
        const std::lock_guard guard(d_mutex);
        return declip_papr_meter_spectrum(d_core.get(), shares.data()) ? shares : std::vector<double>();
    }

    declip_leakage leakage() const override
    {
        std::vector<double> shares(spectrum_bins_for(d_channel));
        const std::lock_guard guard(d_mutex);
        declip_papr_meter_fine_spectrum(d_core.get(), shares.data());
        return declip_fine_leakage_of(shares.data(), shares.size(), &d_channel);
    }

    bool has_enough_for_leakage() const override
    {
        return summary().samples >= declip_channel_least_samples(&d_channel);
    }

    double ungated_papr_db(double share) const override
    {
        const std::lock_guard guard(d_mutex);
        return declip_papr_meter_ungated_level(d_core.get(), share);
    }

    void set_restarts_on_change(bool on) override { d_news.restarts_on_change = on; }
    std::string plan_warning() const override { return d_news.warning(); }

    void reset() override
    {
        const std::lock_guard guard(d_mutex);
        declip_papr_meter_reset(d_core.get());
    }

    bool stop() override
    {
        const std::lock_guard guard(d_mutex);
        declip_papr_meter_flush(d_core.get());
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        get_tags_in_window(d_tags, 0, 0, count);
        const auto fresh = d_news.follow(*this, d_tags);
        const int first = fresh.value_or(0);
        push(item(inputs[0], d_width, 0), first); // so that the meter keeps its place
        if (fresh)
            reset();
        push(item(inputs[0], d_width, first), count - first);
        const uint64_t before = nitems_read(0) * d_width;
        if ((before + count * d_width) / report_period != before / report_period)
            report();
        return count;
    }

private:
    void push(const gr_complex *items, int count)
    {
        const std::lock_guard guard(d_mutex);
        declip_papr_meter_push(d_core.get(), items, count * d_width);
    }

    void report()
    {
        const declip_papr_summary now = summary();
        message_port_pub(d_port, dictionary({{"papr_db", pmt::from_double(papr_db(1e-3))},
                                             {"peak_db", pmt::from_double(now.peak_db)},
                                             {"ungated_papr_db", pmt::from_double(ungated_papr_db(1e-3))},
                                             {"mean_power", pmt::from_double(now.mean_power)},
                                             {"samples", pmt::from_uint64(now.samples)},
                                             {"peaks", pmt::from_uint64(now.peaks)},
                                             {"gate", pmt::intern(declip_gate_verdict_name(now.gate))},
                                             {"aclr_db", pmt::from_double(leakage().aclr_db)}}));
    }

    const pmt::pmt_t d_port = pmt::mp("reading");
    const size_t d_width;
    const declip_channel d_channel;
    const core_handle<declip_papr_meter> d_core;
    probe_tags d_news{"PAPR Sink"};
    std::vector<tag_t> d_tags;
    mutable std::mutex d_mutex;
};

papr_probe::sptr papr_probe::make(int symbol_len, int oversampling, bool gate, int fft_len, double bandwidth,
                                  double spacing)
{
    const declip_channel channel{bandwidth, spacing, 0};
    if (bandwidth != 0)
        checked(declip_channel_check, &channel);
    const declip_papr_options options{
        symbol_len, oversampling, gate, fft_len != 0, fft_len, bandwidth != 0, spectrum_bins_for(channel)};
    auto meter = create(declip_papr_meter_create, declip_papr_meter_destroy, &options);
    return gnuradio::make_block_sptr<papr_probe_impl>(std::move(meter), fft_len ? fft_len : 1, channel);
}

} // namespace gr::declip
