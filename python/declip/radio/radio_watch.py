# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices when a radio fails.

GNU Radio tells nobody of that. A driver's exception ends its block's thread, an error code is only logged,
and either way the flowgraph waits for ever. So we read what is logged, and count the radio's samples.
"""
from __future__ import annotations

import contextlib
import os
import re
import sys
import tempfile
import time
from typing import IO, Any, Callable, Iterator

from ..support.text import printable
from .radios import End

STALL_SECONDS = 10  # a radio that moves no samples for this long has failed,
STALL_AFTER_ERROR_SECONDS = 1.5  # or for this long, if its driver has reported an error

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_THROWN = re.compile(r"ERROR thread\[.*?>\]: (.*)")
_ERROR_CODE = re.compile(r"Soapy (?:source|sink) error: (\w+)")
# Drivers mark each overflow and underflow with a letter or two, and no new line.
_MARKS = re.compile(r"^(?:s?[OU]|D)+(?![A-Za-z])|s[OU](?![a-z])", re.MULTILINE)


class RadioWatch:
    def __init__(self, end: End, log: IO[bytes]) -> None:
        self._end = end
        self._log, self._read_bytes, self._unfinished = log, 0, ""
        self._shown = ""  # the last line passed on
        self._thrown = self._complaint = ""
        self._samples, self._since = 0, time.monotonic()

    def read_log(self) -> None:
        """Counts the marks, remembers the errors, and passes on the other lines."""
        fresh = os.pread(self._log.fileno(), os.fstat(self._log.fileno()).st_size, self._read_bytes)
        self._read_bytes += len(fresh)
        text = self._unfinished + _COLOUR.sub("", fresh.decode(errors="replace"))
        self._end.slips += sum(marks.count("s") or len(marks) for marks in _MARKS.findall(text))
        *lines, self._unfinished = _MARKS.sub("", text).split("\n")
        for line in lines:
            if thrown := _THROWN.search(line):
                self._thrown = thrown[1]
            elif code := _ERROR_CODE.search(line):
                if code[1] != "TIMEOUT":  # which only says that the sender's queue is full
                    self._complaint = f"its driver reports {code[1]}"
            elif line.strip() and line != self._shown:
                self._shown = line
                print(printable(line), file=sys.stderr)

    def check(self, has_started: bool) -> None:
        """Raises if the radio has failed. Its block has no count until the flowgraph has started."""
        samples = self._end.samples_moved() if has_started else 0
        if samples != self._samples:
            self._samples, self._since, self._complaint = samples, time.monotonic(), ""
        self.read_log()
        patience = STALL_AFTER_ERROR_SECONDS if self._complaint else STALL_SECONDS
        if self._thrown or time.monotonic() - self._since > patience:
            silence = f"it has moved no samples for {STALL_SECONDS} s. Is it still plugged in?"
            raise RuntimeError(f"the radio failed: {self._thrown or self._complaint or silence}")


@contextlib.contextmanager
def redirected(descriptor: int, target: int) -> Iterator[int]:
    """Sends all that is written to `descriptor`, by C++ too, to `target`. Gives a way to the original."""
    original = os.dup(descriptor)
    os.dup2(target, descriptor)
    try:
        yield original
    finally:
        os.dup2(original, descriptor)
        os.close(original)


@contextlib.contextmanager
def watching(end: End | None) -> Iterator[Callable[[bool], None]]:
    """Gives RadioWatch.check for the end's radio, if it has one.

    Meanwhile the libraries' output goes to the watch, and only Python's goes straight to the user.
    """
    if end is None or end.radio is None:
        yield lambda has_started: None
        return
    with contextlib.ExitStack() as stack:
        log: Any = stack.enter_context(tempfile.TemporaryFile())
        stack.enter_context(redirected(1, log.fileno()))
        terminal = stack.enter_context(redirected(2, log.fileno()))
        errors = stack.enter_context(open(terminal, "w", 1, errors="replace", closefd=False))
        stack.enter_context(contextlib.redirect_stderr(errors))
        watch = RadioWatch(end, log)
        stack.callback(watch.read_log)
        yield watch.check
