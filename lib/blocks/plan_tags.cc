// SPDX-License-Identifier: GPL-3.0-or-later
#include "plan_tags.h"

#include "block_log.h"
#include "block_tags.h"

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
            return fmt::format("Two plans differ: the {} has {} {}, and the {} has {}.", sender,
                               pmt::length(theirs), what, name, pmt::length(ours));
        if (!pmt::equal(theirs, ours))
            return fmt::format("Two plans differ: the {} and the {} have different {}.", sender, name, what);
    }
    return {};
}

std::string warning_on(gr::block &block, int port)
{
    for (const tag_t &tag : first_tags(block, port, keys().warning))
        if (pmt::is_symbol(tag.value))
            return pmt::symbol_to_string(tag.value);
    return {};
}

std::string difference_on_any_input(gr::block &block, const plan &link, const std::string &name,
                                    plan_part part)
{
    for (int port = 0; port < block.detail()->ninputs(); port++)
        for (const tag_t &tag : first_tags(block, port, keys().plan))
            if (pmt::is_dict(tag.value))
                if (auto sentence = difference(tag, link, name, part); !sentence.empty())
                    return sentence;
    return {};
}

} // namespace

void announce_plan(gr::block &sender, int port, const plan &link, const char *name, plan_part part)
{
    if (sender.nitems_written(port))
        return;
    pmt::pmt_t traits = pmt::make_dict();
    for (const auto &[what, values] : traits_of(link, part))
        traits = pmt::dict_add(traits, pmt::intern(what), values);
    tag_output(sender, port, 0, keys().plan, traits, name);
}

std::string check_inputs(gr::block &block, const plan *link, const char *name, plan_part part)
{
    if (block.nitems_read(0))
        return {};
    std::string warning = warning_on(block, 0);
    if (!warning.empty())
        return warning; // the block passes this one on with its other tags
    for (int port = 1; port < block.detail()->ninputs() && warning.empty(); port++)
        warning = warning_on(block, port);
    if (warning.empty() && !(warning = wiring::fault_of(block, name)).empty())
        warn(block, warning);
    if (warning.empty() && link && !(warning = difference_on_any_input(block, *link, name, part)).empty())
        warn(block, warning + " Give both the same Plan.");
    if (!warning.empty())
        tag_outputs(block, 0, keys().warning, pmt::intern(warning), name);
    return warning;
}

} // namespace gr::declip
