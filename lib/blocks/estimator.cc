// SPDX-License-Identifier: GPL-3.0-or-later
// The Estimator and the Recovery block, which differ only in where they start and stop.
#include <gnuradio/declip/estimator.h>
#include <gnuradio/declip/recovery.h>

#include "curve_port.h"
#include "estimator_team.h"
#include "plan_tags.h"
#include "ports.h"
#include "probe_tags.h"

#include <atomic>

namespace gr::declip
{
namespace
{

io_signature::sptr output_ports(const plan &link, bool variance, bool clip_signal)
{
    std::vector<int> sizes{int(link.fft_len() * sizeof(gr_complex))};
    if (variance)
        sizes.push_back(link.fft_len() * sizeof(float));
    if (clip_signal)
        sizes.push_back(link.grid_len() * sizeof(gr_complex));
    return ports_of_sizes(sizes);
}

// Clips found on a coarser grid keep their moments in time.
void spread_over_grid(gr_complex *samples, size_t length, size_t stride)
{
    for (size_t n = length; stride > 1 && n-- > 0;)
        samples[n] = n % stride ? 0 : samples[n / stride];
}

template <typename Interface>
class estimating_block : public Interface
{
    static constexpr bool is_whole_chain = std::is_same_v<Interface, recovery>;
    static constexpr int sent_port = is_whole_chain ? 1 : 2;

public:
    estimating_block(const plan &link, const std::string &method, float noise_power, int threads,
                     bool variance, bool clip_signal)
        : sync_block(is_whole_chain ? "recovery" : "estimator",
                     complex_ports(sent_port, sent_port + 1, link.fft_len()),
                     output_ports(link, variance, clip_signal)),
          d_plan(link), d_has_variance(variance), d_has_clip_signal(clip_signal),
          d_team(link, method, threads), d_link(link, this->d_logger), d_clip_db(link.clip_db())
    {
        estimating_block::set_noise_power(noise_power);
        use_roomy_buffers(*this, link.fft_len());
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        this->message_port_register_out(curve_port::name());
    }

    void set_method(const std::string &method) override { d_team.set_method(method); }
    std::string method() const override { return d_team.current()->method; }

    void set_noise_power(float noise_power) override
    {
        require_range("noise_power", noise_power, 0, FLT_MAX);
        d_noise_power = noise_power;
    }

    void set_clip_db(double clip_db) override
    {
        checked(declip_check_clip_db, clip_db);
        d_clip_db = clip_db;
    }

    std::optional<declip_curve> curve() const override { return d_curve.latest(); }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        check_inputs(*this, this->d_logger, &d_plan, is_whole_chain ? "Clip Recovery" : "Clip Estimator",
                     plan_part::carriers_and_clipping);
        const auto lineup = d_team.current();
        if (lineup->is_oracle && inputs.size() <= sent_port && !std::exchange(d_has_warned, true))
            this->d_logger->warn(
                "{} is an oracle, and the unclipped symbols are not connected: it corrects nothing",
                lineup->method);
        d_changes.update(*this, this->nitems_written(0), lineup->method, d_noise_power, d_clip_db);
        this->get_tags_in_window(d_tags, 0, 0, count);
        const auto &states = d_link.follow(d_tags, this->nitems_read(0), count);
        const auto job = [&](size_t worker, size_t i) {
            process(lineup->members[worker], states[i], inputs, outputs, i);
        };
        if (lineup->learns)
            for (int i = 0; i < count; i++)
                job(0, i);
        else
            run_on(d_team.workers(), count, job);
        d_curve.update(*this, lineup->members[0].curve());

        // The channel has been divided out, and copying its tags would be most of the work that is not
        // shared.
        for (const tag_t &tag : d_tags)
            for (size_t port = 0;
                 port < outputs.size() && tag.key != keys().channel && tag.key != keys().noise_power; port++)
                this->add_item_tag(port, tag);
        return count;
    }

private:
    void process(estimator_team::member &member, const link_state &state,
                 const gr_vector_const_void_star &inputs, gr_vector_void_star &outputs, size_t i) const
    {
        const size_t width = d_plan.fft_len();
        declip_estimator *core =
            member.set_up_for(state.clip_db.value_or(d_clip_db), state.peak_db, state.oversampling);
        declip_observation seen{item(inputs[0], width, i), state.channel,
                                state.noise_power.value_or(d_noise_power)};
        seen.sent = inputs.size() > sent_port ? item(inputs[sent_port], width, i) : nullptr;
        declip_estimate found{};
        found.variance = d_has_variance ? item<float>(outputs[1], width, i) : nullptr;
        found.clip_signal = d_has_clip_signal ? item(outputs.back(), d_plan.grid_len(), i) : nullptr;

        if constexpr (is_whole_chain) {
            declip_recover(core, item(outputs[0], width, i), &found, &seen);
        } else {
            std::transform(seen.received, seen.received + width, item(inputs[1], width, i),
                           member.scratch.begin(), std::plus<>());
            seen.received = member.scratch.data();
            seen.is_equalized = true;
            found.correction = item(outputs[0], width, i);
            declip_estimator_execute(core, &found, &seen);
        }
        if (found.clip_signal)
            spread_over_grid(found.clip_signal, d_plan.grid_len(),
                             d_plan.oversampling() / state.oversampling);
    }

    const plan d_plan;
    const bool d_has_variance, d_has_clip_signal;
    estimator_team d_team;
    link_tags d_link;
    curve_port d_curve;
    std::atomic<float> d_noise_power{0};
    std::atomic<double> d_clip_db;
    std::vector<tag_t> d_tags;
    restart_marker<std::string, float, double> d_changes;
    bool d_has_warned = false;
};

} // namespace

estimator::sptr estimator::make(const plan &link, const std::string &method, float noise_power, int threads,
                                bool variance, bool clip_signal)
{
    return gnuradio::make_block_sptr<estimating_block<estimator>>(link, method, noise_power, threads,
                                                                  variance, clip_signal);
}

recovery::sptr recovery::make(const plan &link, const std::string &method, float noise_power, int threads,
                              bool variance, bool clip_signal)
{
    return gnuradio::make_block_sptr<estimating_block<recovery>>(link, method, noise_power, threads, variance,
                                                                 clip_signal);
}

} // namespace gr::declip
