# SPDX-License-Identifier: GPL-3.0-or-later
"""The format of a file's pieces: payloads that each say where they belong. docs/frames.md specifies it."""
from __future__ import annotations

import functools
import hashlib
import itertools
import zlib
from typing import IO, Iterable, Iterator, NamedTuple

PREFIX_BYTES = 16
MAX_FILE_BYTES = 64 * 10**9
BLOCK_BYTES = 1 << 20


class Layout(NamedTuple):
    """A prefix is the magic, the name, the piece's offset and the file's length, all big-endian."""

    magic: bytes
    name_bytes: int  # the start of the file's checksum
    number_bits: int  # of the offset, and of the length
    trailer_bytes: int  # the whole checksum follows the file, unless the name holds all of it


LAYOUTS = {1: Layout(b"DF", 4, 40, 0), 2: Layout(b"\xd2", 6, 36, 32)}


class Identity(NamedTuple):
    """What all the pieces of one file have in common."""

    version: int
    name: bytes
    length: int

    @property
    def sent_bytes(self) -> int:
        return self.length + LAYOUTS[self.version].trailer_bytes


def checksum(version: int, blocks: Iterable[bytes]) -> bytes:
    """SHA-256, or in version 1 the CRC-32."""
    if version == 1:
        return functools.reduce(lambda crc, block: zlib.crc32(block, crc), blocks, 0).to_bytes(4, "big")
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block)
    return digest.digest()


def prefix(identity: Identity, offset: int) -> bytes:
    magic, _, bits, _ = LAYOUTS[identity.version]
    return magic + identity.name + (offset << bits | identity.length).to_bytes(bits // 4, "big")


def read_prefix(payload: bytes) -> tuple[Identity, int] | None:
    """The file that a payload is a piece of, and its offset. None if it is no piece."""
    for version, (magic, name_bytes, bits, trailer_bytes) in LAYOUTS.items():
        if payload.startswith(magic) and len(payload) >= PREFIX_BYTES:
            name_end = len(magic) + name_bytes
            offset, length = divmod(int.from_bytes(payload[name_end:PREFIX_BYTES], "big"), 1 << bits)
            if offset <= length + trailer_bytes:
                return Identity(version, payload[len(magic) : name_end], length), offset
    return None


def offsets(length: int, frame_bytes: int, version: int) -> range:
    """Where each piece of a file starts."""
    return range(0, max(length + LAYOUTS[version].trailer_bytes, 1), frame_bytes - PREFIX_BYTES)


def payloads(
    file: IO[bytes], frame_bytes: int, repeats: int = 1, spares: int = 0, version: int = 2
) -> Iterator[bytes]:
    """The file `repeats` times, between `spares` payloads that hold none of it.

    Each is `frame_bytes` long, except perhaps the very last, so a plain byte stream keeps them apart. The
    file is read once here, for its checksum, and again as the payloads are taken.
    """
    room, layout, length = frame_bytes - PREFIX_BYTES, LAYOUTS[version], file.seek(0, 2)
    if room <= 0:
        raise ValueError(f"frame_bytes is {frame_bytes}: it must be more than {PREFIX_BYTES}")
    if length > MAX_FILE_BYTES:
        raise ValueError(f"the file has {length:,} bytes: the limit is {MAX_FILE_BYTES:,}")
    file.seek(0)
    check = checksum(version, iter(functools.partial(file.read, BLOCK_BYTES), b""))
    identity = Identity(version, check[: layout.name_bytes], file.tell())
    length, trailer = identity.length, check[: layout.trailer_bytes]

    def one_pass() -> Iterator[bytes]:
        file.seek(0)
        for offset in offsets(length, frame_bytes, version):
            wanted = min(room, max(length - offset, 0))
            piece = file.read(wanted)
            if len(piece) < wanted:
                raise ValueError("the file shrank while it was being sent")
            if wanted < room:
                piece += trailer[max(offset - length, 0) :][: room - wanted]
            yield prefix(identity, offset) + piece

    spare = prefix(identity, identity.sent_bytes)
    passes = (piece for _ in range(repeats) for piece in one_pass())
    return _padded(itertools.chain([spare] * spares, passes, [spare] * spares), frame_bytes)


def _padded(pieces: Iterator[bytes], frame_bytes: int) -> Iterator[bytes]:
    held = next(pieces)
    for piece in pieces:
        yield held.ljust(frame_bytes, b"\0")
        held = piece
    yield held
