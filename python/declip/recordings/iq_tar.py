# SPDX-License-Identifier: GPL-3.0-or-later
"""Rohde & Schwarz's .iq.tar: an XML description and the samples, in one archive. Its unit is the volt."""
from __future__ import annotations

import posixpath
from pathlib import Path
from typing import Iterator
from xml.etree import ElementTree

import numpy as np

from .archives import Members
from .raw import Encoding, Span, read_spans
from .recording import Recording, RecordingError, stated_hertz
from .sources import read_metadata

ROOT = "RS_IQ_TAR_FileFormat"
_ENCODINGS = {
    **{f"int{8 * size}": Encoding("i", size) for size in (1, 2, 4)},
    **{f"float{8 * size}": Encoding("f", size) for size in (4, 8)},
}


def description_in(members: Members) -> str | None:
    """The name of the XML file, if this is such an archive."""
    names = (name for name in members if name.lower().endswith(".xml"))
    return next((name for name in names if ROOT.encode() in members[name]().head()), None)


def _text(root: ElementTree.Element, tag: str) -> str:
    return root.findtext(f"{{*}}{tag}", "").strip()


def _number(path: Path, root: ElementTree.Element, tag: str, default: str = "") -> float:
    text = _text(root, tag) or default
    try:
        if 0 <= float(text) < 2**62:
            return float(text)
    except ValueError:
        pass
    raise RecordingError(path, f"its {tag} is {text[:40]!r}: it must be a number, 0 or more")


def _from_polar(chunks: Iterator[np.ndarray], scale: float) -> Iterator[np.ndarray]:
    for pairs in chunks:
        with np.errstate(all="ignore"):
            samples = (scale * pairs.real * np.exp(1j * pairs.imag)).astype(np.complex64)
        yield samples


def open_iq_tar(path: Path, members: Members, description: str) -> Recording:
    content = read_metadata(members[description]())
    if b"<!ENTITY" in content:
        raise RecordingError(path, "its description defines XML entities, which no instrument writes")
    try:
        root = ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise RecordingError(path, f"its description is cut off, or not valid XML ({error})") from None
    form, datatype, name = (_text(root, tag) for tag in ("Format", "DataType", "DataFilename"))
    if form not in ("complex", "polar", "real"):
        raise RecordingError(path, f"its Format is {form[:40]!r}: it must be complex, polar or real")
    if datatype not in _ENCODINGS:
        raise RecordingError(path, f"its DataType is {datatype[:40]!r}: it must be {', '.join(_ENCODINGS)}")
    if (channels := _number(path, root, "NumberOfChannels", "1")) != 1:
        raise RecordingError(path, f"it has {channels:g} channels: only one can be read")
    data = members.get(posixpath.normpath(posixpath.join(posixpath.dirname(description), name)))
    if not data:
        raise RecordingError(path, f"it is cut off or incomplete: its samples, {name[:80]!r}, are missing")

    scale = _number(path, root, "ScalingFactor", "1")
    encoding = _ENCODINGS[datatype]._replace(scale=1.0 if form == "polar" else scale, is_real=form == "real")
    span = Span(0, int(_number(path, root, "Samples")) * encoding.sample_size)
    recording = read_spans(data(), encoding, lambda _: [span])
    if form == "polar":
        pairs = recording.chunks
        recording.chunks = lambda: _from_polar(pairs(), scale)
    recording.sample_rate = stated_hertz(_number(path, root, "Clock", "0"))
    for element in root.iterfind(".//{*}CenterFrequency/.."):
        recording.frequency = stated_hertz(_number(path, element, "CenterFrequency", "0"))
    return recording
