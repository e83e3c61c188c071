// SPDX-License-Identifier: GPL-3.0-or-later
// What the page's worker sees of the core.
#include "link.h"
#include "meter.h"
#include "modem.h"

EMSCRIPTEN_BINDINGS(declip)
{
    using emscripten::class_;
    class_<simulated_link>("Link")
        .constructor<val>()
        .function("run", &simulated_link::run)
        .function("read", &simulated_link::read);
    class_<noisy_frames>("NoisyFrames").constructor<val>().function("next", &noisy_frames::next);
    class_<sound_modem>("SoundModem")
        .constructor<std::string, double>()
        .function("frameBytes", &sound_modem::frame_bytes)
        .function("send", &sound_modem::send)
        .function("receive", &sound_modem::receive);
    class_<recording_meter>("Meter")
        .constructor<bool>()
        .function("push", &recording_meter::push)
        .function("finish", &recording_meter::finish);
}
