# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a file into payloads that each say where they belong, and puts it together again."""
from __future__ import annotations

import bisect
import functools
import itertools
import struct
import zlib
from typing import IO, Iterator

MAGIC = b"DF"
PREFIX = struct.Struct(
    ">2sI5s5s"
)  # the magic, the whole file's CRC-32, this piece's offset, the file's length
MAX_FILE_BYTES = 2**40 - 1


def fingerprint(file: IO[bytes]) -> tuple[int, int]:
    """The CRC-32 and the length."""
    file.seek(0)
    check = 0
    for block in iter(functools.partial(file.read, 1 << 20), b""):
        check = zlib.crc32(block, check)
    return check, file.tell()


def payloads(file: IO[bytes], frame_bytes: int, repeats: int = 1, spares: int = 0) -> Iterator[bytes]:
    """The file `repeats` times, with `spares` payloads before and after that hold none of it.

    Each is `frame_bytes` long, except perhaps the very last, so a plain byte stream keeps them apart.
    """
    room = frame_bytes - PREFIX.size
    check, length = fingerprint(file)
    if length > MAX_FILE_BYTES:
        raise ValueError(f"the file has {length} bytes: the limit is {MAX_FILE_BYTES}")

    def piece_at(offset: int) -> bytes:
        file.seek(offset)
        return PREFIX.pack(MAGIC, check, offset.to_bytes(5, "big"), length.to_bytes(5, "big")) + file.read(
            room
        )

    passes = (offset for _ in range(repeats) for offset in range(0, max(length, 1), room))
    pieces = map(piece_at, itertools.chain([length] * spares, passes, [length] * spares))
    held = next(pieces)
    for piece in pieces:
        yield held.ljust(frame_bytes, b"\0")
        held = piece
    yield held


class Assembly:
    """Writes the pieces of the first file that it meets into `file`, in any order."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._edges: list[int] = []  # the starts and ends of the ranges that have arrived, in turn
        self.identity: tuple[int, int] | None = None  # as fingerprint gives it
        self.strays = 0  # payloads that are no part of that file

    def add(self, payload: bytes) -> None:
        magic, check, *fields = PREFIX.unpack(payload[: PREFIX.size].ljust(PREFIX.size, b"\xff"))
        offset, length = (int.from_bytes(field, "big") for field in fields)
        if (
            magic != MAGIC
            or len(payload) < PREFIX.size
            or offset > length
            or self.identity not in (None, (check, length))
        ):
            self.strays += 1
            return
        self.identity = (check, length)
        piece = payload[PREFIX.size :][: length - offset]
        if not piece:
            return
        self._file.seek(offset)
        self._file.write(piece)
        first, last = bisect.bisect_left(self._edges, offset), bisect.bisect_right(
            self._edges, offset + len(piece)
        )
        self._edges[first:last] = [offset] * (first % 2 == 0) + [offset + len(piece)] * (last % 2 == 0)

    def missing(self) -> list[tuple[int, int]]:
        """The ranges of bytes that have not arrived, each from its first to past its last."""
        edges = [0, *self._edges, self.identity[1] if self.identity else 0]
        return [(start, end) for start, end in zip(edges[::2], edges[1::2]) if start < end]

    def is_complete(self) -> bool:
        return self.identity is not None and not self.missing()

    def is_intact(self) -> bool:
        return self.is_complete() and fingerprint(self._file) == self.identity
