# SPDX-License-Identifier: GPL-3.0-or-later
"""What the modem's commands share: their flags, and opening the place where the samples go or come from."""
from __future__ import annotations

import argparse
import contextlib
import functools
import math
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Iterator, Sequence

import numpy as np

from .. import recordings
from .._native import constellations
from ..amplifiers import predistortion
from ..radio import radios, sessions
from ..radio.driver_process import DriverProcess
from ..radio.pacing import PacedPipe, gathered
from ..radio.radios import End, Tuning
from ..radio.streams import ChunkSink, ChunkSource
from ..support.outputs import refuse_to_overwrite, whole_file
from ..support.text import printable
from ..modem.profiles import PROFILES
from ..recordings import raw, sigmf
from ..recordings.recording import Recording
from ..recordings.sources import widen_pipe
from .arguments import positive, whole

PIPE = "-"
TIMEOUT_SECONDS = 30
LIVE_PLACES = "soapy:driver=NAME, uhd:serial=SERIAL or tcp://HOST:PORT"


def finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a finite number")
    return float(text)


def _add_shared(parser: argparse.ArgumentParser, default_profile: str) -> None:
    parser.set_defaults(usual_settings={"profile": default_profile, "fft_len": 256, "constellation": "16qam"})
    link = parser.add_argument_group("both ends must agree on")
    link.add_argument("--profile", choices=PROFILES, help=f"default: {default_profile}")
    link.add_argument("--fft-len", type=whole(0), help="default: 256")
    link.add_argument("--sample-rate", type=positive, metavar="HZ", help="the modem's own (default: 1e6)")
    radio = parser.add_argument_group("radios")
    radio.add_argument("--frequency", type=positive, metavar="HZ", help="a radio needs one")
    radio.add_argument(
        "--radio-rate",
        type=positive,
        metavar="HZ",
        help="the rate of the radio or the recording (default: what suits the radio, or the file's own)",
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


def add_constellation(parser: Any, help_text: str = "default: 16qam") -> None:
    parser.add_argument("--constellation", choices=constellations(), help=help_text)


def add_sending(parser: argparse.ArgumentParser, default_profile: str = "default") -> None:
    parser.add_argument(
        "output",
        metavar="OUT",
        help=f"a recording (.sigmf-data, .cf32, .ci16, .ci8, .cu8), - for standard output, {LIVE_PLACES}",
    )
    parser.add_argument(
        "--format", help="sigmf, cf32, ci16, ci8 or cu8 (default: from the extension, and cf32 for -)"
    )
    _add_shared(parser, default_profile)


def add_receiving(parser: argparse.ArgumentParser, default_profile: str = "default") -> None:
    parser.add_argument("input", metavar="IN", help=f"a recording, - for standard input, {LIVE_PLACES}")
    parser.add_argument(
        "--format", help=f"one of {', '.join(recordings.FORMATS)} (default: from the extension)"
    )
    parser.add_argument("--threads", type=whole(0), default=0, help="default: every core")
    parser.add_argument(
        "--timeout",
        type=positive,
        metavar="SECONDS",
        help="give up on a radio, a pipe or ZeroMQ after this long without progress "
        f"(default: {TIMEOUT_SECONDS})",
    )
    _add_shared(parser, default_profile)


def settings_of(options: argparse.Namespace, recording: Recording | None = None) -> dict[str, Any]:
    """The flags, or else what the recording says of itself, or else the defaults."""
    recorded = recording.settings if recording else {}
    return {
        key: recorded.get(key, default) if getattr(options, key) is None else getattr(options, key)
        for key, default in options.usual_settings.items()
    }


def tuning_of(options: argparse.Namespace) -> Tuning:
    is_predistorted = getattr(options, "predistort", None) is not None
    return Tuning(
        options.frequency,
        options.sample_rate or Tuning.sample_rate,
        options.gain,
        options.antenna,
        options.radio_rate,
        options.tune_offset or 0.0,
        predistortion.WIDTH if is_predistorted else 1,
        predistortion.RATE_RATIO if is_predistorted else 1,
    )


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


def timeout_of(options: argparse.Namespace) -> float:
    return options.timeout or TIMEOUT_SECONDS


def times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def say_underflows(end: End) -> None:
    if end.slips:
        length = f", for {end.gap_seconds:.3f} s in all" if end.gaps else ""
        say(f"The radio ran out of samples {times(end.slips)}{length}: lower --radio-rate or --sample-rate")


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


def _end_writing(file: IO[bytes], encoding: raw.Encoding, tuning: Tuning) -> End:
    is_native = encoding == raw.DATATYPES["cf32"]
    sink = ChunkSink(
        lambda chunk: write_all(file, chunk if is_native else encoding.encode(chunk)), np.complex64
    )
    return radios.end_at(sink, tuning.rate, tuning, is_sending=True)


@contextlib.contextmanager
def _open_new_recording(
    options: argparse.Namespace, settings: dict[str, Any], inputs: Sequence[Path]
) -> Iterator[End]:
    path, tuning = Path(options.output), tuning_of(options)
    name = recordings.format_of(path, options.format)
    if name != "sigmf" and name not in raw.DATATYPES:
        raise ValueError(f"{path}: cannot write {name}: choose sigmf, {', '.join(raw.DATATYPES)}")
    meta, data = sigmf.pair_of(path) if name == "sigmf" else (None, path)
    refuse_to_overwrite(inputs, [data, meta or data])
    _say_unused_by(options.output, options, is_timed=bool(meta), is_described=bool(meta))
    encoding = raw.DATATYPES.get(name, raw.DATATYPES["cf32"])
    with contextlib.ExitStack() as stack:
        meta_draft = stack.enter_context(whole_file(meta)) if meta else None
        file = stack.enter_context(stack.enter_context(whole_file(data)).open("wb", 0))
        end = _end_writing(file, encoding, tuning)
        end.name = printable(data)
        yield end
        if meta_draft:
            count, rate = file.tell() // (2 * encoding.size), tuning.rate
            centre = tuning.frequency and tuning.frequency + tuning.offset
            fields = {**settings, "modem_rate": tuning.sample_rate, "tune_offset": tuning.offset or None}
            meta_draft.write_text(sigmf.describe(count, rate, centre, fields))


@contextlib.contextmanager
def sending_end(
    options: argparse.Namespace, settings: dict[str, Any], inputs: Sequence[Path] = ()
) -> Iterator[End]:
    """A recording is kept only if the block ends well. It describes itself by `settings`, if it can."""
    if radios.is_live(options.output) or options.output == PIPE:
        _say_unused_by(options.output, options, is_timed=False, is_described=False)
    with standard_output() as pipe:
        if radios.is_live(options.output):
            end = _open_live(options.output, options, is_sending=True)
            if radios.is_zeromq(options.output):
                say(f"Waiting at {end.name} for a receiver")
            with sessions.closing(end):
                yield end
        elif options.output == PIPE:
            name = recordings.format_of(Path(PIPE), options.format or "cf32")
            if name not in raw.DATATYPES:
                raise ValueError(f"a pipe cannot carry {name}: choose from {', '.join(raw.DATATYPES)}")
            if os.isatty(pipe.fileno()):
                raise ValueError("standard output is a terminal: send the samples to a pipe or a file")
            widen_pipe(pipe.fileno())
            yield replace(_end_writing(pipe, raw.DATATYPES[name], tuning_of(options)), name="standard output")
        else:
            with _open_new_recording(options, settings, inputs) as end:
                yield end


def open_input(options: argparse.Namespace) -> Recording | None:
    """None for a radio or ZeroMQ, which receiving_ends opens."""
    if radios.is_live(options.input):
        _say_unused_by(options.input, options, is_timed=False, is_described=False)
        return None
    recording = recordings.open_recording(options.input, options.format, timeout=timeout_of(options))
    is_timed = recording.is_stream or bool(recording.sample_rate)
    _say_unused_by(options.input, options, is_timed, is_described=False)
    if not recording.is_stream:
        say_unused(options, "a recording is read to its end", "timeout")
    stated = recording.settings.get("modem_rate", recording.sample_rate)
    if "profile" in recording.settings and options.sample_rate != stated:
        say_unused(options, "the recording states the modem's rate", "sample_rate")
    return recording


def _end_reading(recording: Recording, rate: float, tuning: Tuning) -> End:
    pipe = PacedPipe(gathered(recording.chunks()), rate) if recording.is_stream else None
    source = ChunkSource(iter(pipe or recording.chunks()), np.complex64)
    end = radios.end_at(source, rate, tuning, is_sending=False)
    end.is_live, end.pipe = recording.is_stream, pipe
    return end


def receiving_ends(options: argparse.Namespace, recording: Recording | None) -> Iterator[End]:
    """The ways to read the input, the likeliest first. The caller stops at one that shows a frame.

    A recording that states its own rate but not the modem's has a second: that the two are the same.
    """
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
