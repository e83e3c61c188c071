# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file."""
from __future__ import annotations

import argparse
import contextlib
import shutil
import tempfile
from pathlib import Path
from typing import IO, Iterator

from ..modem import sessions
from ..profiles import profile
from . import ends
from .arguments import whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="any file, or - for standard input")
    ends.add_sending(parser)
    parser.add_argument(
        "--frame-version",
        type=int,
        choices=(1, 2),
        default=2,
        help="1 is for receivers of gr-declip 1.0 (default: 2)",
    )
    parser.add_argument("--clip-db", type=float, help="in place of the profile's clip level")
    parser.add_argument("--no-code", action="store_true", help="leave out the convolutional code")
    parser.add_argument("--frame-bytes", type=whole(0), default=0, help="default: about 24 symbols' worth")
    parser.add_argument(
        "--repeat",
        type=whole(1),
        default=1,
        metavar="N",
        help="send it N times, so that the receiver can fill its gaps",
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


def run(options: argparse.Namespace) -> None:
    settings = ends.settings_of(options)
    link = profile(settings["profile"], settings["fft_len"], settings["constellation"], options.clip_db)
    inputs = [Path("/dev/stdin" if options.input == ends.PIPE else options.input)]
    with _open_seekable(options.input) as file, ends.sending_end(options, settings, inputs) as end:
        frames = sessions.send(
            file,
            end,
            link,
            not options.no_code,
            options.frame_bytes,
            options.repeat,
            frame_version=options.frame_version,
        )
    ends.say(f"Sent {frames} frames to {options.output}")
