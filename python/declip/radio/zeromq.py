# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link over ZeroMQ. The receiver asks and the sender answers, so nothing is dropped."""
from __future__ import annotations

import contextlib
import importlib
import struct
import time
from typing import Any, Iterator

import numpy as np
from gnuradio import gr

from .streams import CHUNK_ITEMS, ChunkSource

TIMEOUT_MS = 100
ASK_AGAIN_SECONDS = 0.5
REQUEST = [b"", struct.pack("=I", CHUNK_ITEMS)]  # as GNU Radio's REQ Source sends it


def sink(address: str) -> Any:
    return importlib.import_module("gnuradio.zeromq").rep_sink(gr.sizeof_gr_complex, 1, address, TIMEOUT_MS)


def _answers(socket: Any, zmq: Any) -> Iterator[np.ndarray]:
    due = 0.0
    with socket:
        while True:
            if time.monotonic() >= due and not socket.poll(0):
                with contextlib.suppress(zmq.Again):  # there is no sender yet
                    socket.send_multipart(REQUEST, zmq.NOBLOCK)
                    due = time.monotonic() + ASK_AGAIN_SECONDS
            data = b""
            if socket.poll(TIMEOUT_MS):
                data, due = socket.recv_multipart()[-1], 0.0
            yield np.frombuffer(data, np.complex64, len(data) // gr.sizeof_gr_complex)


def source(address: str) -> ChunkSource:
    """A REQ socket would wait for ever on a sender that has gone. A DEALER can ask again."""
    zmq = importlib.import_module("zmq")
    socket = zmq.Context.instance().socket(zmq.DEALER)
    # Few requests may wait for a sender. ZMQ_IMMEDIATE would drop a departing one's last answer.
    socket.linger, socket.sndhwm = 0, 2
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        socket.close()
        raise ValueError(error.strerror) from None
    return ChunkSource(_answers(socket, zmq), np.complex64)
