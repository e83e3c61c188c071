# SPDX-License-Identifier: GPL-3.0-or-later
"""I and Q as text, one sample to a line, as spreadsheets and instruments save it."""
from __future__ import annotations

import codecs
import csv
import functools
import itertools
import re
import unicodedata
from pathlib import Path
from typing import Iterable, Iterator, NamedTuple

import numpy as np

from .raw import signature_of
from .recording import CHUNK_SAMPLES, Recording, RecordingError

MAX_LINE = 1 << 16
MAX_LEADING_LINES = 1000  # titles and instrument settings above the samples
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAMES = (r"i|re|real|in[ _-]?phase", r"q|im|imag|imaginary|quadrature")
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE | re.ASCII)
# A spreadsheet's failed cell, such as #N/A or #DIV/0!, starts like a comment but stands for a sample.
_COMMENT = re.compile(r"\s*(%|//|#(?!(N/?[ADV]|[A-Z/0]+[!?]|##+)\s*[,;\t|]\s*([-+]?[.,]?\d|#[A-Z])))")

Line = tuple[int, str]


class Layout(NamedTuple):
    delimiter: str
    columns: tuple[int, int]  # of I and Q
    width: int  # the cells in a row
    first_line: int
    header: list[str]


def _encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    if kind := signature_of(head):
        raise RecordingError(path, f"it is {kind}, and not text: save it as CSV, or give --format")
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for name, zeros, others in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in others:
            return name
    if b"\0" in head.rstrip(b"\0"):
        raise RecordingError(path, "it holds binary data, and not text: give --format to say what it is")
    return "utf-8-sig"


def _lines(path: Path) -> Iterator[Line]:
    """The numbered lines that hold anything. Titles may be garbled: numbers are ASCII in every code page."""
    with path.open(encoding=_encoding_of(path), errors="replace") as file:
        for number, line in enumerate(iter(functools.partial(file.readline, MAX_LINE), ""), 1):
            if len(line) >= MAX_LINE:
                raise RecordingError(
                    path, f"line {number} is over {MAX_LINE} characters: put one sample on each line"
                )
            if not line.isascii():
                line = re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFKC", line)).replace(
                    "\u2212", "-"
                )
            if line.strip(' \t\n,;|"\x1a\0') and not _COMMENT.match(line):
                yield number, line.rstrip("\n")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = line.split()
    elif '"' in line and "\0" not in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    """Headers such as I, "I (V)" or real_part."""
    found = [
        [index for index, cell in enumerate(cells) if re.match(f"({names})(?![a-z])", cell, re.IGNORECASE)]
        for names in _NAMES
    ]
    return (found[0][0], found[1][0]) if len(found[0]) == len(found[1]) == 1 else None


def _find_header(lines: Iterable[Line]) -> Layout | None:
    for (number, line), delimiter in itertools.product(lines, ";\t|, "):
        cells = _cells(line, delimiter)
        columns = _named_columns(cells)
        if columns and (delimiter != " " or len(cells) <= 4):
            return Layout(delimiter, columns, len(cells), number + 1, cells)
    return None


def _find_layout(path: Path) -> Layout:
    lines = list(itertools.islice(_lines(path), MAX_LEADING_LINES))
    for position, (number, line) in enumerate(lines):
        for delimiter in ";\t|, ":
            cells = _cells(line, delimiter)
            filled = [index for index, cell in enumerate(cells) if cell]
            if sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) < 2:
                continue
            if header := _find_header(reversed(lines[:position])):
                return header
            if not all(_NUMBER.fullmatch(cells[index]) for index in filled):
                continue
            if len(filled) > 2:
                raise RecordingError(
                    path,
                    f"line {number} has {len(filled)} numbers: add a header that names the "
                    "columns I and Q. With decimal commas, separate them with semicolons",
                )
            return Layout(delimiter, (filled[0], filled[1]), len(cells), number, [])
    raise RecordingError(path, "it holds no samples: each line needs two numbers, I and Q")


def _samples(path: Path, layout: Layout) -> Iterator[complex]:
    first_with_mark: dict[str, int] = {}
    has_begun = False
    for number, line in _lines(path):
        cells = _cells(line, layout.delimiter)
        if number < layout.first_line or cells == layout.header:
            continue
        parts = [cells[column] for column in layout.columns if column < len(cells)]
        if not has_begun and not any(map(_NUMBER.fullmatch, cells)):
            continue  # a row of units
        has_begun = True
        if len(parts) < 2 or len(cells) > layout.width or not all(map(_NUMBER.fullmatch, parts)):
            raise RecordingError(
                path,
                f"line {number} is {line[:60]!r}: it must have numbers for I and Q in "
                f"{layout.width} columns. Mend or remove it",
            )
        for mark in ".,":
            if mark in parts[0] or mark in parts[1]:
                first_with_mark.setdefault(mark, number)
        if len(first_with_mark) > 1:
            raise RecordingError(
                path,
                f"line {first_with_mark['.']} has a decimal point and line "
                f"{first_with_mark[',']} a comma: save it without thousands separators",
            )
        yield complex(float(parts[0].replace(",", ".")), float(parts[1].replace(",", ".")))
    if not has_begun:
        raise RecordingError(path, "it holds no samples below its header")


def open_text(path: Path) -> Recording:
    layout = _find_layout(path)

    def chunks() -> Iterator[np.ndarray]:
        samples = _samples(path, layout)
        while chunk := list(itertools.islice(samples, CHUNK_SAMPLES)):
            with np.errstate(over="ignore"):
                values = np.array(chunk, np.complex64)
            yield values

    return Recording([path], chunks)
