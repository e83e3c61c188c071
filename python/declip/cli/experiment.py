# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures SER against the clip level between two radios."""
from __future__ import annotations

import argparse
import math
import tempfile
from pathlib import Path
from typing import Any, Callable

import numpy as np

from .._native import LATEST_FRAME_VERSION, Resampler, db_to_sigmas, receiver, resolve_method, sigmas_to_db
from ..modem import experiment
from ..modem.profiles import Profile
from ..radio import sessions, sound
from ..radio.radios import End
from ..radio.streams import CHUNK_ITEMS, ChunkSink
from ..recordings.recording import Recording
from ..support.outputs import refuse_to_overwrite, standard_output, write_all
from ..support.text import say
from . import ends, modem_flags
from .arguments import whole
from .reception import Reception, watch
from .sweep import DEFAULT_VALUES, method_names, plot_beside, report, values

MAX_LEVELS = 32
LEAST_LEVEL_DB, MOST_LEVEL_DB = -40, 40
LEVEL_STEP_DB = 0.05  # in a frame's header
USUAL_SYMBOLS = 2400
QUIET_SECONDS, QUIET_FRAMES = 3, 2.5  # after so long with no frame, the sender has finished


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sides = parser.add_subparsers(dest="side", required=True, metavar="SIDE")
    sender = sides.add_parser("send", help="step the test pattern through clip levels")
    listener = sides.add_parser("receive", help="run several methods on what arrives, and plot their SER")
    for side in (sender, listener):
        side.add_argument(
            "--against", choices=("gamma", "clip_db"), default="gamma", help="default: gamma, the paper's γ/σ"
        )

    sender.add_argument(
        "--values",
        type=values,
        help="the clip levels: A,B,C or FIRST:LAST:STEP. Write --values=-2:4:1 if negative",
    )
    sender.add_argument(
        "--symbols",
        type=whole(1),
        help=f"OFDM symbols at each level (default: {USUAL_SYMBOLS}, and one frame's for audio)",
    )
    sender.add_argument(
        "--equal",
        choices=("power", "peak"),
        default="power",
        help="what all the levels have in common (default: power, as in the paper)",
    )
    modem_flags.add_constellation(sender)
    modem_flags.add_sending(sender, default_profile="paper")

    listener.add_argument(
        "--methods",
        nargs="+",
        metavar="METHOD",
        help="with options as in wpal:refit=ls (default: none, the profile's, and ep)",
    )
    listener.add_argument(
        "--output",
        "-o",
        type=Path,
        default=Path("experiment.csv"),
        help="the CSV. The plot goes beside it (default: experiment.csv)",
    )
    listener.set_defaults(constellation=None)
    modem_flags.add_receiving(listener, default_profile="paper")


def _levels_db(options: argparse.Namespace) -> list[float]:
    given = options.values or values(DEFAULT_VALUES[options.against])
    if len(given) > MAX_LEVELS:
        raise ValueError(f"--values has {len(given)} levels: the limit is {MAX_LEVELS}")
    if options.against == "gamma" and min(given) <= 0:
        raise ValueError(f"gamma is {min(given):g}: it must be above 0")
    levels = [sigmas_to_db(value) if options.against == "gamma" else value for value in given]
    steps: dict[int, float] = {}
    for value, level in zip(given, levels):
        if not LEAST_LEVEL_DB <= level <= MOST_LEVEL_DB:
            raise ValueError(
                f"--values has {value:g}: a clip level must be from {LEAST_LEVEL_DB} to {MOST_LEVEL_DB} dB"
            )
        if (other := steps.setdefault(round(level / LEVEL_STEP_DB), value)) != value:
            raise ValueError(
                f"--values has {other:g} and {value:g}: a frame states its level only to {LEVEL_STEP_DB} dB"
            )
    return levels


def _send(options: argparse.Namespace) -> None:
    is_audio = ends.sends_audio(options)
    levels, settings = _levels_db(options), modem_flags.settings_of(options, is_audio=is_audio)
    link = modem_flags.link_of(settings)
    rounds = math.ceil((options.symbols or (1 if is_audio else USUAL_SYMBOLS)) / experiment.FRAME_SYMBOLS)
    frames = experiment.frames(link, levels, rounds, options.equal == "peak")
    with ends.sending_end(options, {**settings, "frame_version": LATEST_FRAME_VERSION}) as end:
        if sound.is_card(options.output):
            rate = modem_flags.band_of(options, settings, options.output).sample_rate
            say(f"Playing for about {rounds * (len(levels) + 1) * experiment.frame_len(link) / rate:.0f} s")
        sessions.play(frames, end)
    ends.say_underflows(end)
    if 2 * end.gaps > rounds * (len(levels) + 1):
        raise RuntimeError("too few frames went out whole")
    say(
        f"Sent {rounds} frame{'s' * (rounds != 1)} at each of {len(levels)} levels, and unclipped, "
        f"to {end.name}"
    )


def _listen(
    options: argparse.Namespace, end: End, link: Profile, take: Callable[[np.ndarray], None]
) -> Reception:
    """Gives `take` the samples, at the modem's rate, until they end or the sender stops."""
    modem = receiver(link.plan, link.cp_len, "none", rate_ratio=end.rate_ratio)  # for its status

    def frames_read() -> int:
        status = modem.status()
        return status.frames_seen - status.frames_failed

    def is_over() -> bool:
        has_finished = end.is_live and frames_read() > 0 and reception.idle_seconds() > quiet_seconds
        return reception.has_timed_out() or has_finished

    modem_rate = end.band.sample_rate if end.band else end.rate / end.rate_ratio
    quiet_seconds = max(QUIET_SECONDS, QUIET_FRAMES * experiment.frame_len(link) / modem_rate)
    reception = watch(modem, end, link, modem_flags.timeout_of(options, bool(end.band)), frames_read)
    resampler = Resampler(1 / end.rate_ratio)
    taker = ChunkSink(
        lambda chunk: take(chunk if end.rate_ratio == 1 else resampler.push(chunk)), np.complex64
    )
    try:
        with sessions.closing(end):
            sessions.run([*end.blocks, modem], is_over, [[end.blocks[-1], taker]])
    except (KeyboardInterrupt, RuntimeError) as error:  # what has arrived is still measured
        if not (end.is_live and frames_read()):
            raise
        say(str(error) or "Stopped listening")
    return reception


def _count_errors(
    options: argparse.Namespace,
    end: End,
    link: Profile,
    counters: list[experiment.ErrorCounter],
    timing: experiment.Timing,
) -> Reception:
    def count(samples: np.ndarray, is_last: bool = False) -> None:
        for counter in counters:
            counter.take(samples, is_last)
        timing.take(samples, counters[0].offsets)

    if end.is_live:  # its samples wait on disk, so that slow methods cannot make the radio drop any
        with tempfile.TemporaryFile(buffering=0, dir=options.output.parent) as spool:
            reception = _listen(options, end, link, lambda samples: write_all(spool, samples))
            spool.seek(0)
            while len(chunk := np.fromfile(spool, np.complex64, CHUNK_ITEMS)):
                count(chunk)
    else:
        reception = _listen(options, end, link, count)
    count(np.empty(0, np.complex64), is_last=True)
    return reception


def _measure(
    options: argparse.Namespace, recording: Recording | None, settings: dict[str, Any], methods: list[str]
) -> tuple[dict[str, experiment.ErrorCounter], list[experiment.Frame]]:
    """Each method's errors, and the frames that count."""
    link = modem_flags.link_of(settings)
    for end in ends.receiving_ends(options, recording, settings):
        counters = [experiment.ErrorCounter(link, method, options.threads) for method in methods]
        timing = experiment.Timing(link)
        reception = _count_errors(options, end, link, counters, timing)
        if counters[0].frames:
            break
    status = reception.report(recording)
    if not counters[0].frames:
        cause = reception.why_no_frame_came(status)
        if status.frames_seen > status.frames_failed:
            cause = "its frames are not the test pattern of `gr_declip experiment send`"
        raise ValueError(f"{options.input}: {cause}")
    return dict(zip(methods, counters)), experiment.whole_frames(counters, timing)


def _gamma_of(level_db: float) -> float:
    """The roundest one that a header would give as this level."""
    candidates = [round(db_to_sigmas(level_db), digits) for digits in range(1, 6)]
    return next(
        each for each in candidates if each and abs(sigmas_to_db(each) - level_db) <= LEVEL_STEP_DB / 2
    )


def _receive(options: argparse.Namespace) -> None:
    written = [options.output, plot_beside(options.output)]
    recording = ends.open_input(options)
    refuse_to_overwrite(recording.files if recording else [], written)
    settings = modem_flags.settings_of(options, recording, ends.receives_audio(options, recording))
    link = modem_flags.link_of(settings)
    methods = [
        name for name in method_names(options.methods or ["none", link.method, "ep"]) if name != "unclipped"
    ]
    for method in methods:
        if resolve_method(link.plan, method).is_oracle:
            raise ValueError(f"{method} is an oracle, which a real link cannot have")

    with standard_output():
        counters, frames = _measure(options, recording, settings, methods or ["none"])
    x_of: Callable[[float], float] = _gamma_of if options.against == "gamma" else lambda level: level
    rows = experiment.rows_of(counters, frames, options.against, x_of)
    first = next(iter(counters.values()))
    heard = len(first.frames)
    if not frames:
        raise ValueError(f"{options.input}: each of its {heard} frames was cut short or lost samples")
    if not any(counter.beats_guessing() for counter in counters.values()):
        raise ValueError(
            f"{options.input}: its points are no better than guesses: check that --profile is the sender's"
        )
    if not rows:
        raise ValueError(f"{options.input}: none of its frames is clipped")
    if len(frames) < heard:
        say(f"Left out {heard - len(frames)} of {heard} frames, which were cut short or lost samples")
    report(options.output, rows, f"Measured: {settings['fft_len']} tones, {first.constellation}")


def run(options: argparse.Namespace) -> None:
    (_send if options.side == "send" else _receive)(options)
