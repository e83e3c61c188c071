# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file, or receives one.

Radios need a flowgraph. A recording does not, and goes to and from the core without the scheduler's copies.
"""
from __future__ import annotations

import collections
import contextlib
import itertools
import time
from concurrent import futures
from typing import IO, Any, Callable, Iterator, Sequence

import numpy as np
from gnuradio import gr

from .._native import PacketReceiver, PacketSender, Resampler, receiver
from ..modem.profiles import Profile
from ..support.running import running
from ..modem import pieces
from .radios import End
from .streams import ChunkSink, ChunkSource, PayloadSink
from ..modem.transfer import Assembly

MAX_FRAME_BYTES = 65535
CHUNKS_AHEAD = 2
SAMPLE_ROUNDS = 1 << 22  # samples times effort in one call to the core, which Ctrl-C must wait for
POLL_SECONDS = 0.2
FAREWELL_SECONDS = 3
SPARE_FRAMES = 4  # a radio garbles its first samples while it settles. In audio they would take seconds

Tap = Callable[[np.ndarray], None]


def run(
    chain: list[Any], should_stop: Callable[[], bool] = lambda: False, branches: Sequence[list[Any]] = ()
) -> None:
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


def _as_end(place: Any) -> End:
    return place if isinstance(place, End) else End([place])


def _resampled(chunks: Iterator[np.ndarray], ratio: float) -> Iterator[np.ndarray]:
    resampler = Resampler(ratio)
    yield from map(resampler.push, chunks)
    yield resampler.flush()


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


def play(chunks: Iterator[np.ndarray], end: End, should_stop: Callable[[], bool] = lambda: False) -> None:
    """Sends samples that are at the modem's rate."""
    if end.rate_ratio != 1:
        chunks = _resampled(chunks, end.rate_ratio)
    chunks = end.shape(chunks)
    if isinstance(end.blocks[0], ChunkSink):
        for chunk in chunks:
            end.blocks[0].take(chunk)
    else:
        run([ChunkSource(chunks, np.complex64), *end.blocks], should_stop)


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
    if not 0 <= frame_bytes <= MAX_FRAME_BYTES:
        raise ValueError(f"frame_bytes is {frame_bytes}: it must be from 0 to {MAX_FRAME_BYTES}")
    end, sender = _as_end(sink), PacketSender(
        link.plan, link.cp_len, frame_version, code_rate if coded else "none"
    )
    size, spares = frame_bytes or sender.usual_length, SPARE_FRAMES * (end.is_live and not link.audio)
    frames = map(sender.send, pieces.payloads(file, size, repeats, spares, frame_version))
    if end.is_live and end.radio is None:
        needed = spares + len(pieces.offsets(file.seek(0, 2), size, frame_version))
        first = next(frames)
        farewell = _Farewell(end.blocks[-1], needed * len(first) * end.rate_ratio)
        play(itertools.chain([first], frames), end, farewell)
    else:
        play(frames, end)
    return sender.counter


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
    source: Any, modem: Any, assembly: Assembly, should_stop: Callable[[], bool], tap: Tap | None = None
) -> None:
    """From an End or a block, until a file is intact, the samples end, or should_stop says so.

    `modem` is what receiver_for gives, or any Receiver block with the byte output. `tap` sees its input.
    """
    end = _as_end(source)
    if isinstance(modem, PacketReceiver):
        chunks = end.blocks[0].chunks
        for packets in _decoded(_tapped(chunks, tap) if tap else chunks, modem):
            if any(map(assembly.add, filter(None, (packet.payload for packet in packets)))) or should_stop():
                break
    else:
        branches = [[end.blocks[-1], ChunkSink(tap, np.complex64)]] if tap else []
        with closing(end):
            run(
                [*end.blocks, modem, PayloadSink(assembly.add)],
                lambda: assembly.is_intact() or should_stop(),
                branches,
            )
