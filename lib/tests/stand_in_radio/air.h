// SPDX-License-Identifier: GPL-3.0-or-later
// The air between two stand-in radios: a file that holds the sender's buffers in turn.
#pragma once

#include <cstdint>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstring>
#include <fstream>
#include <vector>

using sample = std::complex<float>;

//! Stands before each buffer's samples. One with none ends the transmission.
struct buffer_header {
    double rate, frequency;
    uint64_t samples;
    bool is_silent; //!< and its samples are left out

    size_t bytes() const { return is_silent ? 0 : samples * sizeof(sample); }
};

class air_writer
{
public:
    void open(const std::string &path) { d_file.open(path, std::ios::binary); }

    void write(const std::vector<sample> &samples, double rate, double frequency)
    {
        const bool is_silent = std::all_of(samples.begin(), samples.end(), [](sample x) { return x == 0.f; });
        const buffer_header header{rate, frequency, samples.size(), is_silent};
        d_file.write(reinterpret_cast<const char *>(&header), sizeof header);
        d_file.write(reinterpret_cast<const char *>(samples.data()), header.bytes());
        d_file.flush();
    }

    void close()
    {
        write({}, 0, 0);
        d_file.close();
    }

private:
    std::ofstream d_file;
};

//! Hears the air through a receiver's own tuning, filter and rate. It shares no code with the modem.
class air_reader
{
public:
    ~air_reader() { ::close(d_file); }

    void tune(const std::string &path, double rate, double frequency, double bandwidth)
    {
        d_path = path;
        d_rate = rate;
        d_frequency = frequency;
        d_bandwidth = bandwidth;
    }

    //! Appends what is heard of the next buffer, if that has arrived. A transmission starts at its first
    //! sound.
    bool listen(std::vector<sample> &heard)
    {
        buffer_header header;
        if (!fill(sizeof header))
            return false;
        std::memcpy(&header, d_bytes.data(), sizeof header);
        if (!fill(sizeof header + header.bytes()))
            return false;
        if (!header.is_silent && !d_is_busy)
            design_filter(header.rate);
        d_is_busy = header.samples && (d_is_busy || !header.is_silent);
        if (d_is_busy) {
            mix(header, reinterpret_cast<const sample *>(d_bytes.data() + sizeof header));
            filter(heard, header.rate / d_rate);
        }
        d_bytes.clear();
        return true;
    }

    //! Whether a transmission has begun and not ended.
    bool is_busy() const { return d_is_busy; }

private:
    static constexpr int phases = 512;

    bool fill(size_t size)
    {
        if (d_file < 0)
            d_file = ::open(d_path.c_str(), O_RDONLY | O_NONBLOCK);
        char block[1 << 16];
        while (d_bytes.size() < size) {
            const ssize_t count = ::read(d_file, block, std::min(sizeof block, size - d_bytes.size()));
            if (count <= 0)
                return false;
            d_bytes.insert(d_bytes.end(), block, block + count);
        }
        return true;
    }

    // A sinc under a Hann window, as wide as the narrowest of the filter and the two rates.
    void design_filter(double sent_rate)
    {
        const double width = std::min({d_bandwidth, d_rate, sent_rate}) / sent_rate;
        const int reach = int(10 / width);
        d_length = 2 * reach;
        d_taps.clear();
        for (int phase = 0; phase < phases; phase++)
            for (int i = 1 - reach; i <= reach; i++) {
                const double time = i - (phase + 0.5) / phases, window = std::cos(M_PI / 2 * time / reach);
                d_taps.push_back(float(std::sin(M_PI * width * time) / (M_PI * time) * window * window));
            }
    }

    void mix(const buffer_header &header, const sample *sent)
    {
        d_quiet = header.is_silent ? d_quiet + header.samples : 0;
        if (header.is_silent)
            return d_mixed.resize(d_mixed.size() + header.samples);
        const double cycles = (header.frequency - d_frequency) / header.rate;
        const auto step = std::polar(1.0, 2 * M_PI * cycles);
        for (size_t i = 0; i < header.samples; i++, d_mixer *= step)
            d_mixed.push_back(std::abs(cycles) < 0.5 ? sent[i] * sample(d_mixer) : 0);
    }

    void filter(std::vector<sample> &heard, double step)
    {
        for (; size_t(d_time) + d_length <= d_mixed.size(); d_time += step) {
            const size_t first = size_t(d_time);
            const float *taps = &d_taps[size_t((d_time - first) * phases) * d_length];
            sample sum = 0;
            for (size_t i = 0; i < d_length && first + d_quiet < d_mixed.size(); i++)
                sum += d_mixed[first + i] * taps[i];
            heard.push_back(sum);
        }
        d_mixed.erase(d_mixed.begin(), d_mixed.begin() + size_t(d_time));
        d_time -= std::floor(d_time);
    }

    std::string d_path;
    int d_file = -1;
    double d_rate = 0, d_frequency = 0, d_bandwidth = 0, d_time = 0;
    bool d_is_busy = false;
    std::vector<char> d_bytes;
    std::vector<sample> d_mixed;
    std::vector<float> d_taps;
    size_t d_length = 0, d_quiet = 0; //!< the filter's taps, and the zeros at the end of d_mixed
    std::complex<double> d_mixer = 1;
};
