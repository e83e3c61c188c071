# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the files in a tar or zip archive, which are then read in place. Nothing is ever unpacked to disk."""
from __future__ import annotations

import bz2
import functools
import gzip
import io
import itertools
import lzma
import posixpath
import re
import tarfile
import zipfile
from typing import Any, Callable, Iterator

from .recording import RecordingError
from .signatures import TAR
from .sources import HEAD_BYTES, PIECE_BYTES, UNPACKING_ERRORS, Source

MAX_MEMBERS = 10_000
MAX_TAR_HEADER_BYTES = 8 << 20
MAX_XZ_MEMORY = 100 << 20  # xz -9 takes 65 MiB to unpack
_ERRORS = (*UNPACKING_ERRORS, tarfile.TarError, EOFError, ValueError, RuntimeError, OverflowError)

Members = dict[str, Callable[[], Source]]


class _XzFile:
    """What a Source needs of lzma.open, which would take as much memory as the file's dictionary claims."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file, self.close = file, file.close
        self._rewind()

    def _rewind(self) -> None:
        self._place = self._file.seek(0)
        self._stream = lzma.LZMADecompressor(memlimit=MAX_XZ_MEMORY)

    def read1(self, size: int) -> bytes:
        piece = b""
        while not piece:
            data = self._stream.unused_data
            if self._stream.needs_input or self._stream.eof and not data:
                if not (data := self._file.read(HEAD_BYTES)):
                    break
            if self._stream.eof:  # another follows
                self._stream = lzma.LZMADecompressor(memlimit=MAX_XZ_MEMORY)
            try:
                piece = self._stream.decompress(data, size)
            except lzma.LZMAError as error:
                if "limit" not in str(error):
                    raise
                raise MemoryError from None
        self._place += len(piece)
        return piece

    def seek(self, offset: int) -> None:
        if offset < self._place:
            self._rewind()
        while self._place < offset and self.read1(min(offset - self._place, PIECE_BYTES)):
            pass


class _TarHeaders(io.BufferedReader):
    """tarfile reads a long name or an extended header whole, whatever size it claims."""

    unspent = MAX_TAR_HEADER_BYTES

    def read(self, size: int | None = -1) -> bytes:
        self.unspent -= size if size is not None and size >= 0 else MAX_TAR_HEADER_BYTES
        if self.unspent < 0:
            raise tarfile.ReadError("its headers are too long")
        return super().read(size)


_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": _XzFile, b"BZh": bz2.open}


def _tar_members(source: Source) -> Iterator[tuple[str, Callable[[], Source]]]:
    head = source.read(0, 512)
    for magic, unpack in _UNPACKERS.items():
        if head.startswith(magic) and not re.match(TAR, head, re.DOTALL):
            source = Source(source.path, unpack(source.as_file()), None)
    archive = tarfile.open(fileobj=_TarHeaders(source.as_file().detach()), mode="r:")

    def open_member(member: tarfile.TarInfo) -> Source:
        if member.issparse():
            raise RecordingError(source.path, f"its member {member.name!r} is sparse: unpack it first")
        return source.part(member.offset_data, member.size)

    for member in archive:
        if member.isfile():
            yield member.name, functools.partial(open_member, member)


def _zip_members(source: Source) -> Iterator[tuple[str, Callable[[], Source]]]:
    archive = zipfile.ZipFile(source.as_file())

    def open_member(member: zipfile.ZipInfo) -> Source:
        if member.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):  # zipfile unpacks these unbounded
            raise RecordingError(
                source.path, f"{member.filename!r} is not packed by deflate: unpack it first"
            )
        try:
            return Source(source.path, archive.open(member), member.file_size)
        except _ERRORS as error:
            raise RecordingError(source.path, f"{member.filename!r} is unreadable ({error})") from None

    for member in archive.infolist():
        yield member.filename, functools.partial(open_member, member)


def members_of(source: Source) -> tuple[Members, bool]:
    """An opener for each file by its name (less the ._ files of macOS), and whether it is all there."""
    source = source.seekable()
    listing = _zip_members(source) if source.read(0, 4) == b"PK\3\4" else _tar_members(source)
    members: Members = {}

    def open_member(opener: Callable[[], Source]) -> Source:
        member = opener()
        member.packed_size = source.size
        return member

    try:
        for name, opener in itertools.islice(listing, MAX_MEMBERS):
            if not posixpath.basename(name).startswith("._"):
                members[posixpath.normpath(name)] = functools.partial(open_member, opener)
    except MemoryError:
        cause = f"it takes over {MAX_XZ_MEMORY >> 20} MiB of memory to unpack: unpack it first"
        raise RecordingError(source.path, cause) from None
    except _ERRORS:
        return members, False
    return members, True
