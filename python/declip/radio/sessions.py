# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays samples, or receives a file.

Radios need a flowgraph. A recording does not, and goes to and from the core without the scheduler's copies.
"""
from __future__ import annotations

import collections
import contextlib
import itertools
import math
import time
from concurrent import futures
from typing import Any, Callable, Iterator, Sequence

import numpy as np
from gnuradio import gr

from .._native import PacketReceiver, Resampler, receiver
from ..modem.profiles import Profile
from ..modem.transfer import Assembly
from ..support.chunks import through
from ..support.running import running
from .radios import End
from .streams import ChunkSink, ChunkSource, PayloadSink

CHUNKS_AHEAD = 2
SAMPLE_ROUNDS = 1 << 22  # samples times effort in one call to the core, which Ctrl-C must wait for
POLL_SECONDS = 0.2
FAREWELL_SECONDS = 3

Tap = Callable[[np.ndarray], None]


def run(chain: list[Any], should_stop: Callable[[], bool], branches: Sequence[list[Any]] = ()) -> None:
    """Runs rows of blocks to their end. Raises if a block fails, and on Ctrl-C."""
    graph = gr.top_block()
    for row in (chain, *branches):
        graph.connect(*row)
    with running(graph) as is_over:
        while not is_over(POLL_SECONDS):
            if is_over.has_started and should_stop():
                break
    for block in itertools.chain(chain, *branches):
        if getattr(block, "error", None):
            raise block.error


@contextlib.contextmanager
def closing(end: End) -> Iterator[End]:
    """Stops the end's radio afterwards, and raises if that has failed."""
    try:
        yield end
    except BaseException:
        with contextlib.suppress(RuntimeError):
            end.close(False)
        raise
    end.close(True)


class _Farewell:
    """Whether a ZeroMQ receiver has left with a whole copy of the file. The rest would wait for ever."""

    def __init__(self, sink: Any, copy_samples: float) -> None:
        self._sink, self._copy_samples = sink, copy_samples
        self._taken, self._since = 0, time.monotonic()

    def __call__(self) -> bool:
        taken = self._sink.nitems_read(0)
        if taken != self._taken:
            self._taken, self._since = taken, time.monotonic()
        return taken >= self._copy_samples and time.monotonic() - self._since > FAREWELL_SECONDS


def play(chunks: Iterator[np.ndarray], end: End, copy_samples: float = math.inf) -> None:
    """Sends samples that are at the modem's rate. The first `copy_samples` are all that a receiver needs."""
    if end.rate_ratio != 1:
        chunks = through(Resampler(end.rate_ratio), chunks)
    chunks = end.shape(chunks)
    if isinstance(end.blocks[0], ChunkSink):
        for chunk in chunks:
            end.blocks[0].take(chunk)
        return
    farewell = _Farewell(end.blocks[-1], copy_samples * end.rate_ratio)
    is_zeromq = end.is_live and end.radio is None
    run([ChunkSource(chunks, np.complex64), *end.blocks], lambda: is_zeromq and farewell())


def receiver_for(end: End, link: Profile, method: str, threads: int, effort: int) -> Any:
    """A PacketReceiver for a recording, and a Receiver block for anything else."""
    options = {"threads": threads, "effort": effort, "rate_ratio": end.rate_ratio}
    if isinstance(end.blocks[-1], ChunkSource) and not end.is_live:
        return PacketReceiver(link.plan, link.cp_len, method, **options)
    return receiver(link.plan, link.cp_len, method, bytes=True, live=end.keeps_time(), **options)


def _decoded(chunks: Iterator[np.ndarray], modem: PacketReceiver) -> Iterator[list[Any]]:
    """The packets in each chunk. A thread decodes, while this one reads ahead and its caller keeps them."""
    most = SAMPLE_ROUNDS // max(modem.status().effort, 1)
    waiting: collections.deque[futures.Future[list[Any]]] = collections.deque()
    decoder, fault = futures.ThreadPoolExecutor(1), None
    try:
        try:
            for chunk in chunks:
                for start in range(0, len(chunk), most):
                    waiting.append(decoder.submit(modem.receive, chunk[start : start + most], flush=False))
                    if len(waiting) > CHUNKS_AHEAD:
                        yield waiting.popleft().result()
        except (OSError, ValueError) as error:  # what came before the damage is still good
            fault = error
        waiting.append(decoder.submit(modem.receive, np.empty(0, np.complex64)))
        yield from (job.result() for job in waiting)
    finally:
        decoder.shutdown(cancel_futures=True)
    if fault:
        raise fault


def _tapped(chunks: Iterator[np.ndarray], tap: Tap) -> Iterator[np.ndarray]:
    for chunk in chunks:
        tap(chunk)
        yield chunk


def receive(
    end: End, modem: Any, assembly: Assembly, should_stop: Callable[[], bool], tap: Tap | None = None
) -> None:
    """Until a file is intact, the samples end, or should_stop says so.

    `modem` is what receiver_for gives, or any Receiver block with the byte output. `tap` sees its input.
    """
    if isinstance(modem, PacketReceiver):
        chunks = end.blocks[0].chunks
        for packets in _decoded(_tapped(chunks, tap) if tap else chunks, modem):
            if any(map(assembly.add, filter(None, (packet.payload for packet in packets)))) or should_stop():
                break
    else:
        branches = [[end.blocks[-1], ChunkSink(tap, np.complex64)]] if tap else []
        chain = [*end.blocks, modem, PayloadSink(assembly.add)]
        with closing(end):
            run(chain, lambda: assembly.is_intact() or should_stop(), branches)
