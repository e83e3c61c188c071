// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/ser_probe.h>

#include "block_log.h"
#include "core_handle.h"
#include "mismatch.h"
#include "ports.h"
#include "probe_tags.h"

#include <declip/error_meter.h>

namespace gr::declip
{

class ser_probe_impl : public ser_probe
{
    static constexpr uint64_t report_period = 1024;
    static constexpr uint64_t patience = 16, explanation_period = 1024; // symbols that do not match

public:
    ser_probe_impl(const plan &link, uint64_t seed)
        : sync_block("ser_probe", complex_ports(1, 1, link.fft_len()), no_ports()), d_plan(link),
          d_seed(seed),
          d_core(create(declip_error_meter_create, declip_error_meter_destroy, link.core(), seed)),
          d_news("SER Sink", link)
    {
        message_port_register_out(d_port);
        message_port_register_in(pmt::mp("reset"));
        set_msg_handler(pmt::mp("reset"), [this](const pmt::pmt_t &) { reset(); });
    }

    error_reading reading() const override
    {
        std::unique_lock guard(d_mutex);
        const declip_error_reading now = declip_error_meter_read(d_core.get());
        const double clip_db = d_clip_db;
        guard.unlock();
        error_reading result{now.points.errors, now.points.trials, now.bit_errors,
                             now.bits,          now.points.groups, now.lost_symbols};
        result.ser = result.points ? double(result.errors) / result.points : NAN;
        result.locked = now.locked;
        result.evm = result.points ? std::sqrt(now.error_energy / now.sent_energy) : NAN;
        result.clip_db = clip_db;
        declip_error_interval(&now.points, &result.low, &result.high);
        return result;
    }

    void reset() override
    {
        const std::lock_guard guard(d_mutex);
        start_afresh();
    }

    std::string plan_warning() const override { return d_news.warning(); }
    void set_restarts_on_change(bool on) override { d_news.restarts_on_change = on; }

    std::string mismatch() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_mismatch;
    }

    uint64_t restarts() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_restarts;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        get_tags_in_window(d_tags, 0, 0, count);
        const auto fresh = d_news.follow(*this, d_tags);
        auto tag = d_tags.begin();
        for (int i = 0; i < count; i++) {
            const uint64_t offset = nitems_read(0) + i;
            std::unique_lock guard(d_mutex);
            if (fresh == i)
                start_afresh();
            for (; tag != d_tags.end() && tag->offset == offset; ++tag)
                if (tag->key == keys().pattern_index)
                    take_hint(number_in(tag->value));
                else if (tag->key == keys().clip_db)
                    d_clip_db = number_in(tag->value);
            count_errors(item(inputs[0], d_plan.fft_len(), i));
            guard.unlock();
            if ((offset + 1) % report_period == 0)
                report();
        }
        return count;
    }

private:
    void start_afresh()
    {
        declip_error_meter_reset(d_core.get());
        d_restarts++;
    }

    void take_hint(double index)
    {
        if (index >= 0 && index < 0x1p53) {
            declip_error_meter_hint(d_core.get(), uint64_t(index));
            d_index = uint64_t(index);
        } else if (!std::exchange(d_has_warned, true)) {
            warn(*this, fmt::format("a tag {} is not a symbol's number. Such tags are ignored",
                                    tags::pattern_index));
        }
    }

    void count_errors(const gr_complex *bins)
    {
        declip_error_meter_push(d_core.get(), bins);
        const declip_error_reading now = declip_error_meter_read(d_core.get());
        const declip_error_count before = std::exchange(d_counted, now.points);
        const bool matches = d_counted.trials > before.trials &&
                             3 * (d_counted.errors - before.errors) < d_counted.trials - before.trials;
        d_misses = matches ? 0 : d_misses + 1;
        if (matches)
            d_mismatch.clear();
        else if (d_misses % explanation_period == patience)
            d_mismatch = mismatch::explain(d_plan, bins, d_seed, d_index,
                                           std::isnan(d_clip_db) ? d_plan.clip_db() : d_clip_db, now.locked);
        d_index++;
    }

    void report()
    {
        const error_reading now = reading();
        message_port_pub(d_port, dictionary({{"ser", pmt::from_double(now.ser)},
                                             {"low", pmt::from_double(now.low)},
                                             {"high", pmt::from_double(now.high)},
                                             {"evm", pmt::from_double(now.evm)},
                                             {"errors", pmt::from_uint64(now.errors)},
                                             {"points", pmt::from_uint64(now.points)},
                                             {"lost_symbols", pmt::from_uint64(now.lost_symbols)},
                                             {"locked", pmt::from_bool(now.locked)}}));
    }

    const pmt::pmt_t d_port = pmt::mp("reading");
    const plan d_plan;
    const uint64_t d_seed;
    const core_handle<declip_error_meter> d_core;
    mutable std::mutex d_mutex;
    std::vector<tag_t> d_tags;
    double d_clip_db = NAN;
    probe_tags d_news;
    declip_error_count d_counted{};
    std::string d_mismatch;
    uint64_t d_restarts = 0, d_misses = 0;
    uint64_t d_index = 0; // in the pattern, of the next symbol
    bool d_has_warned = false;
};

ser_probe::sptr ser_probe::make(const plan &link, uint64_t seed)
{
    return gnuradio::make_block_sptr<ser_probe_impl>(link, seed);
}

} // namespace gr::declip
