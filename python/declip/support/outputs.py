# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files so that each is either whole or not there, and keeps standard output for data alone."""
from __future__ import annotations

import contextlib
import hashlib
import os
import secrets
import stat
import sys
from pathlib import Path
from typing import IO, Any, Iterable, Iterator

PIPE = "-"  # as a file's name
NAME_BYTES = 255  # the limit of nearly every file system
DRAFT_NAME_BYTES = 64  # of the final name, which a draft's starts with


def refuse_to_overwrite(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    sources = [path for path in inputs if path.is_file()]
    for output in outputs:
        if output.exists() and any(output.samefile(source) for source in sources):
            raise ValueError(f"{output} is also the input: name another output")


def _name_within(path: Path, size: int) -> str:
    return os.fsencode(path.name)[:size].decode(errors="ignore")


def beside(path: Path, suffix: str) -> Path:
    """The path with a suffix added. A name that has no room for it is shortened, and stays distinct."""
    name = os.fsencode(path.name)
    if len(name) + len(suffix) <= NAME_BYTES:
        return Path(f"{path}{suffix}")
    ending = f"~{hashlib.sha256(name).hexdigest()[:8]}{suffix}"
    return path.with_name(_name_within(path, NAME_BYTES - len(ending)) + ending)


def _is_device(path: Path) -> bool:
    """Or a pipe: neither can be replaced."""
    return path.exists() and not path.is_file()


def check_writable(path: Path) -> None:
    """Fails before the work is done, and not after."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: name a file")
    folder = path.resolve().parent if path.is_symlink() else path.parent
    if not _is_device(path) and not folder.is_dir():
        raise ValueError(f"cannot write {path}: the folder {folder} does not exist")
    needed = [path] * path.exists() + [folder] * (not _is_device(path))  # the draft goes beside it
    if not all(os.access(each, os.W_OK) for each in needed):
        raise ValueError(f"cannot write {path}: permission denied")


def _copy_access(model: Path, draft: Path) -> None:
    """The owner, the mode and any access list, as far as we may and the file system can."""
    old = model.stat()
    mode = stat.S_IMODE(old.st_mode) & 0o777
    for owner in ((-1, old.st_gid), (old.st_uid, -1)):
        with contextlib.suppress(OSError):
            os.chown(draft, *owner)
    with contextlib.suppress(OSError, AttributeError):
        os.setxattr(draft, "system.posix_acl_access", os.getxattr(model, "system.posix_acl_access"))
    with contextlib.suppress(OSError):  # another group does not inherit the old one's rights
        draft.chmod(mode if draft.stat().st_gid == old.st_gid else mode & ~stat.S_IRWXG)


@contextlib.contextmanager
def _draft_of(target: Path, like: Path | None) -> Iterator[Path]:
    draft = target.with_name(f".{_name_within(target, DRAFT_NAME_BYTES)}.{secrets.token_hex(6)}.draft")
    model = next((each for each in (like, target) if each and each.is_file()), None)
    try:
        draft.touch(0o600 if model else 0o666, exist_ok=False)
        yield draft
        if model and model.exists():
            _copy_access(model, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename and os.fspath(error.filename) == str(draft):
            error.filename = None
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def whole_file(path: Path, like: Path | None = None) -> Iterator[Path]:
    """Gives a path to write to, which becomes `path` only if the block ends well.

    It is as private as the file `like`, or else as the file that it replaces.
    """
    check_writable(path)
    try:
        with contextlib.nullcontext(path) if _is_device(path) else _draft_of(path.resolve(), like) as draft:
            yield draft
    except OSError as error:
        error.filename = error.filename or str(path)  # a full disk names no file, and a draft's name is ours
        raise


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8")


@contextlib.contextmanager
def standard_output() -> Iterator[IO[bytes]]:
    """Gives the only way to it. GNU Radio and the drivers log there, which would spoil data in a pipe."""
    sys.stdout.flush()
    with open(os.dup(1), "wb", 0) as file:
        os.dup2(2, 1)
        try:
            yield file
        finally:
            os.dup2(file.fileno(), 1)


def write_all(file: IO[bytes], data: Any) -> None:
    """An unbuffered write may take only part."""
    rest = memoryview(data).cast("B") if len(data) else b""
    while rest:
        rest = rest[file.write(rest) :]
