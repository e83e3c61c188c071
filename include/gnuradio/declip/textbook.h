// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief Lowers each symbol's peak by selected mapping, partial transmit sequences or companding.
 *
 * Vectors of fft_len bins in and out. <declip/textbook.h> lists the methods. Every symbol gets the tag
 * "declip_side_information", a pair of the method's text and the number of the candidate that was sent.
 */
class GR_DECLIP_API textbook_reducer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<textbook_reducer>;

    static sptr make(const plan &link, const std::string &method = "slm");

    virtual void set_method(const std::string &method) = 0;
};

/*!
 * \brief Divides out the channel, and undoes what a textbook_reducer did, as its tags tell.
 *
 * The tags stand for a side channel that makes no errors.
 */
class GR_DECLIP_API textbook_restorer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<textbook_restorer>;

    static sptr make(const plan &link);
};

} // namespace gr::declip
