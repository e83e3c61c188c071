# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that sends a file, or one that receives it."""
from __future__ import annotations

import itertools
from typing import Any, IO, Callable, Sequence

import numpy as np
from gnuradio import gr

from .._native import transmitter
from ..profiles import Profile
from ..running import running
from . import pieces, radio_watch
from .radios import End
from .streams import CHUNK_ITEMS, ChunkSource, PayloadSink
from .transfer import Assembly

POLL_SECONDS = 0.2
SPARE_FRAMES = 4  # a radio garbles its first samples while it settles


def run(
    chain: list[Any],
    should_stop: Callable[[], bool] = lambda: False,
    end: End | None = None,
    branches: Sequence[list[Any]] = (),
) -> None:
    """Runs rows of blocks to their end. Raises if a block or the end's radio fails, and on Ctrl-C."""
    graph = gr.top_block()
    for row in (chain, *branches):
        graph.connect(*row)
    with radio_watch.watching(end) as check_radio, running(graph) as is_over:
        while not is_over(POLL_SECONDS):
            check_radio(is_over.has_started)
            if should_stop():
                break
    for block in itertools.chain(chain, *branches):
        if getattr(block, "error", None):
            raise block.error


def _as_end(place: Any) -> End:
    return place if isinstance(place, End) else End([place])


def send(
    file: IO[bytes],
    sink: Any,
    link: Profile,
    coded: bool = True,
    frame_bytes: int = 0,
    repeats: int = 1,
    frame_version: int = 2,
    code_rate: str = "3/4",
) -> int:
    """To an End or a block. Returns the number of frames."""
    end = _as_end(sink)
    modem = transmitter(
        link.plan,
        link.cp_len,
        "bytes",
        coded,
        frame_bytes,
        frame_version=frame_version,
        code_rate=code_rate,
        rate_ratio=end.rate_ratio,
    )
    size = modem.frame_bytes()
    payloads = pieces.payloads(file, size, repeats, SPARE_FRAMES * end.is_live, frame_version)
    batches = iter(lambda: b"".join(itertools.islice(payloads, CHUNK_ITEMS // 2 // size)), b"")
    source = ChunkSource((np.frombuffer(batch, np.uint8) for batch in batches), np.uint8)
    run([source, modem, *end.blocks], end=end)
    return modem.frames_sent()


def receive(source: Any, modem: Any, assembly: Assembly, should_stop: Callable[[], bool]) -> None:
    """From an End or a block, until a file is intact, the samples end, or should_stop says so.

    `modem` is a Receiver with the byte output, and the End's rate ratio.
    """
    end = _as_end(source)
    chain = [*end.blocks, modem, PayloadSink(assembly.add)]
    run(chain, lambda: assembly.is_intact() or should_stop(), end)
