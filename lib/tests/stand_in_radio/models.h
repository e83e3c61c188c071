// SPDX-License-Identifier: GPL-3.0-or-later
// What six radios' SoapySDR drivers offer, and where they differ.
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
    size_t buffer = 0;          //!< in samples. Only full ones are sent or delivered
    size_t queue = 0;           //!< full buffers that may wait. A sender's are lost at a stop
    const char *mark = nullptr; //!< what it logs when it slips. Without one it says nothing at all
};

struct radio_model {
    path_model receiver, sender;
    SoapySDR::RangeList rates, bandwidths, frequencies;
    bool has_agc = false, starts_with_agc = false, has_dc_removal = false;
    bool gain_is_reduction = false; //!< and it is ignored while the AGC is on
    bool rate_sets_filter = false;
    bool shares_gain_badly =
        false; //!< a HackRF's highest gains pass the limit of its VGA, which stays as it was
    bool gain_is_absolute = false; //!< the overall gain does not count from 0
    bool stop_throws_if_gone = false;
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
    model.receiver = {"TX/RX", {{"LNA", 0, 40}, {"AMP", 0, 14}, {"VGA", 0, 62}}, 8, 131072, 15, "O"};
    model.sender = {"TX/RX", {{"VGA", 0, 47}, {"AMP", 0, 14}}, 8, 131072, 15 + 4}; // 4 are in libhackrf
    for (int mhz = 1; mhz <= 20; mhz++)
        model.rates.emplace_back(mhz * 1e6, mhz * 1e6);
    model.bandwidths =
        only({1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6, 20e6});
    model.frequencies = {{0, 7.25e9}};
    model.shares_gain_badly = true;
    return model;
}

//! With the R820T tuner.
inline radio_model rtlsdr()
{
    radio_model model;
    model.receiver = {"RX", {{"TUNER", 0, 49.6}}, 8, 131072, 15, "O"};
    model.rates = {{225001, 300000}, {900001, 3.2e6}};
    model.bandwidths = {{0, 8e6}};
    model.frequencies = {{24e6, 1764e6}};
    model.has_agc = true;
    return model;
}

inline radio_model pluto()
{
    radio_model model;
    model.receiver = {"A_BALANCED", {{"PGA", 0, 73}}, 12, 65536, 4};
    model.sender = {"A", {{"PGA", 0, 89}}, 12, 65536, 4}; // libiio's four. Older drivers' hold 4096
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
    model.receiver = {"RX", {{"IFGR", 20, 59}, {"RFGR", 0, 9}}, 14, 65536, 8, "O"};
    model.rates = only({62.5e3, 96e3, 125e3, 192e3, 250e3, 384e3, 500e3, 768e3, 1e6});
    model.rates.emplace_back(2e6, 10.66e6);
    model.bandwidths = only({0.2e6, 0.3e6, 0.6e6, 1.536e6, 5e6, 6e6, 7e6, 8e6});
    model.frequencies = {{1e3, 2e9}};
    model.has_agc = model.starts_with_agc = model.has_dc_removal = true;
    model.gain_is_reduction = model.rate_sets_filter = true;
    return model;
}

//! The USB model. LimeSuite's ring holds 4,194,304 samples each way.
inline radio_model lime()
{
    radio_model model;
    model.receiver = {"LNAL", {{"TIA", 0, 12}, {"LNA", 0, 30}, {"PGA", -12, 19}}, 12, 1020, 4112};
    model.sender = {"BAND1", {{"PAD", 0, 52}, {"IAMP", -12, 12}}, 12, 1020, 4112};
    model.rates = {{100e3, 61.44e6}};
    model.bandwidths = {{1.4e6, 130e6}};
    model.frequencies = {{0, 3.8e9}};
    model.gain_is_absolute = true;
    return model;
}

//! The 2.0 micro, below 1.3 GHz.
inline radio_model bladerf()
{
    radio_model model;
    model.receiver = {"RX", {{"full", -16, 60}}, 12, 4096, 32, "0"};
    model.sender = {"TX", {{"dsa", -23.75, 66}}, 12, 4096, 32, "U"};
    model.rates = {{520834, 61.44e6}};
    model.bandwidths = {{0.2e6, 56e6}};
    model.frequencies = {{70e6, 6e9}};
    model.has_agc = model.starts_with_agc = model.gain_is_absolute = model.stop_throws_if_gone = true;
    return model;
}

inline const std::map<std::string, radio_model> models = {{"hackrf", hackrf()}, {"rtlsdr", rtlsdr()},
                                                          {"pluto", pluto()},   {"sdrplay", sdrplay()},
                                                          {"lime", lime()},     {"bladerf", bladerf()}};
