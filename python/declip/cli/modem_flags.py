# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that the modem's commands share, and what they come to."""
from __future__ import annotations

import argparse
from typing import Any

from .. import recordings
from .._native import constellations
from ..amplifiers import predistortion
from ..modem.profiles import (
    AUDIO_PROFILES,
    PROFILE_NAMES,
    USUAL_CONSTELLATION,
    USUAL_FFT_LEN,
    Profile,
    profile,
)
from ..radio.radios import Tuning
from ..radio.sound import USUAL_RATE, Band
from ..recordings.recording import Recording
from .arguments import finite, positive, whole

TIMEOUT_SECONDS, AUDIO_TIMEOUT_SECONDS = 30, 60
LIVE_PLACES = "audio: or audio:DEVICE, soapy:driver=NAME, uhd:serial=SERIAL or tcp://HOST:PORT"
# `experiment` can put a radio's profile through a loudspeaker: from 1.1 to 5.9 kHz, with a prefix of 43 ms.
LENT_BAND, LENT_FFT_LEN = Band(6000, 3500), 2048


def _add_shared(parser: argparse.ArgumentParser, default_profile: str) -> None:
    parser.set_defaults(usual_profile=default_profile)
    link = parser.add_argument_group("both ends must agree on")
    link.add_argument(
        "--profile", choices=PROFILE_NAMES, help=f"the last four are for audio (default: {default_profile})"
    )
    link.add_argument("--fft-len", type=whole(0), help="default: 256")
    link.add_argument("--sample-rate", type=positive, metavar="HZ", help="the modem's own (default: 1e6)")
    radio = parser.add_argument_group("radios")
    radio.add_argument("--frequency", type=positive, metavar="HZ", help="a radio needs one")
    radio.add_argument(
        "--radio-rate",
        "--audio-rate",
        type=positive,
        metavar="HZ",
        help="the rate of the radio, the sound card or the recording "
        f"(default: what suits the radio, the file's own, or {USUAL_RATE} for audio)",
    )
    radio.add_argument(
        "--tune-offset",
        type=finite,
        metavar="HZ",
        help="tune this far above the signal, to keep it clear of the radio's spike at DC",
    )
    radio.add_argument(
        "--gain", type=finite, metavar="DB", help="default: automatic, or else the driver's own"
    )
    radio.add_argument("--antenna")


def add_constellation(parser: Any, help_text: str = "default: 16qam, or the audio profile's") -> None:
    parser.add_argument("--constellation", choices=constellations(), help=help_text)


def add_sending(parser: argparse.ArgumentParser, default_profile: str = "default") -> None:
    parser.add_argument(
        "output",
        metavar="OUT",
        help="a recording (.sigmf-data, .cf32, .ci16, .ci8, .cu8, .wav), - for standard output, "
        + LIVE_PLACES,
    )
    parser.add_argument(
        "--format",
        help="sigmf, cf32, ci16, ci8 or cu8, and for audio wav or s16 "
        "(default: from the extension, and cf32 or s16 for -)",
    )
    _add_shared(parser, default_profile)


def add_receiving(parser: argparse.ArgumentParser, default_profile: str = "default") -> None:
    parser.add_argument("input", metavar="IN", help=f"a recording, - for standard input, {LIVE_PLACES}")
    parser.add_argument(
        "--format", help=f"{recordings.FORMAT_CHOICES}, or s16 for audio (default: from the extension)"
    )
    parser.add_argument("--threads", type=whole(0), default=0, help="default: every core")
    parser.add_argument(
        "--timeout",
        type=positive,
        metavar="SECONDS",
        help="give up on a radio, a pipe or ZeroMQ after this long without progress "
        f"(default: {TIMEOUT_SECONDS}, and {AUDIO_TIMEOUT_SECONDS} for audio)",
    )
    _add_shared(parser, default_profile)


def settings_of(
    options: argparse.Namespace, recording: Recording | None = None, is_audio: bool = False
) -> dict[str, Any]:
    """The flags, or else what the recording says of itself, or else the profile's defaults."""
    recorded = recording.settings if recording else {}
    name = options.profile or recorded.get("profile", options.usual_profile)
    usual = {"fft_len": LENT_FFT_LEN if is_audio else USUAL_FFT_LEN, "constellation": USUAL_CONSTELLATION}
    if row := AUDIO_PROFILES.get(name):
        usual = {key: getattr(row, key) for key in usual}
    given = {key: getattr(options, key) for key in usual if getattr(options, key) is not None}
    return {"profile": name, **{key: recorded.get(key, usual[key]) for key in usual}, **given}


def link_of(settings: dict[str, Any], **mode: Any) -> Profile:
    return profile(settings["profile"], settings["fft_len"], settings["constellation"], **mode)


def tuning_of(options: argparse.Namespace) -> Tuning:
    is_predistorted = getattr(options, "predistort", None) is not None
    return Tuning(
        options.frequency,
        options.sample_rate or AUDIO_PROFILES.get(options.profile, Tuning).sample_rate,
        options.gain,
        options.antenna,
        options.radio_rate,
        options.tune_offset or 0.0,
        predistortion.WIDTH if is_predistorted else 1,
        predistortion.RATE_RATIO if is_predistorted else 1,
    )


def band_of(options: argparse.Namespace, settings: dict[str, Any], place: str) -> Band:
    if row := AUDIO_PROFILES.get(settings["profile"]):
        return Band(row.sample_rate, row.centre_hz)
    if options.command == "experiment":
        return LENT_BAND
    raise ValueError(f"{place}: audio needs a profile for it: give --profile {', '.join(AUDIO_PROFILES)}")


def timeout_of(options: argparse.Namespace, is_audio: bool) -> float:
    return options.timeout or (AUDIO_TIMEOUT_SECONDS if is_audio else TIMEOUT_SECONDS)
