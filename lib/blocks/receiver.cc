// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/receiver.h>

#include "block_tags.h"
#include "curve_port.h"
#include "effort_pace.h"
#include "frames.h"
#include "output_queue.h"
#include "ports.h"

#include <atomic>
#include <chrono>
#include <mutex>
#include <utility>

namespace gr::declip
{
namespace
{

using clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds report_period{200};
constexpr int wanted_input = 1 << 19;
constexpr int most_sample_rounds = 1 << 24; // samples times effort in one call, which a stop must wait for

// A live receiver looks at its backlog again after so many samples.
constexpr int live_intake = 1 << 15;

std::vector<int> output_sizes(const plan &link, bool bytes, declip_keeping kept)
{
    std::vector<int> sizes(bytes, 1);
    if (kept != DECLIP_KEEP_NOTHING)
        sizes.push_back(link.fft_len() * sizeof(gr_complex));
    return sizes;
}

} // namespace

class receiver_impl : public receiver
{
public:
    receiver_impl(const plan &link, int cp_len, const std::string &method, int threads, bool bytes,
                  declip_keeping kept, int effort, bool live, double rate_ratio)
        : block(kept == DECLIP_KEEP_BINS ? "front_end" : "receiver", complex_ports(1, 1),
                ports_of_sizes(output_sizes(link, bytes, kept))),
          d_width(link.fft_len()), d_has_bytes(bytes), d_has_second_stage(link.peak_db()), d_is_live(live),
          d_options(receiver_options(method, threads, rate_ratio, kept)),
          d_format(create_format(link, cp_len)),
          d_core(create(declip_receiver_create, declip_receiver_destroy, d_format.get(), &d_options))
    {
        receiver_impl::set_effort(effort);
        for (int size : output_sizes(link, bytes, kept))
            d_queues.emplace_back(size);
        update_status();
        message_port_register_out(d_pdu_port);
        message_port_register_out(d_status_port);
        message_port_register_out(curve_port::name());
        set_tag_propagation_policy(TPP_DONT);
        if (kept != DECLIP_KEEP_NOTHING)
            use_roomy_buffers(*this, link.fft_len());
        receiver_impl::stop();
    }

    // The scheduler sizes the input's buffer from this rate before it starts us. Threads can only share
    // frames that arrive together, so ask for many. While running, the rate would make it wait for them.
    bool stop() override
    {
        set_relative_rate(1, wanted_input);
        return true;
    }

    bool start() override
    {
        set_relative_rate(1, 1);
        return true;
    }

    void set_method(const std::string &method) override
    {
        const declip_estimator_options options = parse_method(method);
        const std::lock_guard guard(d_core_mutex);
        checked(declip_receiver_set_method, d_core.get(), &options);
    }

    void set_effort(int effort) override
    {
        const std::lock_guard guard(d_core_mutex);
        checked(declip_receiver_set_effort, d_core.get(), effort);
        d_pace.reset(effort);
        d_effort = d_least_effort = effort;
    }

    void set_live(bool live) override { d_is_live = live; }

    receiver_status status() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_status;
    }

    std::optional<declip_curve> curve() const override { return d_curve.latest(); }

    // One sample is held back until the input ends. Without it we would not be called again, to flush.
    void forecast(int, gr_vector_int &required) override
    {
        required[0] = has_backlog() ? 0 : input_has_ended(*this, INT_MAX) ? 1 : 2;
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        if (!has_backlog())
            consume(0, read(item(inputs[0], 1, 0), available[0]));
        for (size_t port = 0; port < d_queues.size(); port++)
            produce(port, int(d_queues[port].take(outputs[port], room)));
        return WORK_CALLED_PRODUCE;
    }

private:
    bool has_backlog() const
    {
        return std::any_of(d_queues.begin(), d_queues.end(), [](const auto &queue) { return queue.size(); });
    }

    // Symbols take as much room as their samples. What the output has no room for stays in the input.
    int most_intake() const
    {
        if (d_is_live)
            return live_intake * (d_options.threads == 1 ? 1 : 4);
        const int stoppable = most_sample_rounds / std::max(d_pace.full(), 1);
        return std::min(stoppable, d_options.keeping == DECLIP_KEEP_NOTHING ? INT_MAX : roomy_buffer_values);
    }

    int read(const gr_complex *samples, int available)
    {
        const std::lock_guard guard(d_core_mutex);
        const int wanted = std::min(available - !input_has_ended(*this, available), most_intake());
        int taken = 0;
        pace(available, wanted);
        while (taken < wanted) {
            taken += int(declip_receiver_push(d_core.get(), samples + taken, wanted - taken));
            deliver_packets();
        }
        if (taken == available) {
            declip_receiver_flush(d_core.get());
            deliver_packets();
        }
        count_overflows(taken);
        d_curve.update(*this, curve_if(declip_receiver_curve, d_core.get()));
        update_status();
        if (taken == available || clock::now() >= d_next_report)
            report(status());
        return taken;
    }

    void pace(int available, int taking)
    {
        if (!d_is_live)
            d_pace.reset(d_pace.full());
        const int capacity = detail()->input(0)->max_possible_items_available();
        d_effort = d_is_live ? d_pace.next(available, taking, capacity, clock::now()) : d_pace.full();
        d_least_effort = std::min(d_least_effort, d_effort);
        declip_receiver_set_effort(d_core.get(), d_effort, nullptr);
    }

    // UHD's and Soapy's sources tag their first sample, and the first after a gap or a change of frequency.
    void count_overflows(int taken)
    {
        get_tags_in_window(d_tags, 0, 0, taken);
        for (const tag_t &tag : d_tags) {
            if (tag.key == d_frequency_key && !pmt::equal(tag.value, std::exchange(d_frequency, tag.value)))
                d_last_gap = tag.offset;
        }
        for (const tag_t &tag : d_tags)
            if ((tag.key == d_time_key || tag.key == d_rate_key) && tag.offset > d_last_gap) {
                d_last_gap = tag.offset;
                d_overflows++;
            }
    }

    void update_status()
    {
        const declip_receiver_status now = declip_receiver_read(d_core.get());
        const std::lock_guard guard(d_mutex);
        d_status = status_of(now, d_least_effort);
        d_status.overflows = d_overflows;
        d_status.is_hurried = d_least_effort < d_pace.full();
    }

    void report(const receiver_status &status)
    {
        d_next_report = clock::now() + report_period;
        d_least_effort = d_effort;
        std::string advice;
        for (const std::string &line : status.advice())
            advice += (advice.empty() ? "" : "\n") + line;
        // Symbols are never freed, and these sentences hold changing numbers, so they go as UTF-8 bytes.
        const pmt::pmt_t text =
            pmt::init_u8vector(advice.size(), std::vector<uint8_t>(advice.begin(), advice.end()));
        message_port_pub(d_status_port,
                         dictionary({{"level_db", pmt::from_double(status.level_db)},
                                     {"snr_db", pmt::from_double(status.snr_db)},
                                     {"carrier_offset", pmt::from_double(status.carrier_offset)},
                                     {"drift_ppm", pmt::from_double(status.drift_ppm)},
                                     {"frames_seen", pmt::from_uint64(status.frames_seen)},
                                     {"frames_failed", pmt::from_uint64(status.frames_failed)},
                                     {"frames_lost", pmt::from_uint64(status.frames_lost)},
                                     {"saturated", pmt::from_double(status.saturated)},
                                     {"spur_db", pmt::from_double(status.spur_db)},
                                     {"spur_frequency", pmt::from_double(status.spur_frequency)},
                                     {"is_swapped", pmt::from_bool(status.is_swapped)},
                                     {"overflows", pmt::from_uint64(status.overflows)},
                                     {"effort", pmt::from_long(status.effort)},
                                     {"advice", text}}));
    }

    void tag_next(size_t port, const pmt::pmt_t &key, const pmt::pmt_t &value)
    {
        add_item_tag(port, nitems_written(port) + d_queues[port].size(), key, value);
    }

    void deliver_packets()
    {
        while (const declip_packet *packet = declip_receiver_next(d_core.get())) {
            if (packet->payload && d_options.keeping != DECLIP_KEEP_BINS)
                deliver_payload(*packet);
            if (packet->symbols) {
                tag_vectors(d_queues.size() - 1, *packet);
                d_queues.back().append(packet->kept, packet->symbols);
            }
        }
    }

    void deliver_payload(const declip_packet &packet)
    {
        const pmt::pmt_t heard = dictionary({{"offset", pmt::from_uint64(packet.offset)},
                                             {"snr_db", pmt::from_double(packet.snr_db)},
                                             {"carrier_offset", pmt::from_double(packet.carrier_offset)},
                                             {"rounds", pmt::from_long(packet.rounds)}});
        message_port_pub(d_pdu_port, make_pdu(packet.header, packet.payload, heard));
        if (d_has_bytes) {
            tag_next(0, d_length_key, pmt::from_long(packet.header.length));
            d_queues[0].append(packet.payload, packet.header.length);
        }
    }

    void tag_vectors(size_t port, const declip_packet &packet)
    {
        uint8_t header[DECLIP_HEADER_BYTES];
        const size_t size = declip_packet_header_write(header, &packet.header);
        tag_next(port, keys().header, pmt::init_u8vector(size, header));
        tag_next(port, keys().clip_db, pmt::from_double(packet.header.mode.clip_db));
        if (packet.header.is_pattern)
            tag_next(port, keys().pattern_index,
                     pmt::from_uint64(declip_packet_pattern_index(&packet.header)));
        if (d_options.keeping != DECLIP_KEEP_BINS)
            return;
        tag_next(port, keys().channel, pmt::init_c32vector(d_width, packet.channel));
        tag_next(port, keys().noise_power, pmt::from_double(packet.noise_power));
        if (d_has_second_stage) // those two hold it already
            tag_next(port, keys().peak_db, pmt::from_double(0));
    }

    const pmt::pmt_t d_pdu_port = pmt::mp("pdus"), d_status_port = pmt::mp("status");
    const pmt::pmt_t d_time_key = pmt::mp("rx_time"), d_rate_key = pmt::mp("rx_rate"),
                     d_frequency_key = pmt::mp("rx_freq"), d_length_key = pmt::mp("packet_len");
    const size_t d_width;
    const bool d_has_bytes, d_has_second_stage;
    std::atomic<bool> d_is_live;
    const declip_receiver_options d_options;
    const core_handle<declip_frame_format> d_format;

    std::mutex d_core_mutex;
    const core_handle<declip_receiver> d_core;
    effort_pace d_pace;
    int d_effort, d_least_effort; // now, and since the last report

    std::vector<output_queue> d_queues;
    std::vector<tag_t> d_tags;
    curve_port d_curve;
    uint64_t d_overflows = 0, d_last_gap = 0;
    pmt::pmt_t d_frequency = pmt::PMT_NIL;
    clock::time_point d_next_report;
    receiver_status d_status;
    mutable std::mutex d_mutex;
};

receiver::sptr receiver::make(const plan &link, int cp_len, const std::string &method, int threads,
                              bool bytes, bool symbols, int effort, bool live, double rate_ratio)
{
    return gnuradio::make_block_sptr<receiver_impl>(link, cp_len, method, threads, bytes,
                                                    symbols ? DECLIP_KEEP_SYMBOLS : DECLIP_KEEP_NOTHING,
                                                    effort, live, rate_ratio);
}

receiver::sptr receiver::make_front_end(const plan &link, int cp_len, const std::string &method, int threads)
{
    return gnuradio::make_block_sptr<receiver_impl>(link, cp_len, method, threads, false, DECLIP_KEEP_BINS,
                                                    DECLIP_DEFAULT_EFFORT, false, 1);
}

} // namespace gr::declip
