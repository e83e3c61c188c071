# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds scattered parts of files. It takes disk and memory for what it holds, and none for the gaps."""
from __future__ import annotations

import bisect
import math
from typing import IO, Iterator

# Extents are kept in a sorted list for each row of this many bytes, so that no list grows with the file.
ROW_BYTES = 1 << 20


class Spool:
    """An empty file that is only added to. All the transfers that are heard share one."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size, self._is_at_end = file, 0, True

    def append(self, data: bytes) -> int:
        """Returns where it went."""
        if not self._is_at_end:  # a seek would empty the file's buffer
            self._file.seek(self._size)
            self._is_at_end = True
        self._file.write(data)
        self._size += len(data)
        return self._size - len(data)

    def read(self, place: int, count: int) -> bytes:
        self._is_at_end = False
        self._file.seek(place)
        return self._file.read(count)


class Extents:
    """The parts of one file. An extent is [start, end, place]: a run of its bytes, and where in the spool."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._rows: dict[int, list[list[int]]] = {}
        self.size = 0  # the bytes held

    def add(self, offset: int, data: bytes) -> None:
        """Keeps those of the bytes that it does not hold yet."""
        while data:
            number, within = divmod(offset, ROW_BYTES)
            part, data = data[: ROW_BYTES - within], data[ROW_BYTES - within :]
            self._add_to_row(self._rows.setdefault(number, []), offset, part)
            offset += len(part)

    def _add_to_row(self, row: list[list[int]], offset: int, data: bytes) -> None:
        start, end = offset, offset + len(data)
        index = bisect.bisect_right(row, [start, math.inf])
        while (start := max(start, row[index - 1][1]) if index else start) < end:
            gap_end = min(end, row[index][0]) if index < len(row) else end
            if start < gap_end:
                place = self._spool.append(data[start - offset : gap_end - offset])
                self.size += gap_end - start
                before = row[index - 1] if index else None
                if before and before[1] == start and before[2] + start - before[0] == place:
                    before[1] = gap_end
                else:
                    row.insert(index, [start, gap_end, place])
                    index += 1
            if gap_end == end:
                return
            index += 1

    def _within(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        numbers = range(start // ROW_BYTES, end // ROW_BYTES + 1)
        for number in numbers if len(numbers) <= len(self._rows) else sorted(self._rows):
            row = self._rows.get(number, [])
            for index in range(max(bisect.bisect_right(row, [start]) - 1, 0), len(row)):
                first, last, place = row[index]
                if first >= end:
                    return
                if max(first, start) < min(last, end):
                    yield max(first, start), min(last, end), place + max(start - first, 0)

    def read(self, start: int, end: int) -> Iterator[tuple[int, bytes]]:
        """What it holds of that range, in order, as offsets with their bytes."""
        for first, last, place in self._within(start, end):
            yield first, self._spool.read(place, last - first)

    def gaps(self, end: int) -> list[tuple[int, int]]:
        """The ranges below `end` that it lacks, each from its first byte to past its last."""
        edges = [0, *(edge for extent in self._within(0, end) for edge in extent[:2]), end]
        return [(first, last) for first, last in zip(edges[::2], edges[1::2]) if first < last]
