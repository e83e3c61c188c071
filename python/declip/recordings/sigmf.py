# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: a JSON description beside the samples, or both in one archive.

docs/declip.sigmf-ext.md defines our own fields.
"""
from __future__ import annotations

import hashlib
import json
import posixpath
import re
from pathlib import Path
from typing import Any, NamedTuple

from .._native import FRAME_VERSION, version
from .appearance import looks_like
from .archives import Members
from .raw import Encoding, Span, encoding_named, read_spans
from .recording import Recording, RecordingError, stated_hertz
from .sources import HEAD_BYTES, Source, open_file, read_metadata

EXTENSION_VERSION = "1.2.0"
SETTINGS: dict[str, Any] = {
    "profile": str,
    "fft_len": int,
    "constellation": str,
    "frame_version": int,
    "code_rate": str,
    "modem_rate": (int, float),
    "tune_offset": (int, float),
}
# Ours, and the specification's own. None of them changes how the samples are stored.
KNOWN_EXTENSIONS = ("declip", "antenna", "capture_details", "signal", "spatial", "traceability")

Fields = dict[str, Any]


class Metadata(NamedTuple):
    path: Path
    fields: Fields  # the global ones
    captures: list[Fields]
    annotations: list[Fields]

    def whole(self, fields: Fields, key: str, default: int = 0) -> int:
        value = fields.get(key, default)
        if type(value) not in (int, float) or not 0 <= value < 2**63 or value % 1:
            raise RecordingError(
                self.path, f"its {key} is {value!r:.40}: it must be a whole number, 0 or more"
            )
        return int(value)


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and the dataset that go with either of them, or with their common name."""
    base = re.sub(r"\.sigmf(-meta|-data)?$", "", str(path), flags=re.IGNORECASE)
    return Path(base + ".sigmf-meta"), Path(base + ".sigmf-data")


def _check_extensions(path: Path, listed: Any) -> None:
    if isinstance(listed, dict):  # as it was before SigMF 1.0
        listed = [{"name": name, "optional": value == "optional"} for name, value in listed.items()]
    if not isinstance(listed, list) or not all(isinstance(extension, dict) for extension in listed):
        raise RecordingError(path, "its core:extensions is not a list of objects")
    for extension in listed:
        if extension.get("optional") is False and extension.get("name") not in KNOWN_EXTENSIONS:
            raise RecordingError(
                path,
                f"it needs the SigMF extension {extension.get('name')!r:.60}, which is unknown here: "
                "name its dataset and give --format to read that as raw samples",
            )


def _parse(source: Source) -> Metadata:
    path, content = source.path, read_metadata(source)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise RecordingError(path, f"its metadata is not valid JSON ({error})") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise RecordingError(path, 'it is not SigMF: it has no "global" object')
    fields, lists = document["global"], []
    for key in ("captures", "annotations"):
        lists.append(document.get(key) or [])
        if not isinstance(lists[-1], list) or not all(isinstance(segment, dict) for segment in lists[-1]):
            raise RecordingError(path, f'its "{key}" is not a list of objects')
    if re.match(r"v?([2-9]|[1-9]\d+)\.", str(fields.get("core:version"))):
        raise RecordingError(
            path, f"its core:version is {fields['core:version']!r:.40}: only SigMF 1 is known"
        )
    _check_extensions(path, fields.get("core:extensions") or [])
    return Metadata(path, fields, *lists)


def _encoding(meta: Metadata) -> Encoding:
    datatype = meta.fields.get("core:datatype")
    if not (encoding := encoding_named(str(datatype))):
        raise RecordingError(
            meta.path, f"its core:datatype is {datatype!r:.40}: it must be one of SigMF's, such as cf32_le"
        )
    if (channels := meta.whole(meta.fields, "core:num_channels", 1)) != 1:
        raise RecordingError(meta.path, f"it has {channels} channels: only one can be read")
    return encoding


def _dataset_name(meta: Metadata) -> str | None:
    name = meta.fields.get("core:dataset")
    if name is not None and not (isinstance(name, str) and re.fullmatch(r"[^/\0\ud800-\udfff]{1,200}", name)):
        raise RecordingError(
            meta.path, f"its core:dataset is {name!r:.60}: it must name a file in the same folder"
        )
    return name


def _missing(meta: Metadata, dataset: object) -> RecordingError:
    if meta.fields.get("core:metadata_only") is True:
        return RecordingError(meta.path, "it has core:metadata_only: it was published without its samples")
    return RecordingError(meta.path, f"its dataset {dataset} is missing")


def _starts(meta: Metadata, segments: list[Fields]) -> list[int]:
    """Counted from the dataset's first sample. The specification counts from core:offset in one place, and
    from 0 in another, and writers differ too. An index below the offset shows which is meant."""
    starts = [meta.whole(segment, "core:sample_start") for segment in segments]
    offset = meta.whole(meta.fields, "core:offset")
    return [start - offset for start in starts] if min(starts, default=0) >= offset else starts


def _spans(meta: Metadata, sample_size: int, size: int) -> list[Span]:
    """The dataset, less the headers that stand before its captures and the bytes that trail it."""
    end = size - meta.whole(meta.fields, "core:trailing_bytes")
    spans, offset, sample = [], 0, 0
    for capture, start in zip(meta.captures, _starts(meta, meta.captures)):
        if header := meta.whole(capture, "core:header_bytes"):
            if start < sample:
                raise RecordingError(meta.path, "its captures are not in the order of core:sample_start")
            length = (start - sample) * sample_size
            if offset + length >= end:
                break
            spans.append(Span(offset, length))
            offset, sample = offset + length + header, start
    return spans + [Span(offset, max(end - offset, 0))]


def _skip(spans: list[Span], count: int) -> list[Span]:
    """Without their first `count` bytes."""
    kept = []
    for start, length in spans:
        skipped = min(count, length or 0)
        kept.append(Span(start + skipped, (length or 0) - skipped))
        count -= skipped
    return kept


def _least_samples(meta: Metadata) -> int:
    """How many there must be, by all that the metadata says."""
    ends = [
        start + meta.whole(annotation, "core:sample_count")
        for annotation, start in zip(meta.annotations, _starts(meta, meta.annotations))
    ]
    return max(meta.whole(meta.fields, "declip:samples"), 0, *ends, *_starts(meta, meta.captures))


def _fails_checksum(meta: Metadata, data: Source) -> bool:
    if not (stated := meta.fields.get("core:sha512")):
        return False
    digest = hashlib.sha512()
    for piece in data.pieces(0):
        digest.update(piece)
    return digest.hexdigest() != str(stated).lower()


def _settings(meta: Metadata) -> Fields:
    stated = {key: meta.fields.get(f"declip:{key}") for key in SETTINGS}
    stated["modem_rate"] = stated_hertz(stated["modem_rate"])
    offset: Any = stated["tune_offset"]
    stated["tune_offset"] = offset if type(offset) in (int, float) and stated_hertz(abs(offset)) else None
    return {key: value for key, value in stated.items() if isinstance(value, SETTINGS[key])}


def _read(meta: Metadata, data: Source) -> Recording:
    encoding = _encoding(meta)
    spans = _spans(meta, encoding.sample_size, data.size or 0)
    present, least = sum(span.length or 0 for span in spans) // encoding.sample_size, _least_samples(meta)
    first = min(_starts(meta, meta.captures), default=0)
    if first < present:  # what comes before the first capture is not described, and is no part of it
        spans = _skip(spans, first * encoding.sample_size)
    recording = read_spans(data, encoding, lambda _: spans)
    if present < least:
        recording.cut_off = (
            f"{data.path}: it is cut off: it has {present} samples, and its metadata tells of {least}"
        )
    if other := looks_like(data.read(spans[-1].start, min(spans[-1].length or 0, HEAD_BYTES)), encoding):
        recording.doubt = f"{data.path}: it looks like {other}, and not {meta.fields['core:datatype']}"
    if _fails_checksum(meta, data):
        recording.doubt = f"{data.path}: it is cut off or damaged: it does not match its core:sha512"

    recording.sample_rate = stated_hertz(meta.fields.get("core:sample_rate"))
    if not recording.sample_rate and "core:sample_rate" in meta.fields:
        recording.note(f"{meta.path}: its core:sample_rate is not a number above 0, and is not used")
    recording.frequency = stated_hertz(meta.captures[0].get("core:frequency")) if meta.captures else None
    recording.settings = _settings(meta)
    return recording


def open_archived(members: Members, name: str) -> Recording:
    """The recording whose metadata is the member `name`."""
    meta = _parse(members[name]())
    named = _dataset_name(meta)
    dataset = posixpath.join(posixpath.dirname(name), named) if named else name.removesuffix("meta") + "data"
    if dataset not in members:
        raise _missing(meta, repr(dataset))
    return _read(meta, members[dataset]())


def open_sigmf(path: Path) -> Recording:
    meta_path = path if path.suffix.lower() == ".sigmf-meta" else pair_of(path)[0]
    if not meta_path.is_file():
        raise RecordingError(
            path, f"its metadata {meta_path} is missing: give --format to read it as raw samples"
        )
    meta = _parse(open_file(meta_path))
    _encoding(meta)  # a fault in the metadata itself is the first thing to tell
    named = _dataset_name(meta)
    data_path = meta_path.parent / named if named else pair_of(meta_path)[1]
    if not data_path.is_file():
        raise _missing(meta, data_path)
    recording = _read(meta, open_file(data_path))
    recording.files = [data_path, meta_path]
    return recording


def _stated(fields: Fields) -> Fields:
    return {key: value for key, value in fields.items() if value is not None}


def describe(
    samples: int, rate: float | None, frequency: float | None, settings: Fields, datatype: str = "cf32_le"
) -> str:
    """A recording's metadata. If it holds our frames, `settings` has keys of SETTINGS."""
    fields: Fields = {
        "core:datatype": datatype,
        "core:version": "1.0.0",
        "core:sample_rate": rate,
        "core:recorder": f"gr-declip {version}",
    }
    if settings:
        frames = {"frame_version": FRAME_VERSION, "modem_rate": rate, **settings}
        fields["core:extensions"] = [{"name": "declip", "version": EXTENSION_VERSION, "optional": True}]
        fields["declip:samples"] = samples
        fields.update({f"declip:{key}": frames.get(key) for key in SETTINGS})
    capture = _stated({"core:sample_start": 0, "core:frequency": frequency})
    return json.dumps({"global": _stated(fields), "captures": [capture], "annotations": []}, indent=2) + "\n"
