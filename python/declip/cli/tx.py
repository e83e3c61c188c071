# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file."""
from __future__ import annotations

import argparse
import contextlib
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any, IO, Iterator

import numpy as np

from .. import recordings
from ..modem import radios, sessions
from ..modem.streams import ChunkSink
from ..outputs import refuse_to_overwrite, whole_file
from ..profiles import profile
from ..recordings import raw, sigmf
from . import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="any file")
    parser.add_argument(
        "output",
        metavar="OUT",
        help="a recording (.sigmf-data, .cf32, .ci16, .ci8, .cu8), "
        "soapy:driver=NAME, uhd:serial=SERIAL or tcp://HOST:PORT",
    )
    parser.add_argument("--format", help="sigmf, cf32, ci16, ci8 or cu8 (default: from the extension)")
    parser.add_argument("--clip-db", type=float, help="in place of the profile's clip level")
    parser.add_argument("--no-code", action="store_true", help="leave out the convolutional code")
    parser.add_argument(
        "--frame-bytes", type=arguments.whole(0), default=0, help="default: about 24 symbols' worth"
    )
    parser.add_argument(
        "--repeat",
        type=arguments.whole(1),
        default=1,
        metavar="N",
        help="send it N times, so that the receiver can fill its gaps",
    )
    arguments.add_modem(parser)


@contextlib.contextmanager
def _open_seekable(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        if file.seekable():
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            yield copy


@contextlib.contextmanager
def _open_recording(options: argparse.Namespace, settings: dict[str, Any]) -> Iterator[Any]:
    path = Path(options.output)
    name = recordings.format_of(path, options.format)
    if name != "sigmf" and name not in raw.DATATYPES:
        raise ValueError(f"{path}: tx cannot write {name}: choose sigmf, {', '.join(raw.DATATYPES)}")
    meta, data = sigmf.pair_of(path) if name == "sigmf" else (None, path)
    refuse_to_overwrite([options.input], [data, meta or data])
    encoding = raw.DATATYPES.get(name, raw.DATATYPES["cf32"])
    with contextlib.ExitStack() as stack:
        meta_draft = stack.enter_context(whole_file(meta)) if meta else None
        file = stack.enter_context(stack.enter_context(whole_file(data)).open("wb"))
        yield ChunkSink(lambda samples: file.write(encoding.encode(samples)), np.complex64)
        if meta_draft:
            count = file.tell() // (2 * encoding.size)
            meta_draft.write_text(sigmf.describe(count, options.sample_rate, options.frequency, settings))


def run(options: argparse.Namespace) -> None:
    settings = arguments.modem_settings(options, {})
    link = profile(settings["profile"], settings["fft_len"], settings["constellation"], options.clip_db)
    is_live = radios.is_live(options.output)
    with _open_seekable(options.input) as file, contextlib.ExitStack() as stack:
        if is_live:
            sink = radios.open_live(options.output, arguments.tuning(options), is_sending=True)
        else:
            sink = stack.enter_context(_open_recording(options, settings))
        if radios.is_zeromq(options.output):
            print(f"Waiting at {options.output} for a receiver", file=sys.stderr, flush=True)
        frames = sessions.send(
            file, sink, link, not options.no_code, options.frame_bytes, options.repeat, is_live
        )
    print(f"Sent {frames} frames to {options.output}", file=sys.stderr)
