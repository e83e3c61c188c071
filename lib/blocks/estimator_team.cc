// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimator_team.h"

namespace gr::declip
{

estimator_team::member::member(const plan &link, const std::string &method) : scratch(link.fft_len())
{
    for (const plan &variant : link.coarser_grids())
        d_by_oversampling.emplace(
            variant.oversampling(),
            tuned_estimator{create_estimator(variant.core(), method), {link.clip_db(), link.peak_db()}});
}

declip_estimator *estimator_team::member::set_up_for(double clip_db, double peak_db, int oversampling)
{
    tuned_estimator &estimator = d_by_oversampling.at(oversampling);
    if (std::pair(clip_db, peak_db) != estimator.levels)
        declip_estimator_set_levels(estimator.core.get(), clip_db, peak_db, nullptr);
    estimator.levels = {clip_db, peak_db};
    d_latest = estimator.core.get();
    return estimator.core.get();
}

std::optional<declip_curve> estimator_team::member::curve() const
{
    return d_latest ? curve_if(declip_estimator_curve, d_latest) : std::nullopt;
}

estimator_team::estimator_team(const plan &link, const std::string &method, int threads)
    : d_plan(link), d_workers(create(declip_workers_create, declip_workers_destroy, threads))
{
    set_method(method);
}

void estimator_team::set_method(const std::string &method)
{
    auto next = std::make_shared<lineup>();
    next->method = method;
    declip_estimator *first = next->members.emplace_back(d_plan, method)
                                  .set_up_for(d_plan.clip_db(), d_plan.peak_db(), d_plan.oversampling());
    next->is_oracle = declip_estimator_method(first)->is_oracle;
    next->learns = declip_estimator_learns(first);
    while (!next->learns && next->members.size() < declip_workers_count(workers()))
        next->members.emplace_back(d_plan, method);
    std::atomic_store(&d_lineup, next);
}

} // namespace gr::declip
