# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a command's radio in a process of its own, with the samples in a pipe.

A driver may hang, abort or crash, most of all when it is unplugged. None of that can then take with it what
has arrived, or hold Ctrl-C up.
"""
from __future__ import annotations

import contextlib
import gc
import multiprocessing
import os
import select
import signal
import tempfile
import time
from multiprocessing.connection import Connection
from typing import Any, Callable, Iterator, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from .._native import linger_after_a_crash
from ..recordings.sources import widen_pipe
from ..support.running import running
from .driver_log import DriverLog
from .radios import End, guard
from .streams import ChunkSink, ChunkSource, read_samples

POLL_SECONDS = 0.1
PARTING_SECONDS = 2  # for a driver to stop its radio
LEAD_IN_SECONDS = 0.3  # of silence: the radio settles, and its queue gets a reserve against our own delays


class Opened(NamedTuple):
    """What the command needs of the child's End."""

    rate: float
    rate_ratio: float
    notes: list[str]


class Report(NamedTuple):
    failure: str = ""
    underflows: int = 0
    gap_seconds: float = 0.0
    is_last: bool = False


def _report_of(radio: Any, is_last: bool = False) -> Report:
    found = radio.report()
    return Report(found.failure, found.underflows, found.gap_seconds, is_last)


def _stream(end: End, is_sending: bool, samples: int, parent: Connection) -> None:
    """Until the signal has aired, the radio fails, or the parent hangs up."""
    radio, graph = guard(end), gr.top_block()
    if is_sending:
        graph.connect(
            blocks.file_descriptor_source(gr.sizeof_gr_complex, os.dup(samples), False), *end.blocks
        )
    else:
        graph.connect(*end.blocks, blocks.file_descriptor_sink(gr.sizeof_gr_complex, os.dup(samples)))
        linger_after_a_crash()  # or the samples that have not yet reached the pipe would die with the driver
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it, too, turns the radio off
    with running(graph) as is_over:
        sent, working_at = Report(), time.monotonic()
        while not is_over(POLL_SECONDS) and not parent.poll():
            if (report := _report_of(radio)) != sent:
                parent.send(sent := report)
            if not report.failure:
                working_at = time.monotonic()
            elif time.monotonic() > working_at + PARTING_SECONDS:  # the driver hangs
                parent.send(report._replace(is_last=True))
                os._exit(0)
    parent.send(_report_of(radio, is_last=True))


def _serve(open_end: Callable[[], End], is_sending: bool, samples: int, parent: Connection) -> None:
    try:
        end = open_end()
    except ValueError as error:
        return parent.send(error)
    parent.send(Opened(end.rate, end.rate_ratio, end.notes))
    if parent.recv():
        _stream(end, is_sending, samples, parent)


class DriverProcess:
    """Calls open_end in a child. Its `end` is a ChunkSink or a ChunkSource, which must be closed."""

    def __init__(self, name: str, open_end: Callable[[], End], is_sending: bool) -> None:
        self._log, self._report = DriverLog(tempfile.TemporaryFile()), Report()
        self._is_sending, self._has_started, self._is_closed = is_sending, False, False
        self.end = End([], is_live=True, name=name, radio=self, close=self.close)
        self._fork(open_end)
        try:
            opened = self._wait_until_open()
        except BaseException:
            self._child.kill()
            self._hang_up()
            raise
        self.end.rate, self.end.rate_ratio, self.end.notes = opened
        block = (
            ChunkSink(self._write, np.complex64) if is_sending else ChunkSource(self._read(), np.complex64)
        )
        self.end.blocks.append(block)

    def _fork(self, open_end: Callable[[], End]) -> None:
        self._pipe, theirs = os.pipe()[:: -1 if self._is_sending else 1]
        widen_pipe(self._pipe)
        os.set_blocking(self._pipe, False)
        self._control, parent = multiprocessing.Pipe()

        def child() -> None:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            os.close(self._pipe)
            self._control.close()
            for descriptor in (1, 2):
                os.dup2(self._log.file.fileno(), descriptor)
            with contextlib.suppress(EOFError, ConnectionError, KeyboardInterrupt):
                _serve(open_end, self._is_sending, theirs, parent)
            gc.collect()  # which closes the device

        self._child = multiprocessing.get_context("fork").Process(target=child, daemon=True)
        self._child.start()
        os.close(theirs)
        parent.close()

    def _wait_until_open(self) -> Opened:
        while not self._control.poll(POLL_SECONDS):
            self._log.read()
        self._log.read()
        try:
            answer = self._control.recv()
        except EOFError:
            self._child.join()
            raise ValueError(f"cannot open {self.end.name}: {self._crash()}") from None
        if isinstance(answer, ValueError):
            raise answer
        return answer

    def _tell(self, is_wanted: bool) -> None:
        with contextlib.suppress(ConnectionError):
            self._control.send(is_wanted)

    def _start(self) -> None:
        self._has_started = True
        self._tell(True)

    def _listen(self) -> None:
        """Takes in the child's reports and its log."""
        with contextlib.suppress(EOFError, ConnectionError):
            while self._control.poll():
                self._report = self._control.recv()
        self._log.read()
        self.end.slips = max(self._log.marks, self._report.underflows)
        self.end.gaps, self.end.gap_seconds = self._report.underflows, self._report.gap_seconds

    def _read(self) -> Iterator[np.ndarray]:
        self._start()
        for chunk in read_samples(self._pipe, POLL_SECONDS):
            self._listen()
            yield chunk

    def _write(self, chunk: np.ndarray) -> None:
        if not self._has_started:
            self._start()
            self._write(np.zeros(round(LEAD_IN_SECONDS * self.end.rate), np.complex64))
        rest = np.ascontiguousarray(chunk, np.complex64).view(np.uint8).data
        while rest:
            self._listen()
            try:
                if select.select([], [self._pipe], [], POLL_SECONDS)[1]:
                    rest = rest[os.write(self._pipe, rest) :]
            except BrokenPipeError:
                self.close(False)
                raise RuntimeError(f"the {self.end.kind} failed: its driver quit") from None

    def _crash(self) -> str:
        code = self._child.exitcode or 0
        return f"its driver crashed ({signal.strsignal(-code)})" if code < 0 else "its driver quit"

    def _hang_up(self, waits_for_air: bool = False) -> bool:
        """Returns whether the child had to be killed."""
        self._is_closed = True
        os.close(self._pipe)
        try:
            while waits_for_air and self._child.is_alive() and not self._report.is_last:
                self._child.join(POLL_SECONDS)
                self._listen()
        finally:
            self._tell(False)
            self._child.join(PARTING_SECONDS)
            if is_stuck := self._child.is_alive():
                self._child.kill()
                self._child.join()
            self._listen()
            self._log.close()
            self._control.close()
        return is_stuck

    def close(self, has_ended_well: bool) -> None:
        """After a good end, a sender's signal airs first. Raises RuntimeError if the radio has failed."""
        if self._is_closed:
            return
        is_stuck = self._hang_up(waits_for_air=has_ended_well and self._has_started and self._is_sending)
        failure = self._report.failure
        if self._has_started and not self._report.is_last:
            failure = failure or ("its driver hangs" if is_stuck else self._crash())
        if failure:
            raise RuntimeError(f"the {self.end.kind} failed: {failure}")
