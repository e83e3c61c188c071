// SPDX-License-Identifier: GPL-3.0-or-later
#include <declip/error_meter.h>

// Boost takes long to read, and none of these parts is used.
#define BOOST_MATH_NO_LEXICAL_CAST
#define BOOST_MATH_NO_LONG_DOUBLE_MATH_FUNCTIONS
#define BOOST_MATH_DISABLE_FLOAT128
#include <boost/math/special_functions/beta.hpp>

#include <algorithm>

namespace
{

namespace policies = boost::math::policies;

// This is called from C, so Boost must not throw. Doubles are precise enough.
using quiet =
    policies::policy<policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
                     policies::overflow_error<policies::ignore_error>,
                     policies::evaluation_error<policies::ignore_error>>;

// The variance of a group's errors, over what independent trials would give.
double design_effect(const declip_error_count &count)
{
    if (count.groups < 2 || count.errors == 0 || count.errors >= count.trials)
        return 1;
    const double groups = count.groups, mean = count.errors / groups;
    const double variance = (count.squared_errors - groups * mean * mean) / (groups - 1);
    return std::max(1.0, variance / (mean * (1 - double(count.errors) / count.trials)));
}

} // namespace

void declip_error_interval(const declip_error_count *count, double *low, double *high)
{
    const double effect = design_effect(*count), wrong = count->errors / effect;
    const double right = (count->trials - std::min(count->errors, count->trials)) / effect;
    *low = wrong > 0 ? boost::math::ibeta_inv(wrong, right + 1, 0.025, quiet()) : 0;
    *high = right > 0 ? boost::math::ibeta_inv(wrong + 1, right, 0.975, quiet()) : 1;
}
