// SPDX-License-Identifier: GPL-3.0-or-later
// The C core from C++: its objects free themselves, and its errors become exceptions.
#pragma once

#include <declip/estimator.h>
#include <declip/workers.h>

#include <cfloat>
#include <climits>
#include <cstdio>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

namespace gr::declip
{

template <typename Object>
using core_handle = std::unique_ptr<Object, void (*)(Object *)>;

//! Calls a core function whose last argument is its error, and throws if it returns NULL, false or 0.
template <typename Function, typename... Arguments>
auto checked(Function function, Arguments &&...arguments)
{
    declip_error error{};
    auto result = function(std::forward<Arguments>(arguments)..., &error);
    if (!result)
        throw std::invalid_argument(error.message);
    return result;
}

//! For example create(declip_clipper_create, declip_clipper_destroy, plan.core()).
template <typename Object, typename Function, typename... Arguments>
core_handle<Object> create(Function function, void (*destroy)(Object *), Arguments &&...arguments)
{
    return {checked(function, std::forward<Arguments>(arguments)...), destroy};
}

//! Throws, naming the value, unless it lies from `least` to `most`.
inline void require_range(const std::string &name, double value, double least, double most)
{
    if (value >= least && value <= most)
        return;
    char fault[96];
    std::snprintf(fault, sizeof fault,
                  most < INT_MAX ? " is %.9g: it must be %.9g to %.9g" : " is %.9g: it must be %.9g or more",
                  value, least, most);
    throw std::invalid_argument(name + fault);
}

//! From text such as "wpal:refit=ls".
inline declip_estimator_options parse_method(const std::string &method)
{
    declip_estimator_options options;
    checked(declip_estimator_options_parse, &options, method.c_str());
    return options;
}

inline core_handle<declip_estimator> create_estimator(const declip_plan *plan, const std::string &method)
{
    const declip_estimator_options options = parse_method(method);
    return create(declip_estimator_create, declip_estimator_destroy, plan, &options);
}

//! For example curve_if(declip_estimator_curve, estimator).
template <typename Function, typename Object>
std::optional<declip_curve> curve_if(Function function, const Object *object)
{
    declip_curve curve;
    return function(object, &curve) ? std::optional(curve) : std::nullopt;
}

//! Calls job(worker, index), which must not throw, for each index below `count`.
template <typename Job>
void run_on(declip_workers *workers, size_t count, Job job)
{
    const auto call = [](void *context, size_t worker, size_t index) {
        (*static_cast<Job *>(context))(worker, index);
    };
    declip_workers_run(workers, call, &job, count);
}

} // namespace gr::declip
