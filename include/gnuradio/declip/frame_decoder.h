// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

/*!
 * \brief Decodes frames that the front end found and the user's own blocks recovered.
 *
 * Input 0 is the symbols, with the front end's header tags, and input 1 their variances. Port "pdus" sends
 * each payload that passes its CRC.
 */
class GR_DECLIP_API frame_decoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<frame_decoder>;

    static sptr make(const plan &link, int cp_len);

    virtual uint64_t frames_failed() const = 0;
};

} // namespace gr::declip
