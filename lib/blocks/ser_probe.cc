// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/ser_probe.h>

#include "core_handle.h"
#include "link_tags.h"
#include "mismatch_watch.h"
#include "ports.h"
#include "probe_tags.h"

#include <declip/error_meter.h>

#include <mutex>

namespace gr::declip
{

class ser_probe_impl : public ser_probe
{
    static constexpr uint64_t report_period = 1024;

public:
    ser_probe_impl(const plan &link, uint64_t seed)
        : sync_block("ser_probe", complex_ports(1, 1, link.fft_len()), no_ports()), d_width(link.fft_len()),
          d_core(create(declip_error_meter_create, declip_error_meter_destroy, link.core(), seed)),
          d_news("SER Sink", link), d_mismatch(link, seed)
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

    std::string plan_warning() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_news.warning();
    }

    std::string mismatch() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_mismatch.sentence();
    }

    void set_restarts_on_change(bool on) override
    {
        const std::lock_guard guard(d_mutex);
        d_news.restarts_on_change = on;
    }

    uint64_t restarts() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_restarts;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        std::unique_lock guard(d_mutex);
        const auto fresh = d_news.follow(*this, d_logger, count);
        guard.unlock();
        get_tags_in_window(d_tags, 0, 0, count);
        auto tag = d_tags.begin();
        for (int i = 0; i < count; i++) {
            const uint64_t offset = nitems_read(0) + i;
            guard.lock();
            if (fresh == i)
                start_afresh();
            for (; tag != d_tags.end() && tag->offset == offset; ++tag)
                if (tag->key == keys().pattern_index)
                    take_hint(number_in(tag->value));
                else if (tag->key == keys().clip_db)
                    d_clip_db = number_in(tag->value);
            declip_error_meter_push(d_core.get(), item(inputs[0], d_width, i));
            if (!std::isnan(d_clip_db))
                d_mismatch.set_clip_db(d_clip_db);
            d_mismatch.look(item(inputs[0], d_width, i), declip_error_meter_read(d_core.get()));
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
            d_mismatch.hint(uint64_t(index));
        } else if (!std::exchange(d_has_warned, true)) {
            d_logger->warn("a tag {} is not a symbol's number. Such tags are ignored", tags::pattern_index);
        }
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
    const size_t d_width;
    const core_handle<declip_error_meter> d_core;
    mutable std::mutex d_mutex;
    std::vector<tag_t> d_tags;
    double d_clip_db = NAN;
    probe_tags d_news;
    mismatch_watch d_mismatch;
    uint64_t d_restarts = 0;
    bool d_has_warned = false;
};

ser_probe::sptr ser_probe::make(const plan &link, uint64_t seed)
{
    return gnuradio::make_block_sptr<ser_probe_impl>(link, seed);
}

} // namespace gr::declip
