// SPDX-License-Identifier: GPL-3.0-or-later
// What the blocks share about their ports.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <utility>

namespace gr::declip
{

inline io_signature::sptr no_ports()
{
    return io_signature::make(0, 0, 0);
}

//! From `least` to `most` ports, each of vectors of `width` complex values.
inline io_signature::sptr complex_ports(int least, int most, int width = 1)
{
    return io_signature::make(least, most, width * sizeof(gr_complex));
}

inline io_signature::sptr ports_of_sizes(const std::vector<int> &sizes)
{
    return sizes.empty() ? no_ports() : io_signature::makev(sizes.size(), sizes.size(), sizes);
}

inline io_signature::sptr symbol_and_variance_ports(int fft_len)
{
    return ports_of_sizes({int(fft_len * sizeof(gr_complex)), int(fft_len * sizeof(float))});
}

//! Item number `index` of a port whose items are `width` values.
template <typename Value = gr_complex>
Value *item(void *port, size_t width, size_t index)
{
    return static_cast<Value *>(port) + width * index;
}

template <typename Value = gr_complex>
const Value *item(const void *port, size_t width, size_t index)
{
    return static_cast<const Value *>(port) + width * index;
}

constexpr int roomy_buffer_values = 1 << 17;

//! The scheduler's buffers hold a few dozen symbols, or too few to run at all if they are large. This asks
//! for enough that the work between two wake-ups is worth sharing among threads.
inline void use_roomy_buffers(gr::block &block, int fft_len)
{
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        block.set_min_output_buffer(port, std::max(8, roomy_buffer_values / fft_len));
}

//! Whether input 0 has ended, with no more than `available` items left in it.
inline bool input_has_ended(const gr::block &block, int available)
{
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done() && reader->items_available() <= available;
}

//! A dictionary for a message.
inline pmt::pmt_t dictionary(std::initializer_list<std::pair<const char *, pmt::pmt_t>> entries)
{
    pmt::pmt_t result = pmt::make_dict();
    for (const auto &[key, value] : entries)
        result = pmt::dict_add(result, pmt::intern(key), value);
    return result;
}

} // namespace gr::declip
