// SPDX-License-Identifier: GPL-3.0-or-later
#include "plan_tags.h"

#include "ports.h"

#include <gnuradio/declip/tags.h>

namespace gr::declip
{
namespace
{

struct trait {
    const char *name;
    pmt::pmt_t values;
};

pmt::pmt_t vector_of(const std::vector<int> &values)
{
    return pmt::init_s32vector(values.size(), values.data());
}

pmt::pmt_t vector_of(const std::vector<gr_complex> &values)
{
    return pmt::init_c32vector(values.size(), values.data());
}

pmt::pmt_t vector_of(const std::vector<double> &values)
{
    return pmt::init_f64vector(values.size(), values.data());
}

// The levels and the oversampling are left out, since receivers follow their tags. A receiver can follow
// `peak_db` only if its own plan has one.
std::vector<trait> traits_of(const plan &link, plan_part part)
{
    std::vector<trait> traits{{"reserved carriers", vector_of(link.reserved_carriers())},
                              {"pilot carriers", vector_of(link.pilot_carriers())},
                              {"data carriers", vector_of(link.data_carriers())},
                              {"pilot symbols", vector_of(link.pilot_symbols())},
                              {"constellation points", vector_of(link.constellation())}};
    if (part == plan_part::carriers_and_clipping) {
        traits.push_back({"digital clip steps", vector_of(link.zeta())});
        traits.push_back({"peak limits", vector_of(std::vector<double>(link.peak_db() != 0, 1))});
    }
    return traits;
}

std::string difference(const tag_t &sent, const plan &link, const std::string &name, plan_part part)
{
    const std::string sender = pmt::is_symbol(sent.srcid) ? pmt::symbol_to_string(sent.srcid) : "sender";
    for (const auto &[what, ours] : traits_of(link, part)) {
        const pmt::pmt_t theirs = pmt::dict_ref(sent.value, pmt::intern(what), pmt::PMT_NIL);
        if (!pmt::is_uniform_vector(theirs) || (!pmt::length(theirs) && !pmt::length(ours)))
            continue;
        if (pmt::length(theirs) != pmt::length(ours))
            return "Two plans differ: the " + sender + " has " + std::to_string(pmt::length(theirs)) + " " +
                   what + ", and the " + name + " has " + std::to_string(pmt::length(ours)) + ".";
        if (!pmt::equal(theirs, ours))
            return "Two plans differ: the " + sender + " and the " + name + " have different " + what + ".";
    }
    return {};
}

std::vector<tag_t> first_tags(gr::block &block, int port, const char *key)
{
    std::vector<tag_t> found;
    block.detail()->get_tags_in_range(found, port, 0, 1, pmt::intern(key), block.unique_id());
    return found;
}

void tag_first(gr::block &block, int port, const char *key, pmt::pmt_t value, const std::string &name)
{
    tag_t tag;
    tag.offset = 0;
    tag.key = pmt::intern(key);
    tag.value = std::move(value);
    tag.srcid = pmt::intern(name);
    block.detail()->add_item_tag(port, tag);
}

} // namespace

void announce_plan(gr::block &sender, int port, const plan &link, const std::string &name, plan_part part)
{
    if (sender.nitems_written(port))
        return;
    pmt::pmt_t traits = pmt::make_dict();
    for (const auto &[what, values] : traits_of(link, part))
        traits = pmt::dict_add(traits, pmt::intern(what), values);
    tag_first(sender, port, tags::plan, traits, name);
}

std::string compare_plans(gr::block &block, const logger_ptr &logger, const plan &link,
                          const std::string &name, plan_part part)
{
    if (block.nitems_read(0))
        return {};
    std::string warning;
    for (int port = 0; port < block.detail()->ninputs() && warning.empty(); port++)
        for (const tag_t &tag : first_tags(block, port, tags::plan_warning))
            if (pmt::is_symbol(tag.value)) {
                warning = pmt::symbol_to_string(tag.value);
                if (port == 0)
                    return warning; // the block passes this one on with its other tags
            }
    for (int port = 0; port < block.detail()->ninputs(); port++)
        for (const tag_t &tag : first_tags(block, port, tags::plan))
            if (warning.empty() && pmt::is_dict(tag.value)) {
                warning = difference(tag, link, name, part);
                if (!warning.empty())
                    logger->warn("{} Give both the same Plan.", warning);
            }
    for (int port = 0; port < block.detail()->noutputs() && !warning.empty(); port++)
        tag_first(block, port, tags::plan_warning, pmt::intern(warning), name);
    return warning;
}

} // namespace gr::declip
