// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/plan.h>

#include "core_handle.h"

#include <declip/mapping.h>

namespace gr::declip
{
namespace
{

template <typename Value>
std::vector<Value> copy_of(const Value *values, size_t count)
{
    return {values, values + count};
}

} // namespace

plan::plan(const declip_plan_options &options)
    : d_core(checked(declip_plan_create, &options), declip_plan_destroy)
{
}

size_t plan::soft_bits_in_symbol() const
{
    if (!declip_bits_per_point(core()))
        throw std::invalid_argument("the constellation has " + std::to_string(options().point_count) +
                                    " points: soft bits need a power of two");
    return options().data_count * declip_bits_per_point(core());
}

std::vector<plan> plan::coarser_grids() const
{
    std::vector<plan> variants{*this};
    declip_plan_options coarser = options();
    for (coarser.oversampling = 1; coarser.oversampling < oversampling(); coarser.oversampling++)
        if (oversampling() % coarser.oversampling == 0)
            variants.emplace_back(coarser);
    return variants;
}

std::vector<int> plan::data_carriers() const
{
    return copy_of(options().data_carriers, options().data_count);
}

std::vector<int> plan::reserved_carriers() const
{
    return copy_of(options().reserved_carriers, options().reserved_count);
}

std::vector<int> plan::pilot_carriers() const
{
    return copy_of(options().pilot_carriers, options().pilot_count);
}

std::vector<gr_complex> plan::pilot_symbols() const
{
    return copy_of(options().pilot_symbols, options().pilot_count);
}

std::vector<gr_complex> plan::constellation() const
{
    return copy_of(options().points, options().point_count);
}

std::vector<double> plan::zeta() const
{
    return copy_of(options().zeta, options().zeta_count);
}

} // namespace gr::declip
