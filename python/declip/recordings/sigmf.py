# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: a JSON description beside the samples, or both in one tar archive."""
from __future__ import annotations

import json
import re
import tarfile
from pathlib import Path
from typing import Any

from .._native import FRAME_VERSION, version
from .raw import Encoding, looks_like, read_spans
from .recording import Recording, RecordingError

MAX_METADATA_BYTES = 64 << 20
SETTINGS = {"profile": str, "fft_len": int, "constellation": str}


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and the dataset that go with either of them, or with their common name."""
    base = re.sub(r"\.sigmf(-meta|-data)?$", "", str(path), flags=re.IGNORECASE)
    return Path(base + ".sigmf-meta"), Path(base + ".sigmf-data")


def _check_size(path: Path, size: int) -> None:
    if size > MAX_METADATA_BYTES:
        raise RecordingError(path, f"its metadata is {size} bytes: the limit is {MAX_METADATA_BYTES}")


def _parse(path: Path, content: bytes) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise RecordingError(path, f"its metadata is not valid JSON ({error})") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise RecordingError(path, 'it is not SigMF: it has no "global" object')
    captures = document.get("captures", [])
    if not isinstance(captures, list) or not all(isinstance(capture, dict) for capture in captures):
        raise RecordingError(path, 'its "captures" is not a list of objects')
    return document["global"], captures


def _count(path: Path, fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    if not isinstance(value, int) or not 0 <= value < 2**62:
        raise RecordingError(path, f"its {key} is {value!r:.40}: it must be a whole number, 0 or more")
    return value


def _encoding(path: Path, fields: dict[str, Any]) -> Encoding:
    datatype = fields.get("core:datatype")
    match = re.fullmatch(r"c(f32|f64|[iu]8|[iu]16|[iu]32)(_le|_be)?", str(datatype))
    if not match:
        raise RecordingError(
            path, f"its core:datatype is {datatype!r:.40}: it must be complex, such as cf32_le"
        )
    if _count(path, fields, "core:num_channels", 1) != 1:
        raise RecordingError(path, f"it has {fields['core:num_channels']} channels: only one can be read")
    return Encoding(match[1][0], int(match[1][1:]) // 8, ">" if match[2] == "_be" else "<")


def _spans(
    path: Path, captures: list[dict[str, Any]], sample_size: int, start: int, end: int
) -> list[tuple[int, int]]:
    """The dataset from `start` to `end`, less the headers that stand before its captures."""
    spans, sample = [], 0
    for capture in captures:
        if header := _count(path, capture, "core:header_bytes"):
            length = max(_count(path, capture, "core:sample_start") - sample, 0)
            spans.append((start, length * sample_size))
            start, sample = start + length * sample_size + header, sample + length
    if start > end:
        raise RecordingError(path, "its dataset is cut off: it is shorter than its metadata says")
    return spans + [(start, end - start)]


def _read(
    meta: Path, content: bytes, data: Path | None, start: int = 0, size: int | None = None
) -> Recording:
    fields, captures = _parse(meta, content)
    encoding = _encoding(meta, fields)
    if data is None:
        named = fields.get("core:dataset")
        if named is not None and not (
            isinstance(named, str) and re.fullmatch(r"[^/\0]{1,200}", named, re.ASCII)
        ):
            raise RecordingError(
                meta, f"its core:dataset is {named!r:.60}: it must name a file in the same folder"
            )
        data = meta.parent / named if named else pair_of(meta)[1]
        if not data.is_file():
            raise RecordingError(meta, f"its dataset {data} is missing")
    end = (
        start + (data.stat().st_size if size is None else size) - _count(meta, fields, "core:trailing_bytes")
    )
    spans = _spans(meta, captures, 2 * encoding.size, start, end)
    recording = read_spans(data, encoding, spans)
    recording.files.append(meta)
    with data.open("rb") as file:
        file.seek(spans[-1][0])
        if other := looks_like(file.read(min(spans[-1][1], 1 << 16)), encoding):
            recording.doubt = f"{data}: it looks like {other}, and not {fields['core:datatype']}"
    if (end - start) // (2 * encoding.size) < _count(meta, fields, "declip:samples"):
        recording.cut_off = f"{data}: it is cut off: it was written with {fields['declip:samples']} samples"
    recording.settings = {
        key: fields[f"declip:{key}"]
        for key, kind in SETTINGS.items()
        if isinstance(fields.get(f"declip:{key}"), kind)
    }
    return recording


def _open_archive(path: Path) -> Recording:
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in archive if member.isfile()}
            names = [
                name for name in members if name.endswith(".sigmf-meta") and name[:-4] + "data" in members
            ]
            if len(names) != 1:
                raise RecordingError(
                    path, f"the archive holds {len(names)} recordings: unpack it, and name one"
                )
            meta, data = members[names[0]], members[names[0][:-4] + "data"]
    except tarfile.TarError as error:
        raise RecordingError(path, f"it is cut off, or not a SigMF archive ({error})") from None
    _check_size(path, meta.size)
    with path.open("rb") as file:
        file.seek(meta.offset_data)
        return _read(path, file.read(meta.size), path, data.offset_data, data.size)


def open_sigmf(path: Path) -> Recording:
    if path.suffix.lower() == ".sigmf" and path.is_file():
        return _open_archive(path)
    meta = path if path.suffix.lower() == ".sigmf-meta" else pair_of(path)[0]
    if not meta.is_file():
        raise RecordingError(path, f"its metadata {meta} is missing: give --format to read it as raw samples")
    _check_size(meta, meta.stat().st_size)
    return _read(meta, meta.read_bytes(), None)


def describe(samples: int, sample_rate: float, frequency: float | None, settings: dict[str, Any]) -> str:
    """The metadata for a cf32 recording of our frames."""
    fields = {
        "core:datatype": "cf32_le",
        "core:version": "1.0.0",
        "core:sample_rate": sample_rate,
        "core:recorder": f"gr-declip {version}",
        "core:extensions": [{"name": "declip", "version": "1.0.0", "optional": True}],
        "declip:frame_version": FRAME_VERSION,
        "declip:samples": samples,
        **{f"declip:{key}": settings[key] for key in SETTINGS},
    }
    capture: dict[str, float] = {"core:sample_start": 0}
    if frequency is not None:
        capture["core:frequency"] = frequency
    return json.dumps({"global": fields, "captures": [capture], "annotations": []}, indent=2) + "\n"
