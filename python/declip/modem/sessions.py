# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that sends a file, or one that receives it."""
from __future__ import annotations

import itertools
from typing import Any, IO, Callable

import numpy as np
from gnuradio import gr

from .._native import transmitter
from ..profiles import Profile
from ..running import running
from . import transfer
from .streams import ChunkSource, PayloadSink

POLL_SECONDS = 0.2
SPARE_FRAMES = 4  # a radio garbles its first samples while it settles, and may drop its last when it stops


def run(chain: list[Any], should_stop: Callable[[], bool] = lambda: False) -> None:
    """Runs the blocks in a row to their end. Unlike top_block.run, it lets Ctrl-C through as an exception."""
    graph = gr.top_block()
    graph.connect(*chain)
    with running(graph) as is_over:
        while not is_over(POLL_SECONDS) and not should_stop():
            pass
    for block in chain:
        if getattr(block, "error", None):
            raise block.error


def send(
    file: IO[bytes],
    sink: Any,
    link: Profile,
    coded: bool = True,
    frame_bytes: int = 0,
    repeats: int = 1,
    is_live: bool = False,
) -> int:
    """Returns the number of frames."""
    if 0 < frame_bytes <= transfer.PREFIX.size:
        raise ValueError(f"frame_bytes is {frame_bytes}: it must be more than {transfer.PREFIX.size}")
    modem = transmitter(link.plan, link.cp_len, "bytes", coded, frame_bytes)
    pieces = transfer.payloads(file, modem.frame_bytes(), repeats, SPARE_FRAMES * is_live)
    batches = iter(lambda: b"".join(itertools.islice(pieces, 16)), b"")
    source = ChunkSource((np.frombuffer(batch, np.uint8) for batch in batches), np.uint8)
    run([source, modem, sink])
    return modem.frames_sent()


def receive(source: Any, modem: Any, assembly: transfer.Assembly, should_stop: Callable[[], bool]) -> None:
    """Runs until the file is whole, the samples end, or should_stop says so."""

    def deliver(payload: bytes) -> bool:
        assembly.add(payload)
        return assembly.is_complete()

    run([source, modem, PayloadSink(deliver)], lambda: assembly.is_complete() or should_stop())
