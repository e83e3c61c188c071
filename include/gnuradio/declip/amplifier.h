// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/api.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief A power amplifier that saturates at amplitude 1: Rapp's model, or a measured curve.
 *
 * The input is raised by `drive_db` first. <declip/amplifier.h> describes the curve.
 */
class GR_DECLIP_API amplifier : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<amplifier>;

    static sptr make(double drive_db = 0, double smoothness = 2, const std::vector<gr_complex> &curve = {});

    virtual void set_drive_db(double drive_db) = 0;
};

} // namespace gr::declip
