# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph so that Ctrl-C stops it cleanly: Python aborts if it exits while blocks are at work."""
from __future__ import annotations

import contextlib
import signal
import threading
from typing import Any, Callable, Iterator


@contextlib.contextmanager
def running(graph: Any) -> Iterator[Callable[[float], bool]]:
    """Gives is_over(seconds), which waits that long for the end or an interrupt. For the main thread alone.

    KeyboardInterrupt is held back until the flowgraph has stopped.
    """
    interrupts: list[int] = []
    waiter = threading.Thread(target=graph.wait, daemon=True)

    def is_over(seconds: float) -> bool:
        waiter.join(seconds)
        return bool(interrupts) or not waiter.is_alive()

    held = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) is signal.default_int_handler]
    for number in held:
        signal.signal(number, lambda caught, _: interrupts.append(caught))
    try:
        graph.start()
        waiter.start()
        try:
            yield is_over
        finally:
            graph.stop()
            waiter.join()
    finally:
        for number in held:
            signal.signal(number, signal.default_int_handler)
    if interrupts:
        raise KeyboardInterrupt
