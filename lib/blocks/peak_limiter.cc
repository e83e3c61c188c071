// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/peak_limiter.h>

#include "block_tags.h"
#include "limiter_core.h"
#include "ports.h"

#include <chrono>
#include <mutex>
#include <thread>

namespace gr::declip
{

class peak_limiter_impl : public peak_limiter
{
    using clock = std::chrono::steady_clock;
    static constexpr auto patience = std::chrono::milliseconds(20);
    static constexpr auto nap = std::chrono::microseconds(200);
    static constexpr int most_taken = 1 << 14;
    static constexpr uint64_t report_period = 1 << 18;
    static constexpr uint64_t old_samples = 3072; // already limited when a setting changes

public:
    peak_limiter_impl(const declip_limits &limits, const band_edges &bands, const std::string &length_tag)
        : block("peak_limiter", complex_ports(1, 1), complex_ports(1, 1)),
          d_length_key(pmt::intern(length_tag)), d_limits(limits), d_core(create_limiter(limits, bands)),
          d_ready(most_taken + DECLIP_LIMITER_HELD)
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_port);
    }

    void set_papr_db(double papr_db) override { change(&declip_limits::papr_db, papr_db); }
    void set_peak(double peak) override { change(&declip_limits::peak, peak); }
    void set_max_evm_db(double max_evm_db) override { change(&declip_limits::max_evm_db, max_evm_db); }

    declip_limiter_status status() const override
    {
        const std::lock_guard guard(d_mutex);
        return declip_limiter_read(d_core.get());
    }

    void forecast(int, gr_vector_int &required) override { required[0] = d_owed ? 0 : 1; }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        if (d_next == d_ready_count && available[0])
            take(item(inputs[0], 1, 0), std::min(available[0], most_taken));
        else if (d_next == d_ready_count)
            rest();
        const size_t count = std::min<size_t>(room, d_ready_count - d_next);
        std::copy_n(d_ready.data() + d_next, count, item(outputs[0], 1, 0));
        d_next += count;
        d_owed -= count;
        if ((nitems_written(0) + count) / report_period != nitems_written(0) / report_period)
            report();
        return int(count);
    }

private:
    void change(double declip_limits::*field, double value)
    {
        const std::lock_guard guard(d_mutex);
        declip_limits limits = d_limits;
        if (std::exchange(limits.*field, value) == value)
            return;
        checked(declip_limiter_set_limits, d_core.get(), &limits);
        declip_limiter_reset(d_core.get());
        d_limits = limits;
        d_has_changed = true;
    }

    void copy_tags(int count)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        for (tag_t tag : d_tags) {
            if (pmt::eq(tag.key, d_end_key))
                d_burst_end = tag.offset + 1;
            else if (pmt::eq(tag.key, d_length_key) && pmt::is_integer(tag.value))
                d_burst_end = tag.offset + pmt::to_long(tag.value);
            tag.offset += nitems_written(0) + d_owed - nitems_read(0);
            add_item_tag(0, tag);
        }
    }

    void take(const gr_complex *samples, int count)
    {
        copy_tags(count);
        const std::lock_guard guard(d_mutex);
        if (std::exchange(d_has_changed, false))
            tag_restart(*this, nitems_written(0) + std::min(d_owed, old_samples));
        d_ready_count = declip_limiter_execute(d_core.get(), d_ready.data(), samples, count);
        d_next = 0;
        d_owed += count;
        d_resting_since.reset();
        consume(0, count);
    }

    // The scheduler would sleep for a quarter of a second, by when a radio has cut the burst short.
    void rest()
    {
        if (!d_resting_since)
            d_resting_since = clock::now();
        const bool is_over = nitems_read(0) == d_burst_end || input_has_ended(*this, 0);
        if (!is_over && clock::now() - *d_resting_since < patience)
            return std::this_thread::sleep_for(nap);
        const std::lock_guard guard(d_mutex);
        d_ready_count = declip_limiter_flush(d_core.get(), d_ready.data());
        d_next = 0;
    }

    void report()
    {
        const declip_limiter_status now = status();
        message_port_pub(d_port, dictionary({{"evm_db", pmt::from_double(now.evm_db)},
                                             {"papr_db", pmt::from_double(now.papr_db)},
                                             {"peak", pmt::from_double(now.peak)},
                                             {"samples", pmt::from_uint64(now.samples)}}));
    }

    const pmt::pmt_t d_port = pmt::mp("status"), d_end_key = pmt::mp("tx_eob"), d_length_key;
    declip_limits d_limits;
    bool d_has_changed = false;
    const core_handle<declip_limiter> d_core;
    mutable std::mutex d_mutex;

    std::vector<gr_complex> d_ready;
    size_t d_ready_count = 0, d_next = 0;
    uint64_t d_owed = 0; // inputs whose outputs have not left yet
    uint64_t d_burst_end = 0;
    std::optional<clock::time_point> d_resting_since;
    std::vector<tag_t> d_tags;
};

peak_limiter::sptr peak_limiter::make(double papr_db, double peak, double max_evm_db, const band_edges &bands,
                                      const std::string &length_tag)
{
    return gnuradio::make_block_sptr<peak_limiter_impl>(declip_limits{papr_db, peak, max_evm_db}, bands,
                                                        length_tag);
}

} // namespace gr::declip
