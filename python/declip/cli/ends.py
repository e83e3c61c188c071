# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens the place where the samples of the modem's commands go, or come from."""
from __future__ import annotations

import argparse
import contextlib
import functools
from dataclasses import replace
from pathlib import Path
from typing import Any, Iterator, Sequence

import numpy as np

from .. import recordings
from .._native import Upconverter
from ..modem.profiles import AUDIO_PROFILES
from ..radio import radios, sessions, sound
from ..radio.driver_process import DriverProcess
from ..radio.pacing import PacedPipe, gathered
from ..radio.radios import End, Tuning
from ..radio.streams import ChunkSink, ChunkSource
from ..recordings import compressed
from ..recordings.recording import Recording
from ..recordings.writing import Writer
from ..support.chunks import through
from ..support.outputs import PIPE, refuse_to_overwrite, standard_output
from ..support.text import printable, say
from .arguments import warn_if_given
from .modem_flags import band_of, timeout_of, tuning_of

PCM = "ri16_le"
PCM_NAMES, PCM_SUFFIXES = ("s16", "s16le", "ri16", PCM), (".s16", ".pcm", ".raw")
SENT_FORMATS = ("sigmf", "cf32", "ci16", "ci8", "cu8", "wav")


def _warn_of_idle_flags(
    options: argparse.Namespace, place: str, is_audio: bool, is_timed: bool, is_described: bool = False
) -> None:
    """`is_timed` if a rate in Hz means something there, and `is_described` if it stores the frequency."""
    warn = functools.partial(warn_if_given, options)
    if radios.is_live(place):
        warn("--format", "only a recording or a pipe has a format")
    if is_audio:
        warn("--gain", "the volume is set in the system's mixer")
        warn("--antenna --frequency --tune-offset", "audio is not tuned")
        warn("--sample-rate", "the profile sets the modem's rate: the audio's is --audio-rate")
    elif not radios.has_driver(place):
        warn("--gain --antenna" + " --frequency" * (not is_described), f"{place} is not a radio")
        if not (is_timed or options.radio_rate or options.tune_offset):
            warn("--sample-rate", "bare samples have no rate: add --radio-rate to resample them")


def _format_at(place: str, options: argparse.Namespace) -> str | None:
    """--format, or else 16-bit audio if the profile is for audio and the place names no format."""
    path = Path(place)
    is_bare = place == PIPE or path.suffix.lower() in PCM_SUFFIXES or (path.is_fifo() and not path.suffix)
    if options.format:
        return PCM if options.format.lower() in PCM_NAMES else options.format
    return PCM if is_bare and options.profile in AUDIO_PROFILES else None


def times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def say_underflows(end: End) -> None:
    if end.slips:
        length = f", for {end.gap_seconds:.3f} s in all" if end.gaps else ""
        fix = "close other programs" if sound.is_card(end.name) else "lower --radio-rate or --sample-rate"
        say(f"The {end.kind} ran out of samples {times(end.slips)}{length}: {fix}")


def _open_live(address: str, options: argparse.Namespace, is_sending: bool) -> End:
    open_end = functools.partial(radios.open_live, address, tuning_of(options), is_sending)
    end = (
        DriverProcess(printable(address), open_end, is_sending).end
        if radios.has_driver(address)
        else open_end()
    )
    for note in end.notes:
        say(note)
    return end


def _output_format(options: argparse.Namespace) -> str:
    given = _format_at(options.output, options) or ("cf32" if options.output == PIPE else None)
    name = recordings.format_of(Path(options.output), given)
    choices = [each for each in SENT_FORMATS if (each, options.output) != ("sigmf", PIPE)]
    if name not in (*choices, PCM):
        cause = "a pipe cannot carry" if options.output == PIPE else f"{options.output}: cannot write"
        raise ValueError(f"{cause} {name}: choose from {', '.join(choices)}, s16")
    return name


def sends_audio(options: argparse.Namespace) -> bool:
    if radios.is_live(options.output):
        return sound.is_card(options.output)
    return _output_format(options) in ("wav", PCM)


@contextlib.contextmanager
def _live_output(options: argparse.Namespace) -> Iterator[End]:
    with standard_output(), sessions.closing(_open_live(options.output, options, is_sending=True)) as end:
        if radios.is_zeromq(options.output):
            say(f"Waiting at {end.name} for a receiver")
        yield end


@contextlib.contextmanager
def _written_output(
    options: argparse.Namespace, settings: dict[str, Any], inputs: Sequence[Path]
) -> Iterator[End]:
    name, tuning, is_audio = _output_format(options), tuning_of(options), sends_audio(options)
    rate = tuning.audio_rate if is_audio else tuning.rate
    if name == "wav" and rate != int(rate):
        raise ValueError(f"the rate is {rate:g}: a WAV file takes a whole number, such as 48000")
    fields = {**settings, "modem_rate": tuning.sample_rate, "tune_offset": tuning.offset or None}
    centre = tuning.frequency and tuning.frequency + tuning.offset
    like = Recording(settings=fields, sample_rate=rate, frequency=centre, is_real=is_audio)
    writer = Writer(options.output, name, like)
    refuse_to_overwrite(inputs, writer.files)
    sink = ChunkSink(writer.write, np.complex64)
    end = End([sink], rate=rate) if is_audio else radios.end_at(sink, rate, tuning, is_sending=True)
    end.name = str(writer.files[0]) if writer.files else "standard output"
    with writer.opened():
        yield end


@contextlib.contextmanager
def sending_end(
    options: argparse.Namespace, settings: dict[str, Any], inputs: Sequence[Path] = ()
) -> Iterator[End]:
    """A recording is kept only if the block ends well. It describes itself by `settings`, if it can."""
    is_live, converter = radios.is_live(options.output), None
    if sends_audio(options):
        converter = Upconverter(*band_of(options, settings, options.output), tuning_of(options).audio_rate)
    is_sigmf = not is_live and _output_format(options) == "sigmf"
    _warn_of_idle_flags(options, options.output, bool(converter), is_timed=is_sigmf, is_described=is_sigmf)
    with _live_output(options) if is_live else _written_output(options, settings, inputs) as end:
        if converter:
            end.shape = functools.partial(through, converter)
        yield end


def receives_audio(options: argparse.Namespace, recording: Recording | None) -> bool:
    """Two channels are I and Q, unless the profile is for audio and the file states no more than a rate."""
    if recording is None:
        return sound.is_card(options.input)
    is_plain = bool(recording.sample_rate) and not recording.settings and not recording.frequency
    is_compressed = compressed.is_compressed(Path(options.input))
    return recording.is_real or is_compressed or (is_plain and options.profile in AUDIO_PROFILES)


def _open_recording(options: argparse.Namespace) -> Recording:
    if compressed.is_compressed(Path(options.input)):
        return compressed.open_compressed(Path(options.input))
    timeout = timeout_of(options, options.profile in AUDIO_PROFILES)
    recording = recordings.open_recording(
        options.input, _format_at(options.input, options), timeout, allow_real=True
    )
    if not options.format:  # it was only our guess
        recording.notes[:] = [note for note in recording.notes if not note.endswith(PCM)]
    return recording


def open_input(options: argparse.Namespace) -> Recording | None:
    """None for a radio, a sound card or ZeroMQ, which receiving_ends opens."""
    recording = None if radios.is_live(options.input) else _open_recording(options)
    is_timed = recording is not None and (recording.is_stream or bool(recording.sample_rate))
    _warn_of_idle_flags(options, options.input, receives_audio(options, recording), is_timed)
    if recording and not recording.is_stream:
        warn_if_given(options, "--timeout", "a recording is read to its end")
    if recording and "profile" in recording.settings:
        if options.sample_rate != recording.settings.get("modem_rate", recording.sample_rate):
            warn_if_given(options, "--sample-rate", "the recording states the modem's rate")
    return recording


def _end_reading(recording: Recording, rate: float, tuning: Tuning) -> End:
    pipe = PacedPipe(gathered(recording.chunks()), rate) if recording.is_stream else None
    source = ChunkSource(iter(pipe or recording.chunks()), np.complex64)
    end = radios.end_at(source, rate, tuning, is_sending=False)
    end.is_live, end.pipe = recording.is_stream, pipe
    return end


def _hearing(end: End, band: sound.Band, channel: int | None) -> End:
    """Puts the conversion from audio behind an end that is one ChunkSource."""
    end.band, end.volume = band, sound.Volume(end.rate)
    end.blocks[0].chunks = sound.demodulated(end.blocks[0].chunks, band, end.rate, end.volume, channel)
    return end


def _audio_ends(options: argparse.Namespace, recording: Recording | None, band: sound.Band) -> Iterator[End]:
    if recording is None:
        Upconverter(*band, tuning_of(options).audio_rate)  # which refuses a rate before a card is open
        end = _open_live(options.input, options, is_sending=False)
        say(f"Listening to {end.name} at {end.rate:g} Hz")
        yield _hearing(end, band, 0)
        return
    rate = options.radio_rate or recording.sample_rate or sound.USUAL_RATE
    channels: Sequence[int | None] = [0] if recording.is_real else [None] if recording.is_stream else [0, 1]
    for channel in channels:
        source = ChunkSource(recording.chunks(), np.complex64)
        yield _hearing(End([source], rate=rate, is_live=recording.is_stream), band, channel)


def receiving_ends(
    options: argparse.Namespace, recording: Recording | None, settings: dict[str, Any]
) -> Iterator[End]:
    """The ways to read the input, the likeliest first. The caller stops at one that gives what it wants.

    Stereo audio has one for each channel. A recording that states its own rate but not the modem's has a
    second: that the two are the same.
    """
    if receives_audio(options, recording):
        yield from _audio_ends(options, recording, band_of(options, settings, options.input))
        return
    if recording is None:
        yield _open_live(options.input, options, is_sending=False)
        return
    tuning = tuning_of(options)
    if options.tune_offset is None:
        tuning = replace(tuning, offset=recording.settings.get("tune_offset", 0.0))
    rate = options.radio_rate or recording.sample_rate or tuning.span
    unresampled = replace(tuning, sample_rate=rate)
    if "profile" in recording.settings:  # ours. In version 1.0.0 of our fields there is only the one rate
        tunings = [replace(tuning, sample_rate=recording.settings.get("modem_rate", rate))]
    elif options.radio_rate or options.tune_offset or rate == tuning.sample_rate:
        tunings = [tuning]
    elif rate < radios.LEAST_RATE_RATIO * tuning.sample_rate:
        tunings = [unresampled]
    else:
        tunings = [tuning] if recording.is_stream else [tuning, unresampled]
    for each in tunings:
        yield _end_reading(recording, rate, each)
