// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/radio_feed.h>
#include <gnuradio/declip/radio_guard.h>

#include "air_clock.h"
#include "block_log.h"
#include "ports.h"

#include <chrono>
#include <mutex>
#include <thread>
#include <utility>

namespace gr::declip
{
namespace
{

// A radio has failed if it moves no samples for the one time, or for the other after it reports an error.
constexpr double stall_seconds = 10, stall_after_error_seconds = 1.5;
constexpr double least_gap_seconds = 0.002;
constexpr int radio_buffer_items = 1 << 19;

double steady_seconds()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

io_signature::sptr one_port_like(const io_signature::sptr &ports)
{
    return ports->max_streams() ? io_signature::make(1, 1, ports->sizeof_stream_item(0)) : no_ports();
}

} // namespace

class radio_guard_impl : public radio_guard
{
public:
    radio_guard_impl(const block_sptr &driver, double rate)
        : block("radio_guard", one_port_like(driver->input_signature()),
                one_port_like(driver->output_signature())),
          d_driver(driver), d_rate(rate), d_is_sink(input_signature()->max_streams())
    {
        log_of(*driver).sinks() = {d_log};
        set_output_multiple(driver->output_multiple());
        if (!d_is_sink)
            set_min_output_buffer(0, radio_buffer_items);
    }

    bool check_topology(int inputs, int outputs) override
    {
        return d_driver->check_topology(inputs, outputs);
    }

    // The driver's block reads, writes and tags our own buffers.
    bool start() override
    {
        {
            const std::lock_guard guard(d_mutex);
            d_report = {};
        }
        d_clock = {};
        d_was_sounding = false;
        d_driver->set_detail(detail());
        attempt([&] { d_driver->start(); });
        note_progress();
        return true;
    }

    bool stop() override
    {
        attempt([&] { d_driver->stop(); });
        note_progress();
        return true;
    }

    radio_report report() const override
    {
        const std::lock_guard guard(d_mutex);
        radio_report found = d_report;
        if (found.failure.empty() && d_waiting_since)
            found.failure = stall(steady_seconds() - *d_waiting_since);
        return found;
    }

    int general_work(int count, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        if (has_failed())
            return WORK_DONE;
        if (d_is_sink)
            look_ahead(inputs[0], count);
        const uint64_t before = d_is_sink ? nitems_read(0) : 0;
        int result = 0;
        attempt([&] { result = d_driver->general_work(count, available, inputs, outputs); });
        if (result == WORK_DONE)
            fail(d_log->complaint().empty() ? "its driver stopped"
                                            : "its driver reports " + d_log->complaint());

        const uint64_t moved = d_is_sink ? nitems_read(0) - before : std::max(result, 0);
        if (!moved)
            return wait_for_driver();
        if (d_is_sink)
            keep_time(inputs[0], moved);
        note_progress();
        return d_is_sink && d_clock.has_aired(steady_seconds()) ? WORK_DONE : result;
    }

private:
    template <typename Call>
    void attempt(Call call)
    {
        {
            const std::lock_guard guard(d_mutex);
            d_waiting_since = d_waiting_since.value_or(steady_seconds());
        }
        try {
            call();
        } catch (const std::exception &error) {
            fail(*error.what() ? error.what() : "its driver threw an exception");
        }
    }

    void note_progress()
    {
        d_log->forgive();
        const std::lock_guard guard(d_mutex);
        d_waiting_since.reset();
    }

    bool has_failed() const
    {
        const std::lock_guard guard(d_mutex);
        return !d_report.failure.empty();
    }

    void fail(const std::string &reason)
    {
        if (has_failed())
            return;
        log_of(*this).error("The radio failed: " + reason);
        const std::lock_guard guard(d_mutex);
        d_report.failure = reason;
    }

    std::string stall(double seconds) const
    {
        const std::string complaint = d_log->complaint();
        if (!complaint.empty() && seconds > stall_after_error_seconds)
            return "its driver reports " + complaint;
        return seconds > stall_seconds ? "it has moved no samples for 10 s. Is it still plugged in?" : "";
    }

    int wait_for_driver()
    {
        if (const std::string reason = report().failure; !reason.empty()) {
            fail(reason);
            return WORK_DONE;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(1)); // an error may come back at once, for ever
        return 0;
    }

    bool is_sounding(const void *items, size_t index) const
    {
        const size_t width = input_signature()->sizeof_stream_item(0) / sizeof(float);
        const float *first = item<float>(items, width, index);
        return std::any_of(first, first + width, [](float value) { return value != 0; });
    }

    // Before the driver consumes the samples and their tags.
    void look_ahead(const void *items, int count)
    {
        d_starts_sounding = is_sounding(items, 0);
        get_tags_in_window(d_end_tags, 0, 0, count, d_end_key);
    }

    // A gap does harm only in the middle of a signal.
    void keep_time(const void *items, uint64_t taken)
    {
        const double gap = d_clock.take(double(taken) / d_rate, *d_waiting_since, steady_seconds());
        if (!d_end_tags.empty() && d_end_tags[0].offset < nitems_read(0))
            d_clock.end_signal();
        // The last item is still there, since a buffer always leaves one place free.
        if (std::exchange(d_was_sounding, is_sounding(items, taken - 1)) && d_starts_sounding)
            d_uncounted_gap += gap;
        if (d_uncounted_gap > least_gap_seconds) {
            const std::lock_guard guard(d_mutex);
            d_report.underflows++;
            d_report.gap_seconds += std::exchange(d_uncounted_gap, 0);
        }
    }

    const block_sptr d_driver;
    const std::shared_ptr<driver_log> d_log = std::make_shared<driver_log>();
    const double d_rate;
    const bool d_is_sink;
    const pmt::pmt_t d_end_key = pmt::mp(radio_feed::end_tag);

    air_clock d_clock;
    std::vector<tag_t> d_end_tags;
    bool d_starts_sounding = false, d_was_sounding = false;
    double d_uncounted_gap = 0;

    mutable std::mutex d_mutex;
    radio_report d_report;
    std::optional<double> d_waiting_since; //!< the first call to the driver since it last moved samples
};

radio_guard::sptr radio_guard::make(const basic_block_sptr &driver, double rate)
{
    const block_sptr worker = std::dynamic_pointer_cast<block>(driver);
    if (!worker || !worker->input_signature()->max_streams() == !worker->output_signature()->max_streams())
        throw std::invalid_argument("the driver must be one source or sink block");
    if (!(rate > 0))
        throw std::invalid_argument("the rate must be above 0");
    return gnuradio::make_block_sptr<radio_guard_impl>(worker, rate);
}

} // namespace gr::declip
