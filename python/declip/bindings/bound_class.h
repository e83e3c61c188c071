// SPDX-License-Identifier: GPL-3.0-or-later
// Each C++ signature that pybind11 meets adds a tenth of a second to the build. Here it sees a method's
// object and result as plain Python objects, so all the methods that take the same arguments share one
// signature.
#pragma once

#include <gnuradio/basic_block.h>
#include <pybind11/pybind11.h>

#include <functional>

namespace py = pybind11;

template <typename... Arguments>
struct erased_method {
    //! The copy of `callee` lasts as long as the process, as the class does.
    template <typename Class, typename Callee>
    static erased_method of(Callee callee)
    {
        return {run<Class, Callee>, new Callee(callee)};
    }

    //! A block may be waiting for its lock, so its methods run without the GIL.
    template <typename Class, typename Callee>
    static py::object run(const void *callee, py::handle self, Arguments... arguments)
    {
        using result = std::invoke_result_t<Callee, Class &, Arguments...>;
        constexpr bool is_python = std::is_convertible_v<result, py::object>;
        constexpr bool unlocks = std::is_base_of_v<gr::basic_block, Class> && !is_python;
        Class &object = self.cast<Class &>();
        const auto call = [&]() -> result {
            [[maybe_unused]] std::conditional_t<unlocks, py::gil_scoped_release, bool> unlocked;
            return std::invoke(*static_cast<const Callee *>(callee), object, arguments...);
        };
        if constexpr (std::is_void_v<result>) {
            call();
            return py::none();
        } else if constexpr (is_python) {
            return call();
        } else {
            return py::cast(call());
        }
    }

    py::object operator()(py::handle self, Arguments... given) const
    {
        return runner(callee, self, given...);
    }

    py::object (*runner)(const void *, py::handle, Arguments...);
    const void *callee;
};

// Only their types are used: they find the arguments of a method, or of a function of the object.
template <typename Result, typename Class, typename... Arguments>
erased_method<Arguments...> erased_type(Result (Class::*)(Arguments...));
template <typename Result, typename Class, typename... Arguments>
erased_method<Arguments...> erased_type(Result (Class::*)(Arguments...) const);
template <typename Result, typename Object, typename... Arguments>
erased_method<Arguments...> erased_type(Result (*)(Object, Arguments...));

//! One with no docstring gets an empty one, and so the same signature.
template <typename Erased, typename... Extras>
void add_method(py::handle type, const char *name, Erased erased, Extras... extras)
{
    if constexpr ((std::is_same_v<Extras, const char *> || ...))
        py::setattr(type, name, py::cpp_function(erased, py::name(name), py::is_method(type), extras...));
    else
        add_method(type, name, erased, extras..., "");
}

inline void add_attribute(py::handle type, const char *name, erased_method<> get, const char *doc)
{
    const py::handle property(reinterpret_cast<PyObject *>(&PyProperty_Type));
    type.attr(name) = property(py::cpp_function(get), py::none(), py::none(), doc);
}

template <typename Class, typename... Options>
struct bound_class : py::class_<Class, Options...> {
    bound_class(py::handle scope, const char *name, const char *doc = "")
        : bound_class::class_(scope, name, doc)
    {
    }

    //! A read-only one. `get` is a field, a method, or a function of the object.
    template <typename Get>
    bound_class &attribute(const char *name, Get get, const char *doc = "")
    {
        add_attribute(*this, name, erased_method<>::of<Class>(get), doc);
        return *this;
    }

    //! The `extras` are the arguments' names and the docstring.
    template <typename Callee, typename... Extras>
    bound_class &method(const char *name, Callee callee, Extras... extras)
    {
        const auto erased = decltype(erased_type(callee))::template of<Class>(callee);
        add_method(*this, name, erased, extras...);
        return *this;
    }
};
