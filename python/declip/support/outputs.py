# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files so that each is either whole or not there."""
from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import Iterable, Iterator


def refuse_to_overwrite(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    sources = [path for path in inputs if path.is_file()]
    for output in outputs:
        if output.exists() and any(output.samefile(source) for source in sources):
            raise ValueError(f"{output} is also the input: name another output")


def check_writable(path: Path) -> None:
    """Fails before the work is done, and not after."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: name a file")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")


@contextlib.contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".{target.name[:200]}.{os.getpid()}.draft")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Gives a path to write to, which becomes `path` only if the block ends well."""
    check_writable(path)
    is_device = path.exists() and not path.is_file()  # or a pipe: neither can be replaced
    try:
        with contextlib.nullcontext(path) if is_device else _draft_of(path.resolve()) as draft:
            yield draft
    except OSError as error:
        error.filename = error.filename or str(path)  # a full disk names no file
        raise


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8")
