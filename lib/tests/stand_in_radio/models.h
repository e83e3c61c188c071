// SPDX-License-Identifier: GPL-3.0-or-later
// What four radios' SoapySDR drivers offer, and where they differ.
#pragma once

#include <SoapySDR/Types.hpp>

#include <map>

struct gain_stage {
    std::string name;
    double least, most;
};

//! A radio's receiver or its sender. One with no antenna is not there.
struct path_model {
    std::string antenna;
    std::vector<gain_stage> gains;
    int bits = 0;
    size_t buffer = 0; //!< in samples. Only full ones are sent
    size_t queue = 0;  //!< full buffers that wait to be sent, and are lost at a stop
};

struct radio_model {
    path_model receiver, sender;
    SoapySDR::RangeList rates, bandwidths, frequencies;
    bool has_agc = false, starts_with_agc = false, has_dc_removal = false;
    bool gain_is_reduction = false; //!< and it is ignored while the AGC is on
    bool rate_sets_filter = false;
};

inline SoapySDR::RangeList only(const std::vector<double> &values)
{
    SoapySDR::RangeList ranges;
    for (double value : values)
        ranges.emplace_back(value, value);
    return ranges;
}

inline radio_model hackrf()
{
    radio_model model;
    model.receiver = {"TX/RX", {{"LNA", 0, 40}, {"AMP", 0, 14}, {"VGA", 0, 62}}, 8, 131072};
    model.sender = {"TX/RX", {{"VGA", 0, 47}, {"AMP", 0, 14}}, 8, 131072, 15 + 4}; // 4 are in libhackrf
    for (int mhz = 1; mhz <= 20; mhz++)
        model.rates.emplace_back(mhz * 1e6, mhz * 1e6);
    model.bandwidths =
        only({1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6, 20e6});
    model.frequencies = {{0, 7.25e9}};
    return model;
}

//! With the R820T tuner.
inline radio_model rtlsdr()
{
    radio_model model;
    model.receiver = {"RX", {{"TUNER", 0, 49.6}}, 8, 131072};
    model.rates = {{225001, 300000}, {900001, 3.2e6}};
    model.bandwidths = {{0, 8e6}};
    model.frequencies = {{24e6, 1764e6}};
    model.has_agc = true;
    return model;
}

inline radio_model pluto()
{
    radio_model model;
    model.receiver = {"A_BALANCED", {{"PGA", 0, 73}}, 12, 65536};
    model.sender = {"A", {{"PGA", 0, 89}}, 12, 4096, 4}; // libiio's four buffers
    model.rates = {{25e6 / 96, 61.44e6}};
    model.bandwidths = only({0.2e6, 1e6, 2e6, 3e6, 4e6, 5e6, 6e6, 7e6, 8e6, 9e6, 10e6});
    model.frequencies = {{70e6, 6e9}};
    model.has_agc = true;
    return model;
}

//! The RSP1A.
inline radio_model sdrplay()
{
    radio_model model;
    model.receiver = {"RX", {{"IFGR", 20, 59}, {"RFGR", 0, 9}}, 14, 65536};
    model.rates = only({62.5e3, 96e3, 125e3, 192e3, 250e3, 384e3, 500e3, 768e3, 1e6});
    model.rates.emplace_back(2e6, 10.66e6);
    model.bandwidths = only({0.2e6, 0.3e6, 0.6e6, 1.536e6, 5e6, 6e6, 7e6, 8e6});
    model.frequencies = {{1e3, 2e9}};
    model.has_agc = model.starts_with_agc = model.has_dc_removal = true;
    model.gain_is_reduction = model.rate_sets_filter = true;
    return model;
}

inline const std::map<std::string, radio_model> models = {
    {"hackrf", hackrf()}, {"rtlsdr", rtlsdr()}, {"pluto", pluto()}, {"sdrplay", sdrplay()}};
