// SPDX-License-Identifier: GPL-3.0-or-later
// A radio's two queues. They fill and empty by the clock, whatever the program does.
#pragma once

#include "air.h"

#include <chrono>
#include <deque>
#include <optional>
#include <thread>
#include <utility>

using seconds = std::chrono::duration<double>;

inline seconds now()
{
    return std::chrono::steady_clock::now().time_since_epoch();
}

struct queue_settings {
    size_t buffer, length; //!< samples in a buffer, and the buffers that may wait
    double rate;
    seconds delay;   //!< before a sender's first buffer airs
    bool is_patient; //!< it never slips, as no real radio can

    seconds period() const { return seconds(double(buffer) / rate); }
};

//! Airs a buffer each period from the first that is full, and zeros if there is none.
class sending_queue
{
public:
    sending_queue(const queue_settings &settings, const std::string &air, double frequency)
        : d_settings(settings), d_frequency(frequency)
    {
        d_air.open(air);
    }

    //! What has not aired by now is lost.
    ~sending_queue()
    {
        play();
        d_air.close();
    }

    //! Returns how many it took, which is 0 if the queue stayed full for `timeout`.
    size_t write(const sample *samples, size_t count, seconds timeout)
    {
        const seconds deadline = now() + timeout;
        for (play(); d_queue.size() >= d_settings.length; play()) {
            if (now() > deadline)
                return 0;
            std::this_thread::sleep_for(std::clamp(*d_next - now(), seconds(0.002), timeout));
        }
        count = std::min(count, d_settings.buffer - d_filling.size());
        d_filling.insert(d_filling.end(), samples, samples + count);
        if (d_filling.size() == d_settings.buffer) {
            d_queue.push_back(std::exchange(d_filling, {}));
            d_next = d_next.value_or(now() + d_settings.delay);
        }
        return count;
    }

    size_t empty_buffers = 0; //!< that were aired in the middle of a signal

private:
    void play()
    {
        for (; d_next && *d_next <= now(); *d_next += d_settings.period()) {
            if (!d_playing.empty())
                d_air.write(std::exchange(d_playing, {}), d_settings.rate, d_frequency);
            if (!d_queue.empty()) {
                d_playing = std::move(d_queue.front());
                d_queue.pop_front();
                d_is_sounding =
                    std::any_of(d_playing.end() - 8, d_playing.end(), [](sample x) { return x != 0.f; });
            } else if (!d_settings.is_patient) {
                d_playing.resize(d_settings.buffer);
                empty_buffers += d_is_sounding;
            }
        }
    }

    const queue_settings d_settings;
    const double d_frequency;
    air_writer d_air;
    std::vector<sample> d_filling, d_playing;
    std::deque<std::vector<sample>> d_queue;
    std::optional<seconds> d_next; //!< when the next buffer starts
    bool d_is_sounding = false;
};

//! Delivers a whole buffer each period, and drops all that wait if there are too many.
class receiving_queue
{
public:
    explicit receiving_queue(const queue_settings &settings)
        : d_settings(settings), d_due(now() + settings.period())
    {
    }

    air_reader air;

    bool has_overflowed() const
    {
        return !d_settings.is_patient &&
               now() - d_due - d_excused > d_settings.period() * double(d_settings.length);
    }

    void drop_all()
    {
        for (const seconds until = now() - d_excused; d_due < until;)
            if (next().empty())
                break;
    }

    //! Empty if the sender's next samples are slow to show in the air's file.
    std::vector<sample> next()
    {
        const seconds began = now();
        while (d_heard.size() < d_settings.buffer && now() < began + seconds(0.4)) {
            if (air.listen(d_heard))
                continue;
            if (air.is_busy())
                std::this_thread::sleep_for(seconds(0.001));
            else
                d_heard.resize(d_settings.buffer);
        }
        // The time that it takes to work the air out is not the program's fault.
        d_excused = std::clamp(d_excused + (now() - began), seconds(0), std::max(now() - d_due, seconds(0)));
        if (d_heard.size() < d_settings.buffer)
            return {};
        std::this_thread::sleep_for(d_due - now());
        d_due += d_settings.period();
        std::vector<sample> delivery(d_heard.begin(), d_heard.begin() + d_settings.buffer);
        d_heard.erase(d_heard.begin(), d_heard.begin() + d_settings.buffer);
        return delivery;
    }

private:
    const queue_settings d_settings;
    seconds d_due, d_excused{0};
    std::vector<sample> d_heard;
};
