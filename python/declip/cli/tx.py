# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file."""
from __future__ import annotations

import argparse
import contextlib
import itertools
import shutil
import tempfile
from pathlib import Path
from typing import IO, Iterator

from .._native import PacketSender
from ..amplifiers import predistortion
from ..modem import pieces
from ..modem.profiles import AUDIO_PROFILES, CODE_RATES, USUAL_CODE_RATE, Profile
from ..radio import sessions, sound
from ..radio.radios import End
from ..support.outputs import PIPE
from ..support.text import say
from . import ends, modem_flags
from .arguments import whole

AUDIO_FRAME_VERSION = 3
MAX_FRAME_BYTES = 65535
SPARE_FRAMES = 4  # a radio garbles its first samples while it settles. In audio they would take seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="any file, or - for standard input")
    modem_flags.add_sending(parser)
    mode = parser.add_argument_group("the mode, which each frame tells the receiver")
    modem_flags.add_constellation(mode)
    code = mode.add_mutually_exclusive_group()
    code.add_argument("--code-rate", choices=CODE_RATES, help="default: 3/4, or the audio profile's")
    code.add_argument("--no-code", action="store_true", help="leave out the error-correcting code")
    mode.add_argument("--clip-db", type=float, help="the clip level (default: what suits the mode)")
    mode.add_argument(
        "--peak-db",
        type=float,
        help="the second stage's limit on the true PAPR (default: what suits the clip level)",
    )
    mode.add_argument(
        "--frame-version",
        type=int,
        choices=(1, 2),
        default=2,
        help="1 is for receivers of gr-declip 1.0, which must be told the constellation (default: 2)",
    )
    parser.add_argument(
        "--frame-bytes",
        type=whole(0),
        default=0,
        help="default: one full codeword, or 24 symbols in version 1",
    )
    parser.add_argument(
        "--repeat",
        type=whole(1),
        default=1,
        metavar="N",
        help="send it N times, so that the receiver can fill its gaps",
    )
    parser.add_argument(
        "--predistort",
        type=Path,
        metavar="FILE",
        help=f"send through the inverse of this amplifier file, at {predistortion.WIDTH} or more times the "
        f"modem's rate (default: {predistortion.RATE_RATIO})",
    )


@contextlib.contextmanager
def _open_seekable(name: str) -> Iterator[IO[bytes]]:
    """Each piece bears the whole file's hash, so a pipe is read to its end first."""
    with open(0, "rb", closefd=False) if name == PIPE else open(name, "rb") as file:
        if name != PIPE and Path(name).stat().st_size:  # a pipe has no size, nor has a file in /proc
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            yield copy


def _send(file: IO[bytes], end: End, link: Profile, code_rate: str, options: argparse.Namespace) -> int:
    """Returns the number of frames."""
    if options.frame_bytes > MAX_FRAME_BYTES:
        raise ValueError(f"frame_bytes is {options.frame_bytes}: it must be from 0 to {MAX_FRAME_BYTES}")
    sender = PacketSender(link.plan, link.cp_len, options.frame_version, code_rate)
    size, spares = options.frame_bytes or sender.usual_length, SPARE_FRAMES * (end.is_live and not link.audio)
    payloads = pieces.payloads(file, size, options.repeat, spares, options.frame_version)
    count = len(pieces.offsets(file.seek(0, 2), size, options.frame_version))
    frames = map(sender.send, payloads)
    first = next(frames)
    if link.audio and sound.is_card(options.output):
        say(f"Playing for about {options.repeat * count * len(first) / link.audio.sample_rate:.0f} s")
    sessions.play(itertools.chain([first], frames), end, (spares + count) * len(first))
    return sender.counter


def run(options: argparse.Namespace) -> None:
    settings, version = modem_flags.settings_of(options), options.frame_version
    row = AUDIO_PROFILES.get(settings["profile"])
    if row and (options.predistort or version == 1):
        flag = "--predistort" if options.predistort else "--frame-version 1"
        raise ValueError(f"{flag} is for a radio's profiles, and not for {row.name}")
    code_rate = None if options.no_code else options.code_rate or (row.code_rate if row else USUAL_CODE_RATE)
    settings.update(frame_version=AUDIO_FRAME_VERSION if row else version, code_rate=code_rate)
    levels = {"clip_db": options.clip_db, "peak_db": options.peak_db}
    link = modem_flags.link_of(settings, frame_version=version, code_rate=code_rate or "none", **levels)
    inputs = [Path("/dev/stdin" if options.input == PIPE else options.input)]
    amplifier = predistortion.load_amplifier(options.predistort) if options.predistort else None
    inputs += [options.predistort] if amplifier else []
    with _open_seekable(options.input) as file, ends.sending_end(options, settings, inputs) as end:
        if amplifier:
            modem_rate = modem_flags.tuning_of(options).sample_rate
            end.shape = predistortion.for_modem(amplifier, end.rate_ratio, modem_rate)
        frames = _send(file, end, link, code_rate or "none", options)
    ends.say_underflows(end)
    if end.gaps >= options.repeat:
        raise RuntimeError(
            "it may be that no copy of the file went out whole: send it again, or raise --repeat"
        )
    rate = f", at {end.rate / 1e6:g} MS/s" if amplifier else ""
    say(f"Sent {frames} frame{'s' * (frames != 1)} to {end.name}{rate}")
