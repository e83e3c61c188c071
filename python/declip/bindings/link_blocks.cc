// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that work on symbols.
#include "bindings.h"

#include <gnuradio/declip/clipper.h>
#include <gnuradio/declip/clipper_source.h>
#include <gnuradio/declip/compensator.h>
#include <gnuradio/declip/estimator.h>
#include <gnuradio/declip/extractor.h>
#include <gnuradio/declip/fading_channel.h>
#include <gnuradio/declip/recovery.h>
#include <gnuradio/declip/soft_demapper.h>
#include <gnuradio/declip/textbook.h>
#include <gnuradio/declip/tone_reserver.h>

namespace
{

template <typename Block>
auto bind_clipping(py::module &module, const char *name, const char *doc)
{
    return bind_block<Block>(module, name, doc)
        .def("set_clip_db", &Block::set_clip_db, "clip_db"_a)
        .def("clip_db", &Block::clip_db)
        .def("set_peak_db", &Block::set_peak_db, "peak_db"_a)
        .def("set_oversampling", &Block::set_oversampling, "oversampling"_a);
}

template <typename Block>
void bind_estimating(py::module &module, const char *name, const char *doc)
{
    bind_block<Block>(module, name, doc)
        .def(py::init(&Block::make), "plan"_a, "method"_a = "auto", "noise_power"_a = 1e-3, "threads"_a = 1,
             "variance"_a = false, "clip_signal"_a = false)
        .def("set_method", &Block::set_method, "method"_a)
        .def("method", &Block::method)
        .def("curve", &Block::curve, "The amplifier's, as the method learn has it now, or None.")
        .def("set_noise_power", &Block::set_noise_power, "noise_power"_a)
        .def("set_clip_db", &Block::set_clip_db, "clip_db"_a);
}

} // namespace

void bind_link_blocks(py::module &module)
{
    bind_clipping<clipper_source>(module, "clipper_source", "Sends the seeded test pattern, clipped.")
        .def(py::init(&clipper_source::make), "plan"_a, "seed"_a = 0, "symbols"_a = 0);
    bind_clipping<clipper>(module, "clipper", "Clips vectors of bins.")
        .def(py::init(&clipper::make), "plan"_a, "skip"_a = 0, "length_tag_key"_a = "packet_len");
    bind_block<tone_reserver>(module, "tone_reserver", "Tellado's tone reservation.")
        .def(py::init(&tone_reserver::make), "plan"_a, "max_iterations"_a = 0);
    bind_block<textbook_reducer>(module, "textbook_reducer",
                                 "Selected mapping, partial sequences or companding.")
        .def(py::init(&textbook_reducer::make), "plan"_a, "method"_a = "slm")
        .def("set_method", &textbook_reducer::set_method, "method"_a);
    bind_block<textbook_restorer>(module, "textbook_restorer", "Equalizes, and undoes a textbook_reducer.")
        .def(py::init(&textbook_restorer::make), "plan"_a);
    bind_block<fading_channel>(module, "fading_channel", "Rayleigh block fading and noise, both tagged.")
        .def(py::init(&fading_channel::make), "plan"_a, "snr_db"_a = 30.0, "taps"_a = 32, "hold"_a = 1,
             "seed"_a = 0)
        .def("set_snr_db", &fading_channel::set_snr_db, "snr_db"_a)
        .def("set_taps", &fading_channel::set_taps, "taps"_a)
        .def("snr_db", &fading_channel::snr_db);
    bind_block<extractor>(module, "extractor", "Equalizes, and parts the reserved tones from the rest.")
        .def(py::init(&extractor::make), "plan"_a);
    bind_estimating<estimator>(module, "estimator", "Works out what was clipped.");
    bind_block<compensator>(module, "compensator",
                            "Subtracts the estimator's correction from the data tones.")
        .def(py::init(&compensator::make), "plan"_a);
    bind_estimating<recovery>(module, "recovery", "The extractor, the estimator and the compensator in one.");
    bind_block<soft_demapper>(module, "soft_demapper", "Symbols and variances to log-likelihood ratios.")
        .def(py::init(&soft_demapper::make), "plan"_a);
}
