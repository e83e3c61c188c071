// SPDX-License-Identifier: GPL-3.0-or-later
// Samples to frames: one finder, and a demodulator and a decoder for each thread.
#pragma once

#include "payload_code.h"

#include <declip/receiver.h>

#include <functional>

namespace gr::declip
{

struct read_frame {
    const declip_frame *found;
    bool has_payload, has_failed;
    std::vector<uint8_t> payload;
    std::vector<gr_complex> vectors; //!< the symbols or the bins, if they are kept
    double drift_ppm;
};

class frame_reader
{
public:
    //! What to keep of each frame. One whose bins are kept is not decoded.
    enum class keeping { payload, symbols, bins };
    using handler = std::function<void(const read_frame &)>;

    frame_reader(const plan &link, int cp_len, const std::string &method, int threads, keeping kept);

    //! For any thread.
    void set_method(const std::string &method);

    //! Both call `deliver` for each frame that is now whole, in order. push returns the samples taken.
    size_t push(const gr_complex *samples, size_t count, const handler &deliver);
    void flush(const handler &deliver);

    declip_finder_status status() const { return declip_finder_read(d_finder.get()); }

private:
    struct workplace {
        payload_decoder decoder;
        std::vector<gr_complex> symbol, bins;
        std::vector<float> variance;
    };
    using demodulators = std::vector<core_handle<declip_demodulator>>;

    void deliver_frames(const handler &deliver);
    void read(read_frame &frame, declip_demodulator *demodulator, workplace &place) const;

    const keeping d_kept;
    const core_handle<declip_frame_format> d_format;
    const core_handle<declip_finder> d_finder;
    const core_handle<declip_workers> d_workers;
    std::shared_ptr<demodulators> d_demodulators;
    std::vector<workplace> d_workplaces;
    std::vector<read_frame> d_frames;
};

} // namespace gr::declip
