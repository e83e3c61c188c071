// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/core_handle.h"
#include "bound_class.h"

#include <gnuradio/declip/plan.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <mutex>

using namespace py::literals;
using namespace gr::declip;

template <typename Value>
using array_of = py::array_t<Value, py::array::c_style | py::array::forcecast>;
using complex_array = array_of<gr_complex>;

//! The rows of a two-dimensional array, usable without the GIL. A single row stands for every row.
template <typename Value>
class rows
{
public:
    //! Throws unless the array has rows of `width`, and either `count` of them or one.
    rows(const array_of<Value> &array, const char *name, size_t width, size_t count)
        : d_values(array.data()), d_stride(array.ndim() == 2 && array.shape(0) == 1 ? 0 : width)
    {
        if (array.ndim() != 2 || size_t(array.shape(1)) != width ||
            (d_stride && size_t(array.shape(0)) != count))
            throw py::value_error(py::str("{} has shape {}: it must be ({}, {})")
                                      .format(name, array.attr("shape"), count, width));
    }

    const Value *operator[](size_t row) const { return d_values + row * d_stride; }

private:
    const Value *d_values;
    size_t d_stride;
};

inline size_t row_count(const py::array &array)
{
    return array.ndim() ? array.shape(0) : 0;
}

inline void require_vector(const py::array &samples)
{
    if (samples.ndim() != 1)
        throw py::value_error(
            py::str("samples has shape {}: it must be one vector").format(samples.attr("shape")));
}

//! A new array, filled by fill(row, index) with the GIL released.
template <typename Value, typename Fill>
array_of<Value> fill_rows(size_t count, size_t width, Fill fill)
{
    array_of<Value> result({count, width});
    Value *values = result.mutable_data();
    py::gil_scoped_release unlocked;
    for (size_t i = 0; i < count; i++)
        fill(values + i * width, i);
    return result;
}

void bind_plan(py::module &module);
void bind_arrays(py::module &module);
void bind_measures(py::module &module);
void bind_streams(py::module &module);
void bind_codes(py::module &module);
void bind_packets(py::module &module);
void bind_amplifiers(py::module &module);
void bind_blocks(py::module &module);
