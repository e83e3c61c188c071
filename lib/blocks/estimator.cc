// SPDX-License-Identifier: GPL-3.0-or-later
// The Estimator and the Recovery block, which differ only in where they start and stop.
#include <gnuradio/declip/estimator.h>
#include <gnuradio/declip/recovery.h>

#include "core_handle.h"
#include "curve_port.h"
#include "link_tags.h"
#include "plan_tags.h"
#include "ports.h"

#include <atomic>
#include <map>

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

//! One thread's estimators: one for each oversampling that a tag may name.
class estimator_set
{
public:
    estimator_set(const plan &link, const std::string &method) : scratch(link.fft_len())
    {
        for (const plan &variant : link.coarser_grids())
            d_tuned.emplace(variant.oversampling(), tuned{create_estimator(variant.core(), method),
                                                          {link.clip_db(), link.peak_db()}});
    }

    declip_estimator *set_up_for(double clip_db, double peak_db, int oversampling)
    {
        auto &[core, levels] = d_tuned.at(oversampling);
        if (levels != std::pair(clip_db, peak_db))
            declip_estimator_set_levels(core.get(), clip_db, peak_db, nullptr);
        levels = {clip_db, peak_db};
        return core.get();
    }

    const declip_estimator *at(int oversampling) const { return d_tuned.at(oversampling).core.get(); }

    std::vector<gr_complex> scratch; //!< fft_len bins

private:
    struct tuned {
        core_handle<declip_estimator> core;
        std::pair<double, double> levels;
    };
    std::map<int, tuned> d_tuned;
};

//! A method, with a set for each thread. One that learns has one, which must see every symbol in order.
struct lineup {
    lineup(const plan &link, const std::string &text, size_t threads) : method(text)
    {
        const declip_estimator *first = sets.emplace_back(link, method).at(link.oversampling());
        is_oracle = declip_estimator_method(first)->is_oracle;
        for (size_t count = declip_estimator_learns(first) ? 1 : threads; sets.size() < count;)
            sets.emplace_back(link, method);
    }

    const std::string method;
    bool is_oracle;
    std::vector<estimator_set> sets;
};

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
          d_workers(create(declip_workers_create, declip_workers_destroy, threads)), d_link(*this, link),
          d_clip_db(link.clip_db())
    {
        estimating_block::set_method(method);
        estimating_block::set_noise_power(noise_power);
        use_roomy_buffers(*this, link.fft_len());
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        this->message_port_register_out(curve_port::name());
    }

    void set_method(const std::string &method) override
    {
        const size_t threads = declip_workers_count(d_workers.get());
        std::atomic_store(&d_lineup, std::make_shared<lineup>(d_plan, method, threads));
    }

    std::string method() const override { return std::atomic_load(&d_lineup)->method; }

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
        check_inputs(*this, &d_plan, is_whole_chain ? "Clip Recovery" : "Clip Estimator",
                     plan_part::carriers_and_clipping);
        const auto team = std::atomic_load(&d_lineup);
        if (team->is_oracle && inputs.size() <= sent_port && !std::exchange(d_has_warned, true))
            warn(*this,
                 team->method +
                     " is an oracle, and the unclipped symbols are not connected: it corrects nothing");
        d_changes.update(*this, this->nitems_written(0), team->method, d_noise_power, d_clip_db);
        const auto &states = d_link.follow(count);
        const auto job = [&](size_t worker, size_t i) {
            process(team->sets[worker], states[i], inputs, outputs, i);
        };
        if (team->sets.size() == 1)
            for (int i = 0; i < count; i++)
                job(0, i);
        else
            run_on(d_workers.get(), count, job);
        d_curve.update(*this, curve_if(declip_estimator_curve, team->sets[0].at(states.back().oversampling)));

        // Copying the channel's tags would be most of the work that is not shared.
        for (const tag_t &tag : d_link.found())
            for (size_t port = 0; port < outputs.size() && !link_tags::tells_of_channel(tag); port++)
                this->add_item_tag(port, tag);
        return count;
    }

private:
    void process(estimator_set &own, const link_state &state, const gr_vector_const_void_star &inputs,
                 gr_vector_void_star &outputs, size_t i) const
    {
        const size_t width = d_plan.fft_len();
        declip_estimator *core =
            own.set_up_for(state.clip_db.value_or(d_clip_db), state.peak_db, state.oversampling);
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
                           own.scratch.begin(), std::plus<>());
            seen.received = own.scratch.data();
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
    const core_handle<declip_workers> d_workers;
    std::shared_ptr<lineup> d_lineup;
    link_tags d_link;
    curve_port d_curve;
    std::atomic<float> d_noise_power{0};
    std::atomic<double> d_clip_db;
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
