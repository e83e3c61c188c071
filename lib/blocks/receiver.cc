// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/receiver.h>

#include "frame_reader.h"
#include "link_tags.h"
#include "output_queue.h"
#include "ports.h"

#include <chrono>
#include <mutex>

namespace gr::declip
{
namespace
{

using clock = std::chrono::steady_clock;
using keeping = frame_reader::keeping;

constexpr std::chrono::milliseconds report_period{200};
constexpr int wanted_input = 1 << 18;

std::vector<int> output_sizes(const plan &link, bool bytes, keeping kept)
{
    std::vector<int> sizes(bytes, 1);
    if (kept != keeping::payload)
        sizes.push_back(link.fft_len() * sizeof(gr_complex));
    return sizes;
}

} // namespace

class receiver_impl : public receiver
{
public:
    receiver_impl(const plan &link, int cp_len, const std::string &method, int threads, bool bytes,
                  keeping kept)
        : block(kept == keeping::bins ? "front_end" : "receiver", complex_ports(1, 1),
                ports_of_sizes(output_sizes(link, bytes, kept))),
          d_width(link.fft_len()), d_has_bytes(bytes), d_kept(kept),
          d_reader(link, cp_len, method, threads, kept)
    {
        for (int size : output_sizes(link, bytes, kept))
            d_queues.emplace_back(size);
        d_status = {-INFINITY, NAN};
        message_port_register_out(d_pdu_port);
        message_port_register_out(d_status_port);
        set_tag_propagation_policy(TPP_DONT);
        if (kept != keeping::payload)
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

    void set_method(const std::string &method) override { d_reader.set_method(method); }

    receiver_status status() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_status;
    }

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

    int read(const gr_complex *samples, int available)
    {
        const auto handler = [this](const read_frame &frame) { deliver(frame); };
        const int taken =
            int(d_reader.push(samples, available - !input_has_ended(*this, available), handler));
        if (taken == available)
            d_reader.flush(handler);

        const declip_finder_status now = d_reader.status();
        const receiver_status status{now.level_db,   now.snr_db,      now.carrier_offset,
                                     d_drift_ppm,    now.frames_seen, now.bad_headers + d_bad_payloads,
                                     now.frames_lost};
        {
            const std::lock_guard guard(d_mutex);
            d_status = status;
        }
        if (taken == available || clock::now() >= d_next_report)
            report(status);
        return taken;
    }

    void report(const receiver_status &status)
    {
        d_next_report = clock::now() + report_period;
        message_port_pub(d_status_port,
                         dictionary({{"level_db", pmt::from_double(status.level_db)},
                                     {"snr_db", pmt::from_double(status.snr_db)},
                                     {"carrier_offset", pmt::from_double(status.carrier_offset)},
                                     {"drift_ppm", pmt::from_double(status.drift_ppm)},
                                     {"frames_seen", pmt::from_uint64(status.frames_seen)},
                                     {"frames_failed", pmt::from_uint64(status.frames_failed)},
                                     {"frames_lost", pmt::from_uint64(status.frames_lost)}}));
    }

    void tag_next(size_t port, const pmt::pmt_t &key, const pmt::pmt_t &value)
    {
        add_item_tag(port, nitems_written(port) + d_queues[port].size(), key, value);
    }

    void deliver(const read_frame &frame)
    {
        d_drift_ppm = frame.drift_ppm;
        d_bad_payloads += frame.has_failed;
        if (frame.has_payload) {
            const pmt::pmt_t place = dictionary({{"offset", pmt::from_uint64(frame.found->offset)}});
            message_port_pub(d_pdu_port, make_pdu(frame.found->header, frame.payload, place));
        }
        if (frame.has_payload && d_has_bytes) {
            tag_next(0, pmt::mp("packet_len"), pmt::from_long(long(frame.payload.size())));
            d_queues[0].append(frame.payload.data(), frame.payload.size());
        }
        if (d_kept != keeping::payload) {
            tag_vectors(d_queues.size() - 1, *frame.found);
            d_queues.back().append(frame.vectors.data(), frame.found->symbols);
        }
    }

    void tag_vectors(size_t port, const declip_frame &frame)
    {
        uint8_t header[DECLIP_HEADER_BYTES];
        declip_frame_header_write(header, &frame.header);
        tag_next(port, keys().header, pmt::init_u8vector(sizeof header, header));
        tag_next(port, keys().clip_db, pmt::from_double(frame.header.clip_db));
        if (frame.header.is_pattern)
            tag_next(port, keys().pattern_index, pmt::from_uint64(declip_frame_pattern_index(&frame.header)));
        if (d_kept == keeping::bins) {
            tag_next(port, keys().channel, pmt::init_c32vector(d_width, frame.channel));
            tag_next(port, keys().noise_power, pmt::from_double(frame.noise_power));
        }
    }

    const pmt::pmt_t d_pdu_port = pmt::mp("pdus"), d_status_port = pmt::mp("status");
    const size_t d_width;
    const bool d_has_bytes;
    const keeping d_kept;
    frame_reader d_reader;
    std::vector<output_queue> d_queues;
    uint64_t d_bad_payloads = 0;
    double d_drift_ppm = 0;
    clock::time_point d_next_report;
    receiver_status d_status;
    mutable std::mutex d_mutex;
};

receiver::sptr receiver::make(const plan &link, int cp_len, const std::string &method, int threads,
                              bool bytes, bool symbols)
{
    return gnuradio::make_block_sptr<receiver_impl>(link, cp_len, method, threads, bytes,
                                                    symbols ? keeping::symbols : keeping::payload);
}

receiver::sptr receiver::make_front_end(const plan &link, int cp_len, const std::string &method, int threads)
{
    return gnuradio::make_block_sptr<receiver_impl>(link, cp_len, method, threads, false, keeping::bins);
}

} // namespace gr::declip
