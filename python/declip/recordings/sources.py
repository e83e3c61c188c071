# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's bytes come from: a file, a member of an archive, or a pipe."""
from __future__ import annotations

import contextlib
import fcntl
import io
import lzma
import os
import select
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path
from typing import Any, Iterator

from .recording import MAX_METADATA_BYTES, RecordingError

PIECE_BYTES = 1 << 20
HEAD_BYTES = 1 << 16
SIGNATURE_BYTES = 32  # all that a pipe must deliver before its format is chosen
WAIT_SECONDS = 0.1
UNPACKING_ERRORS = (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def widen_pipe(descriptor: int) -> None:
    """Linux's usual 64 KiB hold 4 ms of a radio's samples, and make many small reads and writes of them."""
    with contextlib.suppress(AttributeError, OSError):  # another system, or no pipe
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIECE_BYTES)


class Source:
    """`size` bytes of a seekable file, from `start` on. `path` names it in messages."""

    is_stream = False

    def __init__(self, path: Path, file: Any, size: int | None, start: int = 0, owner: Any = None) -> None:
        """The file is closed with this object, unless it belongs to an `owner`, which is kept alive."""
        self.path, self.size = path, size
        self.packed_size: int | None = None  # of the archive that holds it
        self._file, self._start, self._owner = file, start, owner
        if owner is None:
            weakref.finalize(self, file.close)

    def part(self, start: int, size: int) -> Source:
        """Its size is only a claim, if this source is cut off."""
        return Source(self.path, self._file, size, self._start + start, self)

    def head(self) -> bytes:
        return self.read(0, HEAD_BYTES)

    def read(self, offset: int, count: int) -> bytes:
        """Fewer bytes only at the end."""
        return b"".join(self.pieces(offset, count))

    def pieces(self, offset: int, count: int | None = None) -> Iterator[bytes]:
        """`count` bytes, or all the rest, a little at a time."""
        end = min(1 << 62 if count is None else offset + count, 1 << 62 if self.size is None else self.size)
        while offset < end:
            try:
                self._file.seek(self._start + offset)
                piece = self._file.read1(min(end - offset, PIECE_BYTES))
            except EOFError:  # compressed data that is cut off
                return
            except UNPACKING_ERRORS as error:
                raise RecordingError(self.path, f"it is damaged, or cannot be read ({error})") from None
            if not piece:
                return
            offset += len(piece)
            yield piece

    def seekable(self) -> Source:
        return self

    def as_file(self) -> io.BufferedReader:
        """For libraries that read a file themselves."""
        return io.BufferedReader(_SourceFile(self))


class Pipe(Source):
    """Bytes that come once. `read` may look ahead, but `pieces` forgets all that lies before its place."""

    is_stream = True

    def __init__(self, path: Path, descriptor: int, timeout: float | None = None) -> None:
        """`timeout` is how many seconds it may stay silent while a header or a whole copy is awaited."""
        Source.__init__(self, path, io.FileIO(descriptor), None)
        self._held, self._held_from = bytearray(), 0
        self._timeout = timeout
        widen_pipe(descriptor)

    def _take_more(self, timeout: float) -> bool:
        """False at the end."""
        if not select.select([self._file], [], [], timeout)[0]:
            return True
        piece = self._file.read(PIECE_BYTES)
        self._held += piece or b""
        return piece != b""

    def _await_more(self) -> bool:
        """False at the end."""
        if not select.select([self._file], [], [], self._timeout)[0]:
            raise RecordingError(
                self.path,
                f"nothing arrived for {self._timeout:g} s: "
                "start the program that writes to it, or raise --timeout",
            )
        return self._take_more(0)

    def _place(self, offset: int) -> int:
        if offset < self._held_from:
            raise RecordingError(self.path, "it is a stream, which can be read only once")
        return offset - self._held_from

    def head(self) -> bytes:
        self.read(0, SIGNATURE_BYTES)
        return bytes(self._held[:HEAD_BYTES])

    def read(self, offset: int, count: int) -> bytes:
        place = self._place(offset)
        while len(self._held) < place + count and self._await_more():
            if len(self._held) > MAX_METADATA_BYTES:
                raise RecordingError(self.path, f"it has a header of over {MAX_METADATA_BYTES} bytes")
        return bytes(self._held[place : place + count])

    def pieces(self, offset: int, count: int | None = None) -> Iterator[bytes]:
        """A piece is whatever has arrived, which is nothing while the writer pauses."""
        end = 1 << 62 if count is None else offset + count
        while offset < end:
            passed = min(self._place(offset), len(self._held))
            del self._held[:passed]
            self._held_from += passed
            if not self._held and not self._take_more(WAIT_SECONDS):
                return
            piece = bytes(memoryview(self._held)[self._place(offset) : self._place(end)])
            offset += len(piece)
            yield piece

    def seekable(self) -> Source:
        """A copy on disk, for the formats that cannot be read from start to end."""
        copy = tempfile.TemporaryFile()
        for piece in self.pieces(0):
            copy.write(piece)
            if not piece:
                self._await_more()
        return Source(self.path, copy, copy.tell())


class _SourceFile(io.RawIOBase):
    def __init__(self, source: Source) -> None:
        self._source, self._offset = source, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return not self._source.is_stream

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._offset = max(offset + (0, self._offset, self._source.size or 0)[whence], 0)
        return self._offset

    def readinto(self, buffer: Any) -> int:
        piece = next(filter(None, self._source.pieces(self._offset, len(buffer))), b"")
        buffer[: len(piece)] = piece
        self._offset += len(piece)
        return len(piece)


def open_file(path: Path) -> Source:
    return Source(path, path.open("rb"), path.stat().st_size)


def read_metadata(source: Source) -> bytes:
    """JSON or XML. Each item takes far more memory than text, so a small archive may hold only so many."""
    packed = source.packed_size or MAX_METADATA_BYTES
    limit = min(MAX_METADATA_BYTES, (4 << 20) + 30 * packed)
    if (source.size or 0) > limit:
        raise RecordingError(source.path, f"its metadata is {source.size} bytes: the limit is {limit}")
    content = source.read(0, limit)
    if sum(map(content.count, (b",", b"[", b"{", b"<"))) > 200_000 + packed:
        raise RecordingError(source.path, "its metadata is far too long for its size: unpack it first")
    return content
