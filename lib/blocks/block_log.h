// SPDX-License-Identifier: GPL-3.0-or-later
// A block's log, for the code that helps it, and the log of a driver's block.
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/logger.h>
#include <spdlog/fmt/fmt.h>

#include <mutex>
#include <utility>

namespace gr::declip
{

inline spdlog::logger &log_of(const basic_block &block)
{
    struct logging_block : basic_block {
        using basic_block::d_logger;
    };
    return *(block.*&logging_block::d_logger)->d_logger;
}

//! Takes finished text, since the logger's own formatting is slow to compile.
inline void warn(const basic_block &block, const std::string &text)
{
    log_of(block).warn(text);
}

//! The drivers' blocks only log their errors, and do so again at every call. This keeps the last, and passes
//! each on once.
class driver_log : public spdlog::sinks::sink
{
public:
    void log(const spdlog::details::log_msg &message) override
    {
        const std::string text(message.payload.begin(), message.payload.end());
        if (text.find("error: TIMEOUT") != text.npos) // which only says that the sender's queue is full
            return;
        const std::lock_guard guard(d_mutex);
        if (message.level >= spdlog::level::warn) {
            const size_t label = text.find("error: ");
            d_complaint = label == text.npos ? text : text.substr(label + sizeof "error:");
        }
        if (text != std::exchange(d_last, text))
            logging::singleton().default_backend()->log(message);
    }

    void flush() override {}
    void set_pattern(const std::string &) override {}
    void set_formatter(std::unique_ptr<spdlog::formatter>) override {}

    std::string complaint() const
    {
        const std::lock_guard guard(d_mutex);
        return d_complaint;
    }

    void forgive()
    {
        const std::lock_guard guard(d_mutex);
        d_complaint.clear();
    }

private:
    std::string d_complaint, d_last;
    mutable std::mutex d_mutex;
};

} // namespace gr::declip
