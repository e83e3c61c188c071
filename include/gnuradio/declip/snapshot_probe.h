// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

struct snapshot {
    std::vector<std::vector<gr_complex>> inputs; //!< empty until something has arrived
    double clip_db;                              //!< as last tagged on input 0, or NaN
    int oversampling;                            //!< likewise, or 0
};

/*!
 * \brief Keeps the latest `depth` vectors of several inputs, in step, for a display to fetch.
 *
 * It never waits for the display. Input i has vectors of widths[i] complex values.
 */
class GR_DECLIP_API snapshot_probe : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<snapshot_probe>;

    static sptr make(const std::vector<int> &widths, int depth = 1);

    virtual snapshot latest() const = 0;

    //! Before the start: the display's own plan and name, to compare with the sender's.
    virtual void expect(const plan &link, const std::string &name) = 0;

    //! Empty, unless expect() was called and two blocks on the way here have different plans.
    virtual std::string plan_warning() const = 0;
};

} // namespace gr::declip
