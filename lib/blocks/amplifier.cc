// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/declip/amplifier.h>

#include "amplifier_core.h"
#include "ports.h"

#include <atomic>
#include <cstring>

namespace gr::declip
{

class amplifier_impl : public amplifier
{
public:
    amplifier_impl(double drive_db, double smoothness, const std::vector<gr_complex> &curve,
                   const std::vector<gr_complex> &taps, int oversampling)
        : block("amplifier", complex_ports(1, 1), complex_ports(1, 2)),
          d_core(smoothness, curve, taps, oversampling), d_factors{1, size_t(oversampling)},
          d_silence(d_core.delay), d_drive(drive_of(drive_db)), d_lead_in(d_core.delay)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_drive_db(double drive_db) override { d_drive = drive_of(drive_db); }

    bool check_topology(int, int outputs) override
    {
        set_output_multiple(int(d_factors[outputs > 1]));
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        required[0] = d_owed && input_has_ended(*this, 0) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const bool has_wide = outputs.size() > 1, is_ending = !available[0] && input_has_ended(*this, 0);
        const size_t count =
            std::min<size_t>(room / d_factors[has_wide], is_ending ? d_lead_in + d_owed : available[0]);
        declip_amplifier_stream_execute(d_core.stream.get(), item(outputs[0], 1, 0),
                                        has_wide ? item(outputs[1], 1, 0) : nullptr,
                                        is_ending ? d_silence.data() : item(inputs[0], 1, 0), d_drive, count);
        if (!is_ending) {
            copy_tags(count, outputs.size());
            consume(0, int(count));
            d_owed += count;
        }

        const size_t dropped = std::min(count, d_lead_in), made = count - dropped;
        for (size_t port = 0; port < outputs.size(); port++) {
            if (dropped)
                std::memmove(outputs[port], item(outputs[port], d_factors[port], dropped),
                             made * d_factors[port] * sizeof(gr_complex));
            produce(int(port), int(made * d_factors[port]));
        }
        d_owed -= made;
        d_lead_in = is_ending && !d_owed ? d_core.delay : d_lead_in - dropped;
        return WORK_CALLED_PRODUCE;
    }

private:
    void copy_tags(size_t count, size_t ports)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        for (size_t port = 0; port < ports; port++)
            for (tag_t tag : d_tags) {
                tag.offset = nitems_written(port) + (d_owed + tag.offset - nitems_read(0)) * d_factors[port];
                add_item_tag(port, tag);
            }
    }

    const amplifier_core d_core;
    const size_t d_factors[2]; // of each output's rate
    const std::vector<gr_complex> d_silence;
    std::atomic<float> d_drive;
    size_t d_lead_in;  // outputs still to drop, which takes the core's delay away
    size_t d_owed = 0; // inputs whose outputs have not come yet
    std::vector<tag_t> d_tags;
};

amplifier::sptr amplifier::make(double drive_db, double smoothness, const std::vector<gr_complex> &curve,
                                const std::vector<gr_complex> &taps, int oversampling)
{
    return gnuradio::make_block_sptr<amplifier_impl>(drive_db, smoothness, curve, taps, oversampling);
}

} // namespace gr::declip
