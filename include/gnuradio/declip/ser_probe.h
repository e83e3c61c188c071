// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/declip/plan.h>
#include <gnuradio/sync_block.h>

namespace gr::declip
{

struct error_reading {
    uint64_t errors, points; //!< constellation points
    uint64_t bit_errors, bits;
    uint64_t symbols, lost_symbols; //!< OFDM symbols counted, and skipped by the pattern
    double ser, low, high;          //!< with its 95% interval. NaN until a symbol is counted
    bool locked;                    //!< false: no signal
    double evm;                     //!< the rms error over the rms of the sent points
    double clip_db;                 //!< as last tagged, or NaN
};

/*!
 * \brief Counts errors in recovered symbols against the test pattern: the SER Sink without a window.
 *
 * It needs no reference stream, and finds its place in the pattern again after any gap. Port "reading" sends
 * a dictionary every 1024 symbols, and any message on port "reset" starts afresh.
 */
class GR_DECLIP_API ser_probe : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<ser_probe>;

    static sptr make(const plan &link, uint64_t seed = 0);

    virtual error_reading reading() const = 0;
    virtual void reset() = 0;

    //! Empty, or one sentence about a fault in the wiring, the plans or the symbols on the way here.
    virtual std::string plan_warning() const = 0;

    //! Empty, or one sentence on why the symbols that arrive do not match the pattern.
    virtual std::string mismatch() const = 0;

    //! Whether to start afresh at the first symbol under a changed level, SNR or method. It is off at first.
    virtual void set_restarts_on_change(bool on) = 0;

    //! How often the counts have started afresh.
    virtual uint64_t restarts() const = 0;
};

} // namespace gr::declip
