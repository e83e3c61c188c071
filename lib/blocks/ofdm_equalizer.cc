// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/ofdm_equalizer.h>

#include "block_log.h"
#include "block_tags.h"
#include "core_handle.h"

#include <declip/equalizer.h>

#include <mutex>

namespace gr::declip
{

class ofdm_equalizer_impl : public ofdm_equalizer
{
public:
    ofdm_equalizer_impl(const plan &link, int cp_len, const declip_estimator_options &options,
                        const std::string &key)
        : ofdm_equalizer(link.fft_len()), d_data_count(link.options().data_count),
          d_length_key(pmt::intern(key)),
          d_core(create(declip_equalizer_create, declip_equalizer_destroy, link.core(), cp_len, &options)),
          d_channel(link.fft_len(), 1)
    {
    }

    void set_clip_db(double clip_db) override
    {
        const std::lock_guard guard(d_mutex);
        checked(declip_equalizer_set_clip_db, d_core.get(), clip_db);
    }

    std::optional<declip_curve> curve() const override
    {
        const std::lock_guard guard(d_mutex);
        return curve_if(declip_equalizer_curve, d_core.get());
    }

    void reset() override { std::fill(d_channel.begin(), d_channel.end(), 1); }
    void get_channel_state(std::vector<gr_complex> &taps) override { taps = d_channel; }

    void equalize(gr_complex *frame, int count, const std::vector<gr_complex> &taps,
                  const std::vector<tag_t> &found) override
    {
        if (taps.size() == d_channel.size())
            d_channel = taps;
        else if (!taps.empty() && !std::exchange(d_has_warned, true))
            gr::logger("ofdm_equalizer")
                .d_logger->warn(fmt::format("the channel has {} taps, and not {}: it is taken as flat",
                                            taps.size(), d_fft_len));

        size_t padding = 0;
        for (const tag_t &tag : found) {
            const double empty = double(count) * d_data_count - number_in(tag.value);
            if (tag.key == d_length_key && empty > 0 && empty < d_data_count)
                padding = size_t(empty);
        }
        const std::lock_guard guard(d_mutex);
        declip_equalizer_execute(d_core.get(), frame, std::max(count, 0), d_channel.data(), padding);
    }

private:
    const size_t d_data_count;
    const pmt::pmt_t d_length_key;
    const core_handle<declip_equalizer> d_core;
    std::vector<gr_complex> d_channel;
    mutable std::mutex d_mutex;
    bool d_has_warned = false;
};

ofdm_equalizer::sptr ofdm_equalizer::make(const plan &link, int cp_len, const std::string &method,
                                          const std::string &length_tag_key)
{
    return std::make_shared<ofdm_equalizer_impl>(link, cp_len, parse_method(method), length_tag_key);
}

} // namespace gr::declip
