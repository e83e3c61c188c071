// SPDX-License-Identifier: GPL-3.0-or-later
// Items that wait for room in an output's buffer, so that no frame is too long for it.
#pragma once

#include <algorithm>
#include <cstring>
#include <vector>

namespace gr::declip
{

class output_queue
{
public:
    explicit output_queue(size_t item_size) : d_item_size(item_size) {}

    size_t size() const { return (d_bytes.size() - d_taken) / d_item_size; }

    //! Adds `count` items of zeros, for the caller to fill.
    void *extend(size_t count)
    {
        if (!size()) {
            d_bytes.clear();
            d_taken = 0;
        }
        d_bytes.resize(d_bytes.size() + count * d_item_size);
        return d_bytes.data() + d_bytes.size() - count * d_item_size;
    }

    void append(const void *items, size_t count) { std::memcpy(extend(count), items, count * d_item_size); }

    //! Returns how many items it moved.
    size_t take(void *out, size_t room)
    {
        const size_t count = std::min(room, size());
        std::copy_n(d_bytes.begin() + d_taken, count * d_item_size, static_cast<char *>(out));
        d_taken += count * d_item_size;
        return count;
    }

private:
    size_t d_item_size, d_taken = 0;
    std::vector<char> d_bytes;
};

} // namespace gr::declip
