# SPDX-License-Identifier: GPL-3.0-or-later
"""The Packet Rate Sink."""
from __future__ import annotations

import time
from collections import deque
from typing import Sequence

import numpy as np
from gnuradio import gr

from ..link import plans
from .base import REFRESH_MS, Window, check_labels

AVERAGED_SECONDS = 2


class ByteCounter(gr.sync_block):
    def __init__(self) -> None:
        gr.sync_block.__init__(self, "byte_counter", [np.uint8], None)
        self.count = 0

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        self.count += len(input_items[0])
        return len(input_items[0])


class packet_rate_sink(Window):
    """Shows in one line how many packets of `packet_bytes` arrive each second, on several byte streams."""

    def __init__(self, labels: Sequence[str] = ("receiver",), packet_bytes: int = 96) -> None:
        self._labels = check_labels(labels)
        self._packet_bytes = plans.whole_number("packet_bytes", packet_bytes, 1)
        Window.__init__(self, "packet_rate_sink", [1] * len(self._labels))
        self._counters = [ByteCounter() for _ in self._labels]
        for port, counter in enumerate(self._counters):
            self.connect((self, port), counter)
        self._recent: deque[np.ndarray] = deque(maxlen=AVERAGED_SECONDS * 1000 // REFRESH_MS)
        self._caption = self._add_caption()
        self._widget.setFixedHeight(self._caption.fontMetrics().height() + 12)

    def refresh(self) -> None:
        self._recent.append(np.array([time.monotonic(), *(counter.count for counter in self._counters)]))
        seconds, *counts = self._recent[-1] - self._recent[0]
        if seconds > 0:
            rates = np.array(counts) / self._packet_bytes / seconds
            cells = [f"{label} <b>{rate:.0f}</b>" for label, rate in zip(self._labels, rates)]
            self._caption.setText(" &nbsp;&nbsp; ".join(["Packets a second:", *cells]))
