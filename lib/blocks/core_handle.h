// SPDX-License-Identifier: GPL-3.0-or-later
// The C core from C++: its objects free themselves, and its errors become exceptions.
#pragma once

#include <declip/common.h>

#include <memory>
#include <stdexcept>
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

} // namespace gr::declip
