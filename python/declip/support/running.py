# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph so that Ctrl-C stops it cleanly: Python aborts if it exits while blocks are at work."""
from __future__ import annotations

import contextlib
import signal
import threading
import time
from typing import Any, Iterator

POLL_SECONDS = 0.05
# After an interrupt or an error, a block that has not stopped in this time is stuck, and is left behind.
PATIENCE_SECONDS = 5


class Run:
    """A flowgraph at work. Even its start is on the thread, since it hangs if a driver's start fails."""

    def __init__(self, graph: Any) -> None:
        self._graph = graph
        self._thread = threading.Thread(target=self._start_and_wait, daemon=True)
        self._error: Exception | None = None
        self.has_started = False
        self.is_interrupted = False

    def _start_and_wait(self) -> None:
        try:
            self._graph.start()
        except Exception as error:
            self._error = error
        else:
            self.has_started = True
            self._graph.wait()

    def __call__(self, seconds: float) -> bool:
        """Waits this long for the end or an interrupt, and returns whether either has come."""
        self._thread.join(seconds)
        return self.is_interrupted or not self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def stop(self, has_failed: bool) -> None:
        deadline, is_told = time.monotonic() + PATIENCE_SECONDS, False
        while self._thread.is_alive():
            if self.has_started and not is_told:
                self._graph.stop()
                is_told = True
            if (has_failed or self.is_interrupted) and time.monotonic() > deadline:
                break
            self._thread.join(POLL_SECONDS)
        if self._error:
            raise self._error


@contextlib.contextmanager
def running(graph: Any) -> Iterator[Run]:
    """Gives is_over(seconds), which waits that long for the end or an interrupt. For the main thread alone.

    KeyboardInterrupt is held back until the flowgraph has stopped.
    """
    run, has_failed = Run(graph), True
    held = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) is signal.default_int_handler]
    for number in held:
        signal.signal(number, lambda *_: setattr(run, "is_interrupted", True))
    try:
        run.start()
        try:
            yield run
            has_failed = False
        finally:
            run.stop(has_failed)
    finally:
        for number in held:
            signal.signal(number, signal.default_int_handler)
    if run.is_interrupted:
        raise KeyboardInterrupt
