# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks between Python and a flowgraph. They keep any exception, for the caller to raise afterwards."""
from __future__ import annotations

import collections
import os
import select
from typing import Any, Callable, Iterator

import numpy as np
import pmt
from gnuradio import gr

WORK_DONE = -1
CHUNK_ITEMS = 1 << 18  # a call into Python is dear, so each moves this many if it can


def read_samples(pipe: int, wait_seconds: float) -> Iterator[np.ndarray]:
    """What arrives in a pipe of complex64, to its end. A chunk is empty if nothing came for so long."""
    size, rest = np.dtype(np.complex64).itemsize, b""
    while True:
        if select.select([pipe], [], [], wait_seconds)[0]:
            if not (fresh := os.read(pipe, CHUNK_ITEMS * size)):
                return
            rest += fresh
        count = len(rest) // size
        yield np.frombuffer(rest, np.complex64, count)
        rest = rest[count * size :]


class ChunkSource(gr.sync_block):
    """An empty chunk says that nothing has arrived yet, and gives the flowgraph a chance to stop."""

    def __init__(self, chunks: Iterator[np.ndarray], dtype: Any) -> None:
        gr.sync_block.__init__(self, "chunk_source", None, [dtype])
        self.chunks = chunks
        self._rest = np.empty(0, dtype)
        self.error: Exception | None = None
        self.set_min_output_buffer(0, CHUNK_ITEMS)
        self.set_blkd_input_timer_value(1)  # milliseconds, after an empty chunk

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            if not len(self._rest):
                self._rest = next(self.chunks)
        except StopIteration:
            return WORK_DONE
        except Exception as error:
            self.error = error
            return WORK_DONE
        count = min(len(self._rest), len(output_items[0]))
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count


class ChunkSink(gr.sync_block):
    """Calls take(values) with all that arrives, until it returns True."""

    def __init__(self, take: Callable[[np.ndarray], Any], dtype: Any) -> None:
        gr.sync_block.__init__(self, "chunk_sink", [dtype], None)
        self.take = take
        self.error: Exception | None = None

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            return WORK_DONE if self.take(input_items[0]) is True else len(input_items[0])
        except Exception as error:
            self.error = error
            return WORK_DONE


class PayloadSink(ChunkSink):
    """Calls deliver(payload) for each packet in a Receiver's byte stream, until it returns True."""

    def __init__(self, deliver: Callable[[bytes], Any]) -> None:
        ChunkSink.__init__(self, self._split, np.uint8)
        self._deliver = deliver
        self._key = pmt.intern("packet_len")
        self._lengths: collections.deque[int] = collections.deque()
        self._rest = b""

    def _split(self, values: np.ndarray) -> bool:
        tags = self.get_tags_in_window(0, 0, len(values), self._key)
        self._lengths.extend(pmt.to_long(tag.value) for tag in tags)
        data, start = self._rest + values.tobytes(), 0
        while self._lengths and (end := start + self._lengths[0]) <= len(data):
            if self._deliver(data[start:end]) is True:
                return True
            start = end
            self._lengths.popleft()
        self._rest = data[start:]
        return False
