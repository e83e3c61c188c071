// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <declip/limiter.h>
#include <gnuradio/block.h>
#include <gnuradio/declip/api.h>

namespace gr::declip
{

/*!
 * \brief Holds the true peak of any complex stream to a limit, with the least change inside its own band.
 *
 * <declip/limiter.h> explains the limits. `bands` lists the low and the high edge of each part of the band,
 * as shares of the sample rate. With none, the band is measured.
 *
 * Output number i belongs to input number i, and tags keep their places. It looks about 35,000 samples ahead.
 * Those come out when the input ends, or rests at the end of a burst, or stays away for 20 ms. A burst ends
 * at a "tx_eob" tag, or where a tag named `length_tag` says.
 *
 * Port "status" sends a dictionary about every 260,000 samples.
 */
class GR_DECLIP_API peak_limiter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<peak_limiter>;

    static sptr make(double papr_db = 7, double peak = 0, double max_evm_db = 0,
                     const std::vector<std::pair<double, double>> &bands = {},
                     const std::string &length_tag = "packet_len");

    //! Each change starts the EVM's count afresh, and that of the meters downstream.
    virtual void set_papr_db(double papr_db) = 0;
    virtual void set_peak(double peak) = 0;
    virtual void set_max_evm_db(double max_evm_db) = 0;

    virtual declip_limiter_status status() const = 0;
};

} // namespace gr::declip
