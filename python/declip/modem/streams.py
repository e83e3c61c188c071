# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks between Python and a flowgraph. They keep any exception, for the caller to raise afterwards."""
from __future__ import annotations

from typing import Any, Callable, Iterator

import numpy as np
import pmt
from gnuradio import gr

WORK_DONE = -1


class ChunkSource(gr.sync_block):
    def __init__(self, chunks: Iterator[np.ndarray], dtype: Any) -> None:
        gr.sync_block.__init__(self, "chunk_source", None, [dtype])
        self._chunks = chunks
        self._rest = np.empty(0, dtype)
        self.error: Exception | None = None

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            while not len(self._rest):
                self._rest = next(self._chunks)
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
        self._take = take
        self.error: Exception | None = None

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            return WORK_DONE if self._take(input_items[0]) is True else len(input_items[0])
        except Exception as error:
            self.error = error
            return WORK_DONE


class PayloadSink(ChunkSink):
    """Calls deliver(payload) for each packet in a Receiver's byte stream, until it returns True."""

    def __init__(self, deliver: Callable[[bytes], Any]) -> None:
        ChunkSink.__init__(self, self._split, np.uint8)
        self._deliver = deliver
        self._lengths: list[int] = []
        self._bytes = bytearray()

    def _split(self, values: np.ndarray) -> bool:
        tags = self.get_tags_in_window(0, 0, len(values), pmt.intern("packet_len"))
        self._lengths += [pmt.to_long(tag.value) for tag in tags]
        self._bytes += values.tobytes()
        while self._lengths and self._lengths[0] <= len(self._bytes):
            length = self._lengths.pop(0)
            payload, self._bytes[:length] = bytes(self._bytes[:length]), b""
            if self._deliver(payload) is True:
                return True
        return False
