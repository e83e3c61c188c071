# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file."""
from __future__ import annotations

import argparse
import contextlib
import math
import shutil
import tempfile
from pathlib import Path
from typing import IO, Iterator

from .._native import PacketSender
from ..modem import pieces
from ..amplifiers import predistortion
from ..radio import sessions, sound
from ..modem.profiles import AUDIO_PROFILES, USUAL_CODE_RATE, Profile, profile
from . import ends, modem_flags
from .arguments import whole

CODE_RATES = ("1/4", "1/3", "2/5", "1/2", "2/3", "3/4", "5/6")
AUDIO_FRAME_VERSION = 3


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
    with open(0, "rb", closefd=False) if name == ends.PIPE else open(name, "rb") as file:
        if name != ends.PIPE and Path(name).stat().st_size:  # a pipe has no size, nor has a file in /proc
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            yield copy


def _seconds(file: IO[bytes], link: Profile, code_rate: str, options: argparse.Namespace) -> float:
    assert link.audio
    sender = PacketSender(link.plan, link.cp_len, options.frame_version, code_rate)
    size = options.frame_bytes or sender.usual_length
    frames = math.ceil(
        (file.seek(0, 2) + pieces.LAYOUTS[2].trailer_bytes) / max(size - pieces.PREFIX_BYTES, 1)
    )
    return options.repeat * frames * len(sender.send(bytes(size))) / link.audio.sample_rate


def run(options: argparse.Namespace) -> None:
    settings = modem_flags.settings_of(options)
    row = AUDIO_PROFILES.get(settings["profile"])
    code_rate = (
        "none" if options.no_code else options.code_rate or (row.code_rate if row else USUAL_CODE_RATE)
    )
    if row and (options.predistort or options.frame_version == 1):
        flag = "--predistort" if options.predistort else "--frame-version 1"
        raise ValueError(f"{flag} is for a radio's profiles, and not for {row.name}")
    link = profile(
        settings["profile"],
        settings["fft_len"],
        settings["constellation"],
        options.clip_db,
        options.frame_version,
        code_rate,
        options.peak_db,
    )
    settings.update(
        frame_version=AUDIO_FRAME_VERSION if row else options.frame_version,
        code_rate=None if options.no_code else code_rate,
    )
    inputs = [Path("/dev/stdin" if options.input == ends.PIPE else options.input)]
    amplifier = predistortion.load_amplifier(options.predistort) if options.predistort else None
    inputs += [options.predistort] if amplifier else []
    with _open_seekable(options.input) as file, ends.sending_end(options, settings, inputs) as end:
        if amplifier:
            end.shape = predistortion.for_modem(
                amplifier, end.rate_ratio, modem_flags.tuning_of(options).sample_rate
            )
        if sound.is_card(options.output):
            ends.say(f"Playing for about {_seconds(file, link, code_rate, options):.0f} s")
        frames = sessions.send(
            file,
            end,
            link,
            not options.no_code,
            options.frame_bytes,
            options.repeat,
            options.frame_version,
            code_rate,
        )
    ends.say_underflows(end)
    if end.gaps >= options.repeat:
        raise RuntimeError(
            "it may be that no copy of the file went out whole: send it again, or raise --repeat"
        )
    rate = f", at {end.rate / 1e6:g} MS/s" if amplifier else ""
    ends.say(f"Sent {frames} frame{'s' * (frames != 1)} to {end.name}{rate}")
