// SPDX-License-Identifier: GPL-3.0-or-later
// What the blocks tell the meters after them: that a setting has changed, or that something is wrong.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/declip/plan.h>

#include <map>
#include <optional>

namespace gr::declip
{

//! Tags the item at `offset` of every output, so that the meters downstream start counting afresh there.
void tag_restart(gr::block &block, uint64_t offset);

//! Tags the first item that a block makes under new settings.
template <typename... Settings>
class restart_marker
{
public:
    //! Call it in work(), with the settings that hold from the output's item at `offset` on.
    void update(gr::block &block, uint64_t offset, const Settings &...settings)
    {
        if (d_settings && *d_settings != std::tie(settings...))
            tag_restart(block, offset);
        d_settings.emplace(settings...);
    }

private:
    std::optional<std::tuple<Settings...>> d_settings;
};

//! A probe's side of that. It has no lock of its own.
class probe_tags
{
public:
    //! `name` is that of the probe's window in Companion. A plan is compared with the sender's.
    explicit probe_tags(std::string name, std::optional<plan> link = {})
        : d_name(std::move(name)), d_plan(std::move(link))
    {
    }

    //! Call it at the start of every work(). Returns the item among these `count` from which to count afresh.
    std::optional<int> follow(gr::block &probe, const logger_ptr &logger, int count);

    //! Empty, or one sentence about a fault in the wiring, the plans or the symbols on the way here.
    std::string warning() const;

    bool restarts_on_change = false;

private:
    bool is_new_level(const tag_t &tag);

    std::string d_name;
    std::optional<plan> d_plan;
    std::optional<double> d_clip_db;
    std::string d_first_warning;
    std::map<std::string, std::string> d_later_warnings; //!< by the block that gave them
    std::vector<tag_t> d_tags;
};

} // namespace gr::declip
