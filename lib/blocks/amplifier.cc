// SPDX-License-Identifier: GPL-3.0-or-later
// The Power Amplifier and the Predistorter, which run a model and its inverse in the same stream.
#include <gnuradio/declip/amplifier.h>
#include <gnuradio/declip/predistorter.h>

#include "amplifier_core.h"
#include "ports.h"

#include <atomic>
#include <cstring>

namespace gr::declip
{

//! The wide output is number `wide_port`, and any before it is at the input's rate.
template <typename Interface, size_t wide_port>
class amplifier_stream_block : public Interface
{
public:
    amplifier_stream_block(shared_amplifier model, const std::vector<gr_complex> &taps, int oversampling)
        : d_core(std::move(model), taps, oversampling), d_silence(d_core.delay), d_lead_in(d_core.delay)
    {
        this->set_tag_propagation_policy(block::TPP_DONT);
    }

    bool check_topology(int, int outputs) override
    {
        this->set_output_multiple(int(factor_of(outputs - 1)));
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        required[0] = d_owed && input_has_ended(*this, 0) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const bool is_ending = !available[0] && input_has_ended(*this, 0);
        const size_t count = std::min<size_t>(room / factor_of(outputs.size() - 1),
                                              is_ending ? d_lead_in + d_owed : available[0]);
        declip_amplifier_stream_set_bypass(d_core.stream.get(), d_is_bypassed);
        declip_amplifier_stream_execute(d_core.stream.get(), wide_port ? item(outputs[0], 1, 0) : nullptr,
                                        outputs.size() > wide_port ? item(outputs[wide_port], 1, 0) : nullptr,
                                        is_ending ? d_silence.data() : item(inputs[0], 1, 0), d_drive, count);
        if (!is_ending) {
            copy_tags(count, outputs.size());
            this->consume(0, int(count));
            d_owed += count;
        }

        const size_t dropped = std::min(count, d_lead_in), made = count - dropped;
        for (size_t port = 0; port < outputs.size(); port++) {
            if (dropped)
                std::memmove(outputs[port], item(outputs[port], factor_of(port), dropped),
                             made * factor_of(port) * sizeof(gr_complex));
            this->produce(int(port), int(made * factor_of(port)));
        }
        d_owed -= made;
        d_lead_in = is_ending && !d_owed ? d_core.delay : d_lead_in - dropped;
        return block::WORK_CALLED_PRODUCE;
    }

protected:
    std::atomic<float> d_drive{1};
    std::atomic<bool> d_is_bypassed{false};

private:
    size_t factor_of(size_t port) const { return port == wide_port ? d_core.factor : 1; }

    void copy_tags(size_t count, size_t ports)
    {
        this->get_tags_in_window(d_tags, 0, 0, count);
        for (size_t port = 0; port < ports; port++)
            for (tag_t tag : d_tags) {
                tag.offset = this->nitems_written(port) +
                             (d_owed + tag.offset - this->nitems_read(0)) * factor_of(port);
                this->add_item_tag(port, tag);
            }
    }

    const amplifier_core d_core;
    const std::vector<gr_complex> d_silence;
    size_t d_lead_in;  // outputs still to drop, which takes the core's delay away
    size_t d_owed = 0; // inputs whose outputs have not come yet
    std::vector<tag_t> d_tags;
};

class amplifier_impl : public amplifier_stream_block<amplifier, 1>
{
public:
    amplifier_impl(shared_amplifier model, double drive_db, const std::vector<gr_complex> &taps,
                   int oversampling)
        : block("amplifier", complex_ports(1, 1), complex_ports(1, 2)),
          amplifier_stream_block(std::move(model), taps, oversampling)
    {
        amplifier_impl::set_drive_db(drive_db);
    }

    void set_drive_db(double drive_db) override { d_drive = drive_of(drive_db); }
};

class predistorter_impl : public amplifier_stream_block<predistorter, 0>
{
public:
    predistorter_impl(shared_amplifier inverse, double peak, int interpolation, bool enabled)
        : block("predistorter", complex_ports(1, 1), complex_ports(1, 1)),
          amplifier_stream_block(std::move(inverse), {}, interpolation)
    {
        set_relative_rate(interpolation, 1);
        predistorter_impl::set_peak(peak);
        predistorter_impl::set_enabled(enabled);
    }

    void set_peak(double peak) override { d_drive = drive_for_peak(peak); }
    void set_enabled(bool enabled) override { d_is_bypassed = !enabled; }
};

amplifier::sptr amplifier::make(double drive_db, double smoothness, const std::vector<gr_complex> &curve,
                                const std::vector<gr_complex> &taps, int oversampling,
                                const std::string &file)
{
    return gnuradio::make_block_sptr<amplifier_impl>(
        file.empty() ? amplifier_of(smoothness, curve)
                     : create_amplifier(declip_amplifier_create_from_file, file.c_str()),
        drive_db, taps, oversampling);
}

predistorter::sptr predistorter::make(const std::string &file, double peak, int interpolation,
                                      double bandwidth, double sample_rate, bool enabled)
{
    require_range("interpolation", interpolation, 1, DECLIP_MAX_AMPLIFIER_OVERSAMPLING);
    const shared_amplifier model = create_amplifier(declip_amplifier_create_from_file, file.c_str());
    return gnuradio::make_block_sptr<predistorter_impl>(
        create_amplifier(declip_amplifier_create_inverse, model.get(), bandwidth / interpolation,
                         sample_rate * interpolation),
        peak, interpolation, enabled);
}

} // namespace gr::declip
