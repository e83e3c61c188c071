# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts files together from the pieces that are heard, and trusts none until it is whole and checked.

A pass is a run of one file's pieces at rising offsets: one sending of it, less what was lost.
"""
from __future__ import annotations

from typing import IO, Iterator

from .extents import Extents, Spool
from .pieces import MAX_FILE_BYTES, PREFIX_BYTES, Identity, checksum, read_prefix

# A sender that repeats itself is worth waiting for, until this many passes in a row have brought nothing.
FRUITLESS_PASSES = 3


class Transfer:
    """One file, from its pieces in any order."""

    def __init__(self, identity: Identity, spool: Spool) -> None:
        self.identity, self._spool, self._sent_bytes = identity, spool, identity.sent_bytes
        self.is_intact = False
        self.has_namesake = False  # pieces of another file bore its name
        self.pieces = 0
        self.fruitless_passes = 0
        self._held = Extents(spool)
        self._rejected: Extents | None = None  # the last whole that failed its check
        self._pass_end = 0

    def add(self, offset: int, data: bytes) -> None:
        self.pieces += 1
        if offset < self._pass_end:
            self._end_pass()
            self.fruitless_passes += bool(data)
        if not self.is_intact:
            self._pass_end = offset + max(len(data), 1)
            size = self._held.size
            self._keep(offset, data)
            if self._held.size != size:
                self.fruitless_passes = 0
            if self._held.size == self._sent_bytes and self._may_judge():
                self._judge()

    def finish(self) -> None:
        """No more pieces will come."""
        self._end_pass()

    def _keep(self, offset: int, data: bytes) -> None:
        self._held.add(offset, data)

    def _end_pass(self) -> None:
        pass

    def _may_judge(self) -> bool:
        return True

    def _judge(self) -> None:
        version, name, length = self.identity
        check = checksum(version, (data for _, data in self._held.read(0, length)))
        trailer = b"".join(data for _, data in self._held.read(length, self._sent_bytes))
        self.is_intact = check.startswith(name) and check.startswith(trailer)
        if not self.is_intact:  # any piece may be the wrong one, so a later pass starts afresh
            self._rejected = self._held
            self._forget()

    def _forget(self) -> None:
        self._held = Extents(self._spool)

    def _best(self) -> Extents:
        return self._held if self.is_intact or self._rejected is None else self._rejected

    def arrived(self) -> int:
        return self._best().size

    def parts(self) -> Iterator[tuple[int, bytes]]:
        """What has arrived of the file, in order, as offsets with their bytes."""
        return self._best().read(0, self.identity.length)

    def missing(self) -> list[tuple[int, int]]:
        """The ranges of the file that have not arrived, each from its first byte to past its last."""
        return self._best().gaps(self.identity.length)

    def doubt(self) -> str:
        """Why it is not intact, if none of it is missing."""
        if self._rejected is not None:
            return "every piece arrived, but the whole fails its check"
        return "the file arrived, but the hash that checks it did not"


class WeaklyNamedTransfer(Transfer):
    """Version 1 names a file by its CRC-32, which different files can share, and so can a mixture of them.

    So passes are joined only if they overlap, and agree wherever they do.
    """

    def __init__(self, identity: Identity, spool: Spool) -> None:
        super().__init__(identity, spool)
        self._forget()

    def _forget(self) -> None:
        super()._forget()
        self._has_blind_joint = False  # some pass added to the earlier ones without overlapping them
        self._start_pass()

    def _start_pass(self) -> None:
        self._pass: list[list[int]] = []  # its ranges
        self._pass_bytes = self._agreed_bytes = 0

    def _keep(self, offset: int, data: bytes) -> None:
        end = offset + len(data)
        known = list(self._held.read(offset, end))
        if all(data.startswith(part, start - offset) for start, part in known):
            self._agreed_bytes += sum(len(part) for _, part in known)
        else:
            self.has_namesake = True
            self._keep_this_pass_alone()
        self._held.add(offset, data)
        self._pass_bytes += len(data)
        if self._pass and self._pass[-1][1] == offset:
            self._pass[-1][1] = end
        else:
            self._pass.append([offset, end])

    def _keep_this_pass_alone(self) -> None:
        mixed, self._held, self._has_blind_joint = self._held, Extents(self._spool), False
        for start, end in self._pass:
            for offset, part in mixed.read(start, end):
                self._held.add(offset, part)

    def _is_joined_blindly(self) -> bool:
        return self._has_blind_joint or (0 < self._pass_bytes < self._held.size and not self._agreed_bytes)

    def _may_judge(self) -> bool:
        if self._pass_bytes == self._sent_bytes:
            return True
        # The rest of this pass may yet contradict the earlier ones.
        return self._pass_end >= self._sent_bytes and not self._is_joined_blindly()

    def _end_pass(self) -> None:
        self._has_blind_joint = self._is_joined_blindly()
        if self._held.size == self._sent_bytes and not self._has_blind_joint and not self.is_intact:
            self._judge()
        self._start_pass()

    def doubt(self) -> str:
        if self._rejected is not None:
            return super().doubt()
        return (
            "every piece arrived, but in passes that do not overlap, and version 1 cannot tell whether those "
            "are of one file"
        )


class Assembly:
    """Follows every transfer that it hears, until one is intact. `spool` is an empty file for their bytes."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = Spool(spool)
        self.transfers: dict[Identity, Transfer] = {}
        self.intact: Transfer | None = None
        self.strays = 0  # payloads that are no piece of a file
        self.oversized = 0  # pieces of files beyond the limit
        self.progress = 0  # rises for as long as there is reason to wait

    def add(self, payload: bytes) -> bool:
        """Returns whether a file is intact."""
        if self.intact:
            return True
        found = read_prefix(payload)
        if found is None:
            self.strays += 1
        elif found[0].length > MAX_FILE_BYTES:
            self.oversized += 1
        else:
            self._add_piece(*found, payload)
        return self.is_intact()

    def is_intact(self) -> bool:
        return self.intact is not None

    def _add_piece(self, identity: Identity, offset: int, payload: bytes) -> None:
        transfer = self.transfers.get(identity)
        if transfer is None:
            kind = WeaklyNamedTransfer if identity.version == 1 else Transfer
            transfer = self.transfers[identity] = kind(identity, self._spool)
        data = payload[PREFIX_BYTES : PREFIX_BYTES + identity.sent_bytes - offset]
        transfer.add(offset, data)
        if data and transfer.pieces > 1 and transfer.fruitless_passes < FRUITLESS_PASSES:
            self.progress += 1
        if transfer.is_intact:
            self.intact = transfer

    def finish(self) -> Transfer | None:
        """Ends the input. Returns the intact transfer, or else the one of which most has arrived."""
        for transfer in self.transfers.values():
            if not self.intact:
                transfer.finish()
                self.intact = transfer if transfer.is_intact else None
        largest = max(self.transfers.values(), key=Transfer.arrived) if self.transfers else None
        return self.intact or largest
