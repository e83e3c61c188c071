// SPDX-License-Identifier: GPL-3.0-or-later
// Plans, and the lists that the core keeps: constellations, methods and kernel sets.
#include "bindings.h"

#include <declip/constellation.h>
#include <declip/estimator.h>
#include <declip/mapping.h>
#include <declip/placement.h>

namespace
{

using carrier_list = std::optional<std::vector<int>>;

// To the core, NULL means "the default", and so an empty list needs some other address.
template <typename Value>
const Value *address_of(const std::vector<Value> &values)
{
    static const Value nothing{};
    return values.empty() ? &nothing : values.data();
}

plan make_plan(int fft_len, const carrier_list &data, const carrier_list &reserved,
               const std::vector<int> &pilots, const std::vector<gr_complex> &pilot_symbols,
               const std::vector<gr_complex> &points, double clip_db, int oversampling,
               const std::vector<double> &zeta, std::optional<double> peak_db)
{
    if (pilots.size() != pilot_symbols.size())
        throw py::value_error(py::str("pilot_symbols has {} values, for {} pilot carriers")
                                  .format(pilot_symbols.size(), pilots.size()));
    return plan({fft_len, data ? address_of(*data) : nullptr, data ? data->size() : 0,
                 reserved ? address_of(*reserved) : nullptr, reserved ? reserved->size() : 0, pilots.data(),
                 pilot_symbols.data(), pilots.size(), address_of(points), points.size(), clip_db,
                 oversampling, zeta.data(), zeta.size(), peak_db.value_or(0)});
}

std::optional<double> peak_db_of(const plan &p)
{
    return p.peak_db() ? std::optional(p.peak_db()) : std::nullopt;
}

py::tuple state_of(const plan &p)
{
    return py::make_tuple(p.fft_len(), p.data_carriers(), p.reserved_carriers(), p.pilot_carriers(),
                          p.pilot_symbols(), p.constellation(), p.clip_db(), p.oversampling(), p.zeta(),
                          peak_db_of(p));
}

py::str plan_repr(const plan &p)
{
    const auto &options = p.options();
    return py::str("<plan: {} bins, {} data, {} reserved, {} pilots, {} points, clipped at {:.2f} dB "
                   "({:.2f} sigma), {}x{}>")
        .format(p.fft_len(), options.data_count, options.reserved_count, options.pilot_count,
                options.point_count, p.clip_db(), declip_db_to_sigmas(p.clip_db()), p.oversampling(),
                p.peak_db() ? py::str(", peaks held to {:.2f} dB").format(p.peak_db()) : py::str());
}

std::vector<std::string> list_names(const char *(*name_at)(size_t))
{
    std::vector<std::string> names;
    while (const char *name = name_at(names.size()))
        names.emplace_back(name);
    return names;
}

std::vector<gr_complex> constellation_points(const std::string &name)
{
    std::vector<gr_complex> points(256);
    points.resize(checked(declip_constellation_points, points.data(), name.c_str()));
    return points;
}

std::vector<int> place_reserved(size_t count, int fft_len, const carrier_list &candidates, bool search,
                                uint64_t seed)
{
    std::vector<int> chosen(std::min<size_t>(count, DECLIP_MAX_FFT_LEN));
    checked(declip_place_reserved, chosen.data(), count, fft_len,
            candidates ? address_of(*candidates) : nullptr, candidates ? candidates->size() : 0,
            search ? DECLIP_PLACE_LOW_COHERENCE : DECLIP_PLACE_RANDOM, seed);
    return chosen;
}

std::vector<declip_method_info> list_methods()
{
    std::vector<declip_method_info> methods;
    while (const auto *info = declip_method_at(methods.size()))
        methods.push_back(*info);
    return methods;
}

declip_method_info resolve_method(const plan &p, const std::string &method)
{
    return *declip_estimator_method(create_estimator(p.core(), method).get());
}

} // namespace

void bind_plan(py::module &module)
{
    bound_class<plan>(module, "Plan", "Describes a link. declip.plan() makes one.")
        .attribute("fft_len", &plan::fft_len)
        .attribute("data_carriers", &plan::data_carriers)
        .attribute("reserved_carriers", &plan::reserved_carriers)
        .attribute("pilot_carriers", &plan::pilot_carriers)
        .attribute("pilot_symbols", &plan::pilot_symbols)
        .attribute("constellation", &plan::constellation)
        .attribute("clip_db", &plan::clip_db)
        .attribute("oversampling", &plan::oversampling)
        .attribute("zeta", &plan::zeta, "Digital clipping's steps; none for peak suppression.")
        .attribute("peak_db", &peak_db_of, "The most true PAPR, or None with no second stage.")
        .attribute("grid_len", &plan::grid_len, "Time samples in a symbol on the clipper's grid.")
        .attribute("mean_power", &plan::mean_power, "Of an unclipped time sample.")
        .attribute(
            "clip_level", [](const plan &p) { return declip_plan_clip_level(p.core(), p.clip_db()); },
            "The threshold as an amplitude.")
        .attribute("bits_per_point", [](const plan &p) { return declip_bits_per_point(p.core()); })
        .method(
            "noise_power",
            +[](const plan &p, double snr_db) { return declip_plan_noise_power(p.core(), snr_db); },
            "snr_db"_a, "The variance of one received bin at this SNR.")
        .method("__repr__", &plan_repr)
        .method(
            "__reduce__", +[](const plan &p) { return py::make_tuple(py::type::of<plan>(), state_of(p)); })
        .def(py::init(&make_plan), "fft_len"_a, "data_carriers"_a, "reserved_carriers"_a, "pilot_carriers"_a,
             "pilot_symbols"_a, "constellation"_a, "clip_db"_a, "oversampling"_a, "zeta"_a,
             "peak_db"_a = py::none())
        .def(
            "__eq__", [](const plan &a, const plan &b) { return state_of(a).equal(state_of(b)); },
            py::is_operator());

    bound_class<declip_method_info>(module, "Method")
        .attribute("name", &declip_method_info::name)
        .attribute("summary", &declip_method_info::summary)
        .attribute("options", [](const declip_method_info &m) { return py::str(m.options).attr("split")(); })
        .attribute("is_oracle", &declip_method_info::is_oracle)
        .method(
            "__repr__",
            +[](const declip_method_info &m) { return py::str("<{}: {}>").format(m.name, m.summary); });

    module.attr("version") = declip_version();
    module.def("methods", &list_methods, "The recovery methods.");
    module.def("resolve_method", &resolve_method, "plan"_a, "method"_a = "auto",
               "The method that this text names. Raises ValueError if it does not suit the plan.");
    module.def(
        "constellations", [] { return list_names(declip_constellation_name); }, "The built-in names.");
    module.def("constellation_points", &constellation_points, "name"_a,
               "A built-in constellation, by label.");
    module.def("kernels_in_use", [] { return checked(declip_kernels_in_use); });
    module.def("kernels_available", [] { return list_names(declip_kernels_available); });
    module.def("sigmas_to_db", &declip_sigmas_to_db, "gamma_over_sigma"_a,
               "The paper's threshold as a clip_db.");
    module.def("db_to_sigmas", &declip_db_to_sigmas, "clip_db"_a, "A clip_db as the paper's threshold.");
    module.def("place_reserved", &place_reserved);
    module.def(
        "coherence",
        [](int fft_len, const std::vector<int> &carriers) {
            return declip_coherence(fft_len, carriers.data(), carriers.size());
        },
        "fft_len"_a, "carriers"_a, "The largest correlation between two samples as these carriers see them.");
}
