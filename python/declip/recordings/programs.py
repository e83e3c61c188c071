# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw recordings, and what GQRX, Universal Radio Hacker (URH), PortaPack and SDRangel add to them."""
from __future__ import annotations

import re
import struct
from pathlib import Path

from .appearance import looks_like
from .raw import Encoding, Span, read_spans
from .recording import Recording, RecordingError, stated_hertz
from .signatures import SDRANGEL_HEADER_BYTES, is_sdrangel
from .sources import Source, open_file

Tuning = tuple[float, float]  # the frequency and the sample rate, or 0

_GQRX_NAME = re.compile(r"_(\d{1,12})_(\d{1,12})_fc\b.*\.raw$", re.IGNORECASE)
_URH_NUMBER = r"(\d{1,3}(?:_\d{1,3})?)([KMG]?)"
_URH_NAME = re.compile(rf"-{_URH_NUMBER}Hz-{_URH_NUMBER}Sps")
_PREFIXES = {"": "e0", "K": "e3", "M": "e6", "G": "e9"}


def gqrx_tuning(path: Path) -> Tuning | None:
    """From a name such as gqrx_20260101_120000_433920000_1000000_fc.raw."""
    match = _GQRX_NAME.search(path.name)
    return (int(match[1]), int(match[2])) if match else None


def _urh_tuning(path: Path) -> Tuning | None:
    """From a name such as HackRF-20260101_120000-433_92MHz-2MSps-2MHz.complex16s."""
    if not (match := _URH_NAME.search(path.name)):
        return None
    frequency, rate = (float(match[at].replace("_", ".") + _PREFIXES[match[at + 1]]) for at in (1, 3))
    return frequency, rate


def _portapack_tuning(path: Path) -> Tuning | None:
    """From the NAME.TXT beside NAME.C16 or NAME.C8."""
    if path.suffix.lower() not in (".c16", ".c8"):
        return None
    for beside in filter(Path.is_file, map(path.with_suffix, (".TXT", ".txt"))):
        fields = dict(re.findall(rb"(\w+)=(\d{1,12})\b", open_file(beside).read(0, 1024)))
        return int(fields.get(b"center_frequency", 0)), int(fields.get(b"sample_rate", 0))
    return None


def open_raw(source: Source, name: str, encoding: Encoding, insisted: bool) -> Recording:
    """If the user `insisted` on the format, it is read however odd it looks."""
    path, other = source.path, looks_like(source.head(), encoding)
    if other and not insisted:
        raise RecordingError(path, f"it looks like {other}, and not {name}: give --format to say which it is")
    recording = read_spans(source, encoding, lambda _: [Span(0, None)])
    recording.doubt = f"{path}: it looks like {other}, and not {name}" if other else None
    tuning = gqrx_tuning(path) or _urh_tuning(path) or _portapack_tuning(path) or (0, 0)
    recording.frequency, recording.sample_rate = map(stated_hertz, tuning)
    return recording


def open_sdriq(source: Source) -> Recording:
    """SDRangel's. Its builds for 24 bits store each value in the low part of 32."""
    header = source.read(0, SDRANGEL_HEADER_BYTES)
    if not is_sdrangel(header):
        raise RecordingError(
            source.path, "its SDRangel header is cut off or fails its checksum: mend it with rescuesdriq"
        )
    rate, frequency, _, bits = struct.unpack_from("<IQQI", header)
    if bits not in (16, 24):
        raise RecordingError(source.path, f"its SDRangel header states {bits} bits: it must be 16 or 24")
    encoding = Encoding("i", 2 if bits == 16 else 4, scale=2.0 ** (1 - bits))
    recording = read_spans(source, encoding, lambda _: [Span(SDRANGEL_HEADER_BYTES, None)])
    recording.frequency, recording.sample_rate = stated_hertz(frequency), stated_hertz(rate)
    return recording
