# SPDX-License-Identifier: GPL-3.0-or-later
"""Clipped OFDM, with a receiver that works out what was clipped and puts it back.

The names here are public, and so are the modules `impairments`, `rounds` and `recordings`, as far as the
manual describes them. Every other module is private."""
import importlib as _importlib
import sys as _sys
from typing import Any

from ._native import (
    DEFAULT_EFFORT,
    FRAME_VERSION,
    LATEST_FRAME_VERSION,
    AmplifierModel,
    AmplifierSurvey,
    AudioProfile,
    Curve,
    Downconverter,
    LdpcCode,
    Mode,
    Packet,
    PacketReceiver,
    PacketSender,
    PaprMeter,
    Plan,
    Upconverter,
    amplifier,
    amplifier_from_recordings,
    amplify,
    clipper,
    clipper_source,
    coherence,
    compensator,
    constellation_points,
    constellations,
    db_to_sigmas,
    error_interval,
    estimator,
    extractor,
    fading_channel,
    fit_amplifier,
    frame_decoder,
    front_end,
    kernels_available,
    kernels_in_use,
    methods,
    ofdm_equalizer,
    papr_probe,
    peak_limiter,
    predistorter,
    radio_feed,
    receiver,
    recovery,
    resolve_method,
    ser_probe,
    sigmas_to_db,
    snapshot_probe,
    soft_demapper,
    textbook_reducer,
    textbook_restorer,
    theory,
    tone_reserver,
    transmitter,
)
from ._native import version as __version__
from .link.arrays import (
    Estimate,
    clip,
    clip_signal,
    decide,
    estimate,
    fade,
    map_labels,
    method_text,
    papr_db,
    pattern_labels,
    recover,
    soft_bits,
    to_time,
    tone_reservation,
)
from .companion import find_cp_len, find_plan, find_profile
from .radio.radio_blocks import find_radio, radio_sink, radio_source
from .amplifiers.drive import drive_for_aclr
from .modem.packets import from_audio, receive_packets, send_packets, to_audio
from .link.plans import centred_carriers, data_bins, place_reserved, plan, replace, spread_plan
from .modem.profiles import AUDIO_PROFILES, Profile, profile
from .recordings import MeasuredAmplifier, measured_amplifier, measured_curve
from .companion.stock_chain import sync_words
from .amplifiers.predistortion import (
    EXAMPLE_AMPLIFIER,
    amplifier_from_frames,
    load_amplifier,
    predistort,
    save_amplifier,
)
from .link.textbook import Reduced, textbook_reduce, textbook_restore
from .link.limiting import limit_peaks
from .support import moved_modules as _moved_modules

_sys.meta_path.append(_moved_modules.Redirect())

_WINDOWS = (
    "papr_sink",
    "rounds_sink",
    "ser_sink",
    "envelope_sink",
    "constellation_sink",
    "spectrum_sink",
    "curve_sink",
    "frame_sink",
    "packet_rate_sink",
    "status_sink",
    "message_box",
    "ClipSlider",
)


def __getattr__(name: str) -> Any:
    # Qt is loaded on first use, because Companion imports this module while it checks a flowgraph.
    if name in _WINDOWS:
        from . import windows

        return getattr(windows, name)
    if f"{__name__}.{name}" in _moved_modules.NEW_NAMES:
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
