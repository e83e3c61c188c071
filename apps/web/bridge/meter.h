// SPDX-License-Identifier: GPL-3.0-or-later
// The meter of `gr_declip papr`, with its defaults.
#pragma once

#include "handles.h"

#include <declip/analytic.h>

//! Measures each sample's true peak, with the idle gate. A real signal is taken by its envelope.
class recording_meter
{
public:
    explicit recording_meter(bool is_real)
        : d_analytic(is_real ? create(declip_analytic_create, declip_analytic_destroy) : nullptr)
    {
    }

    void push(const val &array)
    {
        const std::vector<float> values = floats_of(array);
        if (!d_analytic)
            return measure(reinterpret_cast<const declip_complex *>(values.data()), values.size() / 2);
        complex_vector samples(values.size() + DECLIP_ANALYTIC_HELD);
        measure(samples.data(),
                declip_analytic_execute(d_analytic.get(), samples.data(), values.data(), values.size()));
    }

    val finish()
    {
        complex_vector rest(DECLIP_ANALYTIC_HELD);
        if (d_analytic)
            measure(rest.data(), declip_analytic_flush(d_analytic.get(), rest.data()));
        declip_papr_meter_flush(d_meter.get());
        val reading = papr_reading(d_meter.get(), 1);
        reading.set("ungated_papr_db", declip_papr_meter_ungated_level(d_meter.get(), 1e-3));
        reading.set("ungated_peak_db", declip_papr_meter_summary(d_meter.get()).ungated_peak_db);
        return reading;
    }

private:
    static constexpr int oversampling = 8;

    void measure(const declip_complex *samples, size_t count)
    {
        declip_papr_meter_push(d_meter.get(), samples, count);
    }

    const handle<declip_analytic> d_analytic;
    const handle<declip_papr_meter> d_meter = papr_meter_of({0, oversampling, true});
};
