# SPDX-License-Identifier: GPL-3.0-or-later
"""The lessons, as their pages describe them, and copies of them for a student to work on."""
from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple, Sequence
from urllib.parse import quote

from ..support import locations
from ..support.outputs import whole_file

HEADING = re.compile(r"# Lesson (\d+): (.+)\s+\*About (\d+) minutes")
LINK = re.compile(r"(?<=\]\()([^)#:]+)(?=[#)])")  # the file that a link or a picture names


class Lesson(NamedTuple):
    number: int
    name: str
    title: str
    minutes: int
    page: Path


def _pages() -> Path:
    examples = locations.examples()
    for manual in (examples.parent / "docs", examples.parents[1] / "doc/gr-declip/docs"):
        if (manual / "lessons").is_dir():
            return manual / "lessons"
    raise ValueError("the manual is missing from this installation: install it again")


def find_lessons() -> list[Lesson]:
    headings = {page: HEADING.match(page.read_text(encoding="utf-8")) for page in _pages().glob("*.md")}
    return sorted(
        Lesson(int(found[1]), page.stem, found[2][0].upper() + found[2][1:], int(found[3]), page)
        for page, found in headings.items()
        if found
    )


def _files_of(lesson: Lesson, with_answers: bool) -> dict[Path, str]:
    """Each with the name of its copy."""
    links = LINK.findall(lesson.page.read_text(encoding="utf-8"))
    pictures = [lesson.page.parent / link for link in links if link.endswith(".png")]
    flowgraph = locations.examples() / f"lessons/{lesson.name}.grc"
    files = {path.resolve(): path.name for path in (flowgraph, lesson.page, *pictures)}
    if with_answers:
        answers = lesson.page.parent / "answers" / lesson.page.name
        if not answers.is_file():
            raise ValueError(f"this installation has no answers to lesson {lesson.number}: ask your teacher")
        files[answers.resolve()] = f"{lesson.name}-answers.md"
    return files


def _relinked(page: Path, copies: dict[Path, str]) -> bytes:
    """The page, with its links leading to the copies beside it, or else back to the manual."""

    def new_link(link: re.Match[str]) -> str:
        target = (page.parent / link[0]).resolve()
        return quote(copies[target]) if target in copies else target.as_uri()

    return LINK.sub(new_link, page.read_text(encoding="utf-8")).encode()


def copy_lessons(chosen: Sequence[Lesson], folder: Path, with_answers: bool) -> list[tuple[Path, bool]]:
    """Returns each copy, and whether it is new. One that exists may hold a student's work, and is kept."""
    copies = {path: name for lesson in chosen for path, name in _files_of(lesson, with_answers).items()}
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    results = [(folder / name, not (folder / name).exists()) for name in copies.values()]
    for source, (copy, is_new) in zip(copies, results):
        if is_new:
            with whole_file(copy) as draft:
                draft.write_bytes(
                    _relinked(source, copies) if source.suffix == ".md" else source.read_bytes()
                )
    return results
