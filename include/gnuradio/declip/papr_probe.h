// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <declip/leakage.h>
#include <declip/papr_meter.h>
#include <gnuradio/declip/api.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief Measures the PAPR of any complex stream: the PAPR Sink without a window.
 *
 * It takes time samples, or vectors of `fft_len` bins if that is not 0. <declip/papr_meter.h> explains the
 * rest. Port "reading" sends a dictionary about every million samples, and any message on
 * port "reset" starts afresh.
 *
 * With a `bandwidth` it measures the spectrum of time samples too, and their leakage into the channels that
 * lie `spacing` to each side. Both are shares of the sample rate, as in <declip/leakage.h>.
 */
class GR_DECLIP_API papr_probe : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<papr_probe>;

    static sptr make(int symbol_len = 256, int oversampling = 4, bool gate = true, int fft_len = 0,
                     double bandwidth = 0, double spacing = 0);

    //! The dB over the mean that `share` of the peaks exceed. NaN until there is a signal.
    virtual double papr_db(double share = 1e-3) const = 0;
    virtual std::vector<double> ccdf(const std::vector<double> &levels_db) const = 0;
    virtual declip_papr_summary summary() const = 0;
    virtual void reset() = 0;

    //! The share of the power in each bin, lowest frequency first. Empty with no bandwidth or no signal.
    virtual std::vector<double> spectrum() const = 0;
    virtual declip_leakage leakage() const = 0;

    //! Whether enough samples have come to know the ACLR to 0.5 dB.
    virtual bool has_enough_for_leakage() const = 0;

    //! As papr_db, with the idle time counted too.
    virtual double ungated_papr_db(double share = 1e-3) const = 0;

    //! Starts afresh whenever one of our blocks upstream changes a setting. It is off at first.
    virtual void set_restarts_on_change(bool on) = 0;

    //! A sentence from upstream about wrong wiring, or nothing.
    virtual std::string plan_warning() const = 0;
};

} // namespace gr::declip
