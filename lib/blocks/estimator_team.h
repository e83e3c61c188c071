// SPDX-License-Identifier: GPL-3.0-or-later
// Estimators for each thread, with a method that can be switched while they run.
#pragma once

#include "core_handle.h"
#include "link_tags.h"

#include <map>
#include <mutex>

namespace gr::declip
{

class estimator_team
{
public:
    //! One thread's share.
    class member
    {
    public:
        member(const plan &link, const std::string &method);

        //! The estimator for a symbol clipped like this.
        declip_estimator *set_up_for(double clip_db, double peak_db, int oversampling);

        //! What the estimator that was last set up has learnt.
        std::optional<declip_curve> curve() const;

        std::vector<gr_complex> scratch; //!< fft_len bins

    private:
        struct tuned_estimator {
            core_handle<declip_estimator> core;
            std::pair<double, double> levels;
        };
        std::map<int, tuned_estimator> d_by_oversampling;
        const declip_estimator *d_latest = nullptr;
    };

    struct lineup {
        std::string method;
        bool is_oracle;
        bool learns; //!< then one member must see every symbol, in order
        std::vector<member> members;
    };

    estimator_team(const plan &link, const std::string &method, int threads);

    void set_method(const std::string &method);

    //! It stays usable whatever another thread sets meanwhile.
    std::shared_ptr<lineup> current() const { return std::atomic_load(&d_lineup); }

    declip_workers *workers() const { return d_workers.get(); }

private:
    const plan d_plan;
    const core_handle<declip_workers> d_workers;
    std::shared_ptr<lineup> d_lineup;
};

} // namespace gr::declip
