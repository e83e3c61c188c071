// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <declip/plan.h>
#include <gnuradio/declip/api.h>
#include <gnuradio/gr_complex.h>

#include <memory>
#include <vector>

namespace gr::declip
{

/*!
 * \brief Describes a link, so that its two ends cannot disagree. Immutable, and cheap to copy.
 *
 * <declip/plan.h> explains each value.
 */
class GR_DECLIP_API plan
{
public:
    //! Throws std::invalid_argument, naming the value at fault.
    explicit plan(const declip_plan_options &options = declip_plan_defaults());

    const declip_plan *core() const { return d_core.get(); }
    const declip_plan_options &options() const { return *declip_plan_describe(core()); }

    int fft_len() const { return options().fft_len; }
    int oversampling() const { return options().oversampling; }
    double clip_db() const { return options().clip_db; }
    double peak_db() const { return options().peak_db; } //!< 0 if there is no second stage
    double mean_power() const { return declip_plan_mean_power(core()); }

    //! Time samples in a symbol on the clipper's grid.
    int grid_len() const { return fft_len() * oversampling(); }

    //! Throws unless the number of points is a power of two.
    size_t soft_bits_in_symbol() const;

    //! This plan at each oversampling that divides its own.
    std::vector<plan> coarser_grids() const;

    std::vector<int> data_carriers() const;
    std::vector<int> reserved_carriers() const;
    std::vector<int> pilot_carriers() const;
    std::vector<gr_complex> pilot_symbols() const;
    std::vector<gr_complex> constellation() const;
    std::vector<double> zeta() const;

private:
    std::shared_ptr<declip_plan> d_core;
};

} // namespace gr::declip
