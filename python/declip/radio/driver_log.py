# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads what a radio's driver prints."""
from __future__ import annotations

import os
import re
from typing import IO

from ..support.text import say

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# Drivers mark each overflow and underflow with a letter or two and no new line, so a log line may follow at
# once. gr-soapy repeats its driver's mark behind an s, and gr-audio's follow an a.
_MARK = r"(?:[O0U]?s[OU]|a[OU]|[OUD])"
_MARKS = re.compile(rf"^{_MARK}+(?=$|[^A-Za-z]|[a-z_]+ :\w+:)", re.MULTILINE)
# The first comes as a report too, and the second only says that we have stopped listening.
_OUR_OWN = re.compile(r"radio_guard :|.*file_descriptor_sink")


class DriverLog:
    """Counts the marks in a growing file, and passes its other lines on to the user, each once in a row."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.marks = file, 0
        self._read_bytes, self._unfinished, self._shown = 0, "", ""

    def read(self) -> None:
        descriptor = self.file.fileno()
        fresh = os.pread(descriptor, os.fstat(descriptor).st_size - self._read_bytes, self._read_bytes)
        self._read_bytes += len(fresh)
        text = self._unfinished + _COLOUR.sub("", fresh.decode(errors="replace"))
        self.marks += sum(len(re.findall(_MARK, run)) for run in _MARKS.findall(text))
        *lines, self._unfinished = _MARKS.sub("", text).split("\n")
        for line in lines:
            self._show(line)

    def close(self) -> None:
        self._show(self._unfinished)
        self.file.close()

    def _show(self, line: str) -> None:
        if line.strip() and line != self._shown and not _OUR_OWN.match(line):
            self._shown = line
            say(line.rstrip().expandtabs())
