# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens the place where the samples of the modem's commands go, or come from."""
from __future__ import annotations

import argparse
import contextlib
import functools
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Iterator, Sequence

import numpy as np

from .. import recordings
from .._native import Upconverter
from ..modem.profiles import AUDIO_PROFILES
from ..radio import audio_files, radios, sessions, sound
from ..radio.driver_process import DriverProcess
from ..radio.pacing import PacedPipe, gathered
from ..radio.radios import End, Tuning
from ..radio.streams import ChunkSink, ChunkSource
from ..recordings import raw, sigmf
from ..recordings.recording import Recording
from ..recordings.sources import widen_pipe
from ..support.outputs import refuse_to_overwrite, whole_file
from ..support.text import printable
from .modem_flags import band_of, timeout_of, tuning_of

PIPE = "-"
PCM = "ri16_le"
PCM_NAMES, PCM_SUFFIXES = ("s16", "s16le", "ri16", PCM), (".s16", ".pcm", ".raw")
PCM_ENCODING = raw.Encoding("i", 2, is_real=True)


def say(text: object) -> None:
    print(text, file=sys.stderr, flush=True)


def say_unused(options: argparse.Namespace, reason: str, *names: str) -> None:
    """Warns of those of the flags that were given."""
    for name in names:
        if getattr(options, name) is not None:
            say(f"gr_declip {options.command}: --{name.replace('_', '-')} has no effect, since {reason}")


def _say_unused_by(place: str, options: argparse.Namespace, is_timed: bool, is_described: bool) -> None:
    """`is_timed` if a rate in Hz means something there, and `is_described` if it stores the frequency."""
    if radios.is_live(place):
        say_unused(options, "only a recording or a pipe has a format", "format")
    if not radios.is_live(place) or radios.is_zeromq(place):
        flags = ["gain", "antenna"] + ["frequency"] * (not is_described)
        say_unused(options, f"{printable(place)} is not a radio", *flags)
        if not (is_timed or options.radio_rate or options.tune_offset):
            say_unused(options, "bare samples have no rate: add --radio-rate to resample them", "sample_rate")


def _say_unused_by_audio(options: argparse.Namespace, place: str) -> None:
    if sound.is_card(place):
        say_unused(options, "only a recording or a pipe has a format", "format")
    say_unused(options, "the volume is set in the system's mixer", "gain")
    say_unused(options, "audio is not tuned", "antenna", "frequency", "tune_offset")
    say_unused(options, "the profile sets the modem's rate: the audio's is --audio-rate", "sample_rate")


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


@contextlib.contextmanager
def standard_output() -> Iterator[IO[bytes]]:
    """Gives the only way to it. GNU Radio and the drivers log there, which would spoil data in a pipe."""
    sys.stdout.flush()
    with open(os.dup(1), "wb", 0) as file:
        os.dup2(2, 1)
        try:
            yield file
        finally:
            os.dup2(file.fileno(), 1)


def write_all(file: IO[bytes], data: Any) -> None:
    """An unbuffered write may take only part."""
    rest = memoryview(data).cast("B")
    while rest:
        rest = rest[file.write(rest) :]


def _open_live(address: str, options: argparse.Namespace, is_sending: bool) -> End:
    open_end = functools.partial(radios.open_live, address, tuning_of(options), is_sending)
    end = (
        DriverProcess(printable(address), open_end, is_sending).end
        if radios.has_driver(address)
        else open_end()
    )
    for note in end.notes:
        say(printable(note))
    return end


def _output_format(options: argparse.Namespace) -> str:
    given = _format_at(options.output, options) or ("cf32" if options.output == PIPE else None)
    name = recordings.format_of(Path(options.output), given)
    choices = [*["sigmf"] * (options.output != PIPE), *raw.DATATYPES, "wav"]
    if name not in (*choices, PCM):
        cause = "a pipe cannot carry" if options.output == PIPE else f"{options.output}: cannot write"
        raise ValueError(f"{cause} {name}: choose from {', '.join(choices)}, s16")
    return name


def sends_audio(options: argparse.Namespace) -> bool:
    if radios.is_live(options.output):
        return sound.is_card(options.output)
    return _output_format(options) in ("wav", PCM)


@contextlib.contextmanager
def _writing(file: IO[bytes], name: str, options: argparse.Namespace) -> Iterator[End]:
    """In the format of this name."""
    encoding = PCM_ENCODING if sends_audio(options) else raw.DATATYPES.get(name)
    is_native, tuning = encoding in (None, raw.DATATYPES["cf32"]), tuning_of(options)
    sink = ChunkSink(
        lambda chunk: write_all(file, encoding.encode(chunk) if encoding and not is_native else chunk),
        np.complex64,
    )
    if encoding != PCM_ENCODING:
        yield radios.end_at(sink, tuning.rate, tuning, is_sending=True)
        return
    rate, start = options.radio_rate or sound.USUAL_RATE, file.tell() if file.seekable() else None
    if name == "wav":
        write_all(file, audio_files.wav_header(rate))
    yield End([sink], rate=rate)
    if name == "wav" and start == 0:
        os.pwrite(file.fileno(), audio_files.wav_header(rate, file.tell() - audio_files.HEADER_BYTES), 0)


@contextlib.contextmanager
def _open_new_recording(
    options: argparse.Namespace, settings: dict[str, Any], inputs: Sequence[Path]
) -> Iterator[End]:
    path, name, tuning = Path(options.output), _output_format(options), tuning_of(options)
    meta, data = sigmf.pair_of(path) if name == "sigmf" else (None, path)
    refuse_to_overwrite(inputs, [data, meta or data])
    with contextlib.ExitStack() as stack:
        meta_draft = stack.enter_context(whole_file(meta)) if meta else None
        file = stack.enter_context(stack.enter_context(whole_file(data)).open("wb", 0))
        with _writing(file, name, options) as end:
            yield replace(end, name=printable(data))
        if meta_draft:
            count = file.tell() // raw.DATATYPES["cf32"].sample_size
            centre = tuning.frequency and tuning.frequency + tuning.offset
            fields = {**settings, "modem_rate": tuning.sample_rate, "tune_offset": tuning.offset or None}
            meta_draft.write_text(sigmf.describe(count, tuning.rate, centre, fields))


@contextlib.contextmanager
def _open_output(
    options: argparse.Namespace, settings: dict[str, Any], inputs: Sequence[Path]
) -> Iterator[End]:
    with standard_output() as pipe:
        if radios.is_live(options.output):
            with sessions.closing(_open_live(options.output, options, is_sending=True)) as end:
                if radios.is_zeromq(options.output):
                    say(f"Waiting at {end.name} for a receiver")
                yield end
        elif options.output == PIPE:
            if os.isatty(pipe.fileno()):
                raise ValueError("standard output is a terminal: send the samples to a pipe or a file")
            widen_pipe(pipe.fileno())
            with _writing(pipe, _output_format(options), options) as end:
                yield replace(end, name="standard output")
        else:
            with _open_new_recording(options, settings, inputs) as end:
                yield end


@contextlib.contextmanager
def sending_end(
    options: argparse.Namespace, settings: dict[str, Any], inputs: Sequence[Path] = ()
) -> Iterator[End]:
    """A recording is kept only if the block ends well. It describes itself by `settings`, if it can."""
    converter = None
    if sends_audio(options):
        converter = Upconverter(
            *band_of(options, settings, options.output), options.radio_rate or sound.USUAL_RATE
        )
        _say_unused_by_audio(options, options.output)
    else:
        is_sigmf = not radios.is_live(options.output) and _output_format(options) == "sigmf"
        _say_unused_by(options.output, options, is_timed=is_sigmf, is_described=is_sigmf)
    with _open_output(options, settings, inputs) as end:
        if converter:
            end.shape = functools.partial(sound.modulated, converter=converter)
        yield end


def receives_audio(options: argparse.Namespace, recording: Recording | None) -> bool:
    """Two channels are I and Q, unless the profile is for audio and the file states no more than a rate."""
    if recording is None:
        return sound.is_card(options.input)
    is_plain = bool(recording.sample_rate) and not recording.settings and not recording.frequency
    is_compressed = audio_files.is_compressed(Path(options.input))
    return recording.is_real or is_compressed or (is_plain and options.profile in AUDIO_PROFILES)


def _open_recording(options: argparse.Namespace) -> Recording:
    if audio_files.is_compressed(Path(options.input)):
        return audio_files.open_compressed(Path(options.input))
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
    if receives_audio(options, recording):
        _say_unused_by_audio(options, options.input)
    else:
        is_timed = recording is not None and (recording.is_stream or bool(recording.sample_rate))
        _say_unused_by(options.input, options, is_timed, is_described=False)
    if recording and not recording.is_stream:
        say_unused(options, "a recording is read to its end", "timeout")
    if recording and "profile" in recording.settings:
        if options.sample_rate != recording.settings.get("modem_rate", recording.sample_rate):
            say_unused(options, "the recording states the modem's rate", "sample_rate")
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
        Upconverter(
            *band, options.radio_rate or sound.USUAL_RATE
        )  # which refuses a rate before a card is open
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
