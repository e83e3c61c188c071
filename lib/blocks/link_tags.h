// SPDX-License-Identifier: GPL-3.0-or-later
// Reads the tags that describe the link, and warns once of each kind that it cannot use.
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/declip/tags.h>
#include <gnuradio/logger.h>
#include <gnuradio/tags.h>

#include <optional>
#include <set>

namespace gr::declip
{

//! The names in tags.h, interned.
struct tag_keys {
    pmt::pmt_t channel = pmt::intern(tags::channel), noise_power = pmt::intern(tags::noise_power),
               clip_db = pmt::intern(tags::clip_db), peak_db = pmt::intern(tags::peak_db),
               oversampling = pmt::intern(tags::oversampling),
               pattern_index = pmt::intern(tags::pattern_index), header = pmt::intern(tags::header),
               warning = pmt::intern(tags::plan_warning), restart = pmt::intern(tags::restart);
};

const tag_keys &keys();

//! NaN unless the value is a real number of any type.
double number_in(const pmt::pmt_t &value);

//! The link as it was for one symbol. What no tag has given yet is empty.
struct link_state {
    pmt::pmt_t taps;
    const gr_complex *channel; //!< the values in `taps`
    std::optional<float> noise_power;
    std::optional<double> clip_db;
    double peak_db;
    int oversampling;
};

class link_tags
{
public:
    link_tags(const plan &link, logger_ptr logger);

    //! The state for each of `count` symbols from number `first` on. `found` are their tags, in order.
    const std::vector<link_state> &follow(const std::vector<tag_t> &found, uint64_t first, size_t count);

private:
    void apply(const tag_t &tag);
    void warn_once(const tag_t &tag, const std::string &expected);

    const plan d_plan;
    const logger_ptr d_logger;
    link_state d_state{};
    std::vector<link_state> d_states;
    std::set<pmt::pmt_t> d_warned;
};

} // namespace gr::declip
