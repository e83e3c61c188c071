# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives a file."""
from __future__ import annotations

import argparse
import contextlib
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np

from .. import recordings
from .._native import receiver
from ..modem import radios, sessions, transfer
from ..modem.streams import ChunkSource
from ..outputs import check_writable, refuse_to_overwrite, whole_file, write_text
from ..profiles import profile
from . import arguments

SHOWN_RANGES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="IN", help="a recording, soapy:driver=NAME, uhd:serial=SERIAL or tcp://HOST:PORT"
    )
    parser.add_argument(
        "output", type=Path, metavar="OUT", help="the file; OUT.partial if some of it is missing"
    )
    parser.add_argument(
        "--format", help=f"one of {', '.join(recordings.FORMATS)} (default: from the extension)"
    )
    parser.add_argument("--method", help="in place of the profile's, such as wpal:refit=ls")
    parser.add_argument("--threads", type=arguments.whole(0), default=0, help="default: every core")
    parser.add_argument(
        "--timeout",
        type=arguments.positive,
        default=30,
        metavar="SECONDS",
        help="give up on a live source after this long without a frame (default: 30)",
    )
    arguments.add_modem(parser)


def _watchdog(modem: Any, timeout: float) -> Callable[[], bool]:
    """Shows the status on a terminal, and says when frames have stopped coming."""
    frames, since = 0, time.monotonic()

    def has_timed_out() -> bool:
        nonlocal frames, since
        status = modem.status()
        if sys.stderr.isatty():
            print(f"{status}\033[K", end="\r", file=sys.stderr)
        if status.frames_seen - status.frames_failed != frames:
            frames, since = status.frames_seen - status.frames_failed, time.monotonic()
        return time.monotonic() - since > timeout

    return has_timed_out


def _why_nothing_came(status: Any, strays: int) -> str:
    if strays:
        return "its frames were not sent by `gr_declip tx`"
    if status.frames_seen:
        return "every frame failed: check the SNR, and that --profile and --constellation match the sender's"
    return "no frames were found: check the level, and that --fft-len and the sample rate match the sender's"


def _what_is_wrong(assembly: transfer.Assembly) -> str:
    ranges = assembly.missing()
    if not ranges:
        return "every piece arrived, but the whole fails its check"
    listed = ", ".join(f"{start}-{end - 1}" for start, end in ranges[:SHOWN_RANGES])
    more = f" and {len(ranges) - SHOWN_RANGES} more ranges" if len(ranges) > SHOWN_RANGES else ""
    return f"{sum(end - start for start, end in ranges)} bytes are missing: {listed}{more}"


def run(options: argparse.Namespace) -> None:
    output = options.output
    partial, gaps = (output.with_name(output.name + suffix) for suffix in (".partial", ".missing"))
    recording = (
        None if radios.is_live(options.input) else recordings.open_recording(options.input, options.format)
    )
    refuse_to_overwrite(recording.files if recording else [], [output, partial, gaps])
    check_writable(output)
    for message in filter(None, [recording.cut_off, recording.doubt] if recording else []):
        print(f"gr_declip rx: {message}", file=sys.stderr)

    settings = arguments.modem_settings(options, recording.settings if recording else {})
    link = profile(settings["profile"], settings["fft_len"], settings["constellation"])
    modem = receiver(link.plan, link.cp_len, options.method or link.method, options.threads, True)
    source = (
        ChunkSource(recording.chunks(), np.complex64)
        if recording
        else radios.open_live(options.input, arguments.tuning(options), is_sending=False)
    )

    with tempfile.TemporaryFile(
        dir=output.parent if not output.exists() or output.is_file() else None
    ) as file:
        assembly = transfer.Assembly(file)
        with contextlib.suppress(KeyboardInterrupt):  # what has arrived is still kept
            sessions.receive(
                source, modem, assembly, _watchdog(modem, np.inf if recording else options.timeout)
            )
        print(modem.status(), file=sys.stderr)
        if assembly.identity is None:
            raise ValueError(f"{options.input}: {_why_nothing_came(modem.status(), assembly.strays)}")
        is_intact = assembly.is_intact()
        with whole_file(output if is_intact else partial) as draft, draft.open("wb") as copy:
            file.seek(0)
            shutil.copyfileobj(file, copy)
            if not is_intact:
                copy.truncate(assembly.identity[1])
    if not is_intact:
        write_text(gaps, "".join(f"{start}-{end - 1}\n" for start, end in assembly.missing()))
        raise ValueError(
            f"{_what_is_wrong(assembly)}. What arrived is in {partial}, with zeros where {gaps} says"
        )
    print(f"Received {assembly.identity[1]} bytes into {output}", file=sys.stderr)
