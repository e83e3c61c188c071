# SPDX-License-Identifier: GPL-3.0-or-later
"""One sample to a line, the way spreadsheets, programs and oscilloscopes save it: as I and Q, as a complex
number, or as a real one that may follow its time."""
from __future__ import annotations

import codecs
import csv
import functools
import io
import itertools
import re
import unicodedata
from pathlib import Path
from typing import Iterable, Iterator, NamedTuple

import numpy as np

from .recording import CHUNK_SAMPLES, Recording, RecordingError, even_step
from .sources import Source

MAX_LINE = 1 << 16
MAX_LEADING_LINES = 1000  # titles and instrument settings above the samples
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAMES = (r"i|re|real|in[ _-]?phase", r"q|im|imag|imaginary|quadrature")
_OTHER_NAMES = r"(time|t|index|freq\w*|mag\w*|amp\w*|abs|power|level|volt\w*|phase|angle)(?![a-z])"
_TIME_NAMES = r"(time|t|x|x-axis|zeit|seconds?|[munµμ]?s)(?![a-z])"
_TIME_UNIT = re.compile(r"(?<![a-z])([munpµμ]?)(?:s|secs?|seconds?)(?![a-z])", re.IGNORECASE)
_SECONDS = {"": 1, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_UNSIGNED = r"(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}", re.IGNORECASE | re.ASCII)
# 1+2i, (1+2j), 1 + 2im, 1+2*I, 2j and 1+i. NumPy once wrote 1+-2j.
_COMPLEX = re.compile(
    rf"(?:([-+]?{_UNSIGNED}) *(?=[-+]))?(?:\+(?=-))?([-+]?) *({_UNSIGNED})?[ *]?(?:im|[ij])",
    re.IGNORECASE | re.ASCII,
)
_BRACKETED_PAIR = re.compile(r"^\s*[(\[]([^(),]+,[^(),]+)[)\]],?\s*$")  # as C++ prints a complex number
# A spreadsheet's failed cell, such as #N/A or #DIV/0!, starts like a comment but stands for a sample.
_FAILED_CELL = r"#(N/?[ADV]|(VALUE|DIV/0|REF|NUM|NULL)!|NAME\?)"
_COMMENT = re.compile(
    rf"\s*(?!{_FAILED_CELL}\s*$)(%|//|#(?!(N/?[ADV]|[A-Z/0]+[!?]|##+)\s*[,;\t|]\s*([-+]?[.,]?\d|#[A-Z])))"
)

Line = tuple[int, str]


class Layout(NamedTuple):
    delimiter: str
    columns: tuple[int, ...]  # of I and Q, or of the time and the value, or the one of whole samples
    width: int  # the cells in a row
    first_line: int
    header: list[str]
    is_real: bool = False
    sample_rate: float | None = None


def _encoding_of(source: Source) -> str:
    path, head = source.path, source.head()[:4096]
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for name, zeros, others in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in others:
            return name
    if b"\0" in head.rstrip(b"\0"):
        raise RecordingError(path, "it holds binary data, and not text: give --format to say what it is")
    return "utf-8-sig"


def _lines(source: Source) -> Iterator[Line]:
    """The numbered lines that hold anything. Titles may be garbled: numbers are ASCII in every code page."""
    path = source.path
    with io.TextIOWrapper(source.as_file(), _encoding_of(source), "replace") as file:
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
                yield number, line


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.rstrip("\n")
    if line.endswith((")", "]", "),", "],")) and delimiter == ",":
        line = _BRACKETED_PAIR.sub(r"\1", line)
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


def _complex_parts(cell: str) -> list[str]:
    """The real and the imaginary part, or nothing if the cell is no number."""
    cell = cell.strip("() ")
    if match := _COMPLEX.fullmatch(cell):
        return [match[1] or "0", match[2] + (match[3] or "1")]
    return [cell, "0"] if _NUMBER.fullmatch(cell) else []


def _is_complex(cell: str) -> bool:
    """A bare I is a heading."""
    return bool(_COMPLEX.fullmatch(cell.strip("() "))) and any(map(str.isdigit, cell))


def _which_are_numbers(line: str, delimiter: str) -> list[bool]:
    return [bool(_complex_parts(cell)) for cell in _cells(line, delimiter)]


def _find_complex_column(path: Path, lines: list[Line], following: str) -> Layout | None:
    """The layout, if the last of the lines is the first to hold a complex number. A line with words in it too
    is a title, unless the following line is like it."""
    number, line = lines[-1]
    for delimiter in ";\t|, ":
        cells, pattern = _cells(line, delimiter), _which_are_numbers(line, delimiter)
        columns = [index for index, cell in enumerate(cells) if _is_complex(cell)]
        has_words = pattern != [bool(cell) for cell in cells]
        if (
            not columns
            or has_words
            and (delimiter == " " or _which_are_numbers(following, delimiter) != pattern)
        ):
            continue
        if len(columns) > 1:
            raise RecordingError(
                path, f"line {number} has {len(columns)} complex numbers: put one sample on each line"
            )
        for earlier, text in reversed(lines[:-1]):  # some programs leave out an imaginary part of 0
            if _which_are_numbers(text, delimiter) != pattern:
                break
            number = earlier
        return Layout(delimiter, (columns[0],), len(cells), number, [])
    return None


def _refuse_other_quantities(path: Path, above: list[Line], delimiter: str) -> None:
    """Two columns are not I and Q if their headings say otherwise."""
    for number, line in above[-2:]:
        cells = [cell for cell in _cells(line, delimiter) if cell]
        if len(cells) == 2 and all(re.match(_OTHER_NAMES, cell, re.IGNORECASE) for cell in cells):
            raise RecordingError(
                path,
                f"line {number} names its columns {cells[0][:30]!r} and {cells[1][:30]!r}: it needs I and Q",
            )


def _leading_column(lines: list[Line], delimiter: str, column: int) -> np.ndarray:
    rows = (_cells(line, delimiter) for _, line in lines)
    cells = [row[column] for row in rows if column < len(row) and _NUMBER.fullmatch(row[column])]
    return np.array([float(cell.replace(",", ".")) for cell in cells])


def _as_time_and_value(path: Path, lines: list[Line], position: int, layout: Layout) -> Layout | None:
    """The layout of a real signal, if the first of its two columns is a time or an index."""
    column = layout.columns[0]
    rows = (_cells(line, layout.delimiter) for _, line in lines[:position][-2:])
    headings = [row[column] for row in rows if len(row) > max(layout.columns)]
    is_named = any(re.match(_TIME_NAMES, heading, re.IGNORECASE) for heading in headings)
    times = _leading_column(lines[position:], layout.delimiter, column)
    step = even_step(times, 0.01 * is_named)
    if is_named and not np.isfinite(times).all():
        raise RecordingError(path, "some of its times are not finite: mend or remove those lines")
    if not step and is_named and len(times) >= 16 and np.all(times[1:] >= times[:-1]):
        raise RecordingError(path, "its times are not evenly spaced: resample it, or save more digits")
    if not step:
        return None
    unit = _TIME_UNIT.search(" ".join(headings))
    is_in_seconds = is_named and (unit or step < 1)
    rate = 1 / step / (_SECONDS[unit[1].lower()] if unit else 1) if is_in_seconds else None
    return layout._replace(is_real=True, sample_rate=rate and float(f"{rate:.6g}"))


def _find_time_and_value(path: Path, lines: list[Line], position: int, delimiter: str) -> Layout | None:
    """From the line at `position` on, if that has two numbers and the next line is like it."""
    (number, line), (_, following) = lines[position], lines[min(position + 1, len(lines) - 1)]
    pattern = _which_are_numbers(line, delimiter)
    if sum(pattern) != 2 or _which_are_numbers(following, delimiter) != pattern:
        return None
    for columns in itertools.permutations(np.flatnonzero(pattern).tolist()):
        layout = Layout(delimiter, columns, len(pattern), number, [])
        if timed := _as_time_and_value(path, lines, position, layout):
            return timed
    return None


def _has_decimal_commas(lines: list[Line]) -> bool:
    """Whether lines such as -0,05 are each one number. Nobody writes I as -0, or Q as 05."""
    cells = [line.strip(' \t\n";') for _, line in lines]
    is_one_number = all(_NUMBER.fullmatch(cell) and "." not in cell for cell in cells)
    return is_one_number and any(re.match(r"-0,|.*,0\d", cell) for cell in cells)


def _find_real_column(path: Path, lines: list[Line]) -> Layout | None:
    """The layout, if the lines end in a run with one number on each."""
    for delimiter in ";\t,":
        patterns = [_which_are_numbers(line, delimiter) for _, line in lines]
        first = next((index for index, pattern in enumerate(patterns) if pattern == patterns[-1]), None)
        if first is None or sum(patterns[-1]) != 1:
            continue
        run = lines[first:]
        if delimiter != "," and any("," in line for _, line in run) and not _has_decimal_commas(run):
            continue
        if patterns.count(patterns[-1]) >= max(16, len(lines) / 2):
            column = patterns[-1].index(True)
            if _find_header(lines[:first]) or even_step(_leading_column(run, delimiter, column)):
                raise RecordingError(
                    path, "it has one column of numbers, and lacks the Q or the values to go with it"
                )
            return Layout(delimiter, (column,), len(patterns[-1]), run[0][0], [], True)
    return None


def _find_layout(path: Path, lines: list[Line]) -> Layout:
    for position, (_, line) in enumerate(lines):
        if re.search(r"[-+\d.][ *]?(im|[ij])\b", line, re.IGNORECASE):
            following = lines[position + 1][1] if position + 1 < len(lines) else ""
            if layout := _find_complex_column(path, lines[: position + 1], following):
                return layout
    if layout := _find_real_column(path, lines):
        return layout
    for position, (number, line) in enumerate(lines):
        for delimiter in ";\t|, ":
            cells = _cells(line, delimiter)
            filled = [index for index, cell in enumerate(cells) if cell]
            if sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) < 2:
                continue
            if header := _find_header(reversed(lines[:position])):
                return header
            if timed := _find_time_and_value(path, lines, position, delimiter):
                return timed
            if not all(_NUMBER.fullmatch(cells[index]) for index in filled):
                continue
            if len(filled) > 2:
                raise RecordingError(
                    path,
                    f"line {number} has {len(filled)} numbers: add a header that names the "
                    "columns I and Q. With decimal commas, separate them with semicolons",
                )
            _refuse_other_quantities(path, lines[:position], delimiter)
            return Layout(delimiter, (filled[0], filled[1]), len(cells), number, [])
    raise RecordingError(
        path, "it holds no samples: each line needs two numbers, I and Q, or one such as 1+2i or 0.5"
    )


def _is_damaged_row(line: str) -> bool:
    """Whether a title has numbers and no word. A date, V1 and the numbered columns of pandas do not count."""
    text = re.sub(rf"{_FAILED_CELL}|\b(N/?A|NULL)\b", "0", line.upper()).lower()
    return bool(re.search(r"(?<![a-z\d])\d|\d\.\d", text)) and not re.search(
        r"[a-z]{3}|^,0|^\d{4}-\d\d-", text
    )


def _samples(path: Path, lines: Iterable[Line], layout: Layout, recording: Recording) -> Iterator[complex]:
    first_with_mark: dict[str, int] = {}
    has_begun = False
    for number, line in lines:
        cells = _cells(line, layout.delimiter)
        if number < layout.first_line or cells == layout.header:
            continue
        parts = [cells[column] for column in layout.columns if column < len(cells)]
        if len(layout.columns) == 1 and layout.is_real:
            parts.append("0")
        elif len(layout.columns) == 1:
            parts = _complex_parts(parts[0]) if parts else []
        elif not has_begun and not any(map(_NUMBER.fullmatch, cells)):
            continue  # a row of units
        is_whole = len(parts) == 2 and all(map(_NUMBER.fullmatch, parts))
        if has_begun and not is_whole and not line.endswith("\n"):
            recording.cut_off = f"{path}: it is cut off: its last line, {number}, is {line[:60]!r}"
            return
        has_begun = True
        if not is_whole or len(cells) > layout.width:
            wanted = "numbers for I and Q" if len(layout.columns) == 2 else "a complex number"
            wanted = "a real sample" if layout.is_real else wanted
            raise RecordingError(
                path,
                f"line {number} is {line.rstrip()[:60]!r}: it must have {wanted} in "
                f"{layout.width} column(s). Mend or remove it",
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


def open_text(source: Source) -> Recording:
    unread = _lines(source)
    leading = list(itertools.islice(unread, MAX_LEADING_LINES))
    layout = _find_layout(source.path, leading)

    def chunks() -> Iterator[np.ndarray]:
        lines = itertools.chain(leading, unread) if source.is_stream else _lines(source)
        samples = _samples(source.path, lines, layout, recording)
        while chunk := list(itertools.islice(samples, CHUNK_SAMPLES)):
            values = np.array(chunk)
            if layout.is_real and len(layout.columns) == 2:
                if len(values) >= 16 and not even_step(values.real, 0.01):
                    recording.note(f"{source.path}: its times are not evenly spaced, and are taken to be")
                values = values.imag
            with np.errstate(over="ignore"):
                values = values.astype(np.complex64)
            yield values

    recording = Recording(chunks, sample_rate=layout.sample_rate, is_real=layout.is_real)
    for number, line in [each for each in leading if each[0] < layout.first_line][-1:]:
        if not layout.header and _is_damaged_row(line):
            left_out = f"line {number} is {line.rstrip()[:60]!r}, and is left out as a title"
            recording.note(f"{source.path}: {left_out}: mend it if it is a sample")
    return recording
