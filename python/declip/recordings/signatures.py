# SPDX-License-Identifier: GPL-3.0-or-later
"""Knows a file by its first bytes. No pattern is so short that samples would match it by chance."""
from __future__ import annotations

import re
import zlib
from typing import NamedTuple


class Signature(NamedTuple):
    pattern: bytes
    description: str
    reader: str | None  # a format, or "archive". None if we cannot read it
    advice: str = ""


_AS_VERSION_7 = "save it again with save('name.mat', 'x', '-v7')"
_UNPACK = "unpack it first"
FILE_META = rb"[\x07\x09]\x07\x02\x00.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)"
# Instruments write the oldest kind, which has no "ustar". It has a name, and then numbers in octal.
TAR = rb".{257}ustar[\0 ]|[^\0].{98}\0[0-7 \0]{24}[0-7 ]{10}[0-7 \0]{14}[0-7 ]{6}[0-7 \0]{2}[\x0005]"
SIGNATURES = (
    Signature(rb"(RIFF|RF64|BW64)....WAVE", "a WAV file", "wav"),
    Signature(rb"\x93NUMPY", "a NumPy file", "npy"),
    Signature(rb"MATLAB 5\.0 MAT", "a MATLAB file", "mat"),
    Signature(FILE_META, "from GNU Radio's File Meta Sink", "meta"),
    Signature(TAR, "a tar archive", "archive"),
    Signature(rb"\x1f\x8b\x08[\0-\x1f]....[\0\x02\x04][\0-\x13\xff]", "gzip data", "archive"),
    Signature(rb"\xfd7zXZ\0", "xz data", "archive"),
    Signature(rb"BZh[1-9]1AY&SY", "bzip2 data", "archive"),
    Signature(rb"PK\x03\x04.\0", "a zip archive or a spreadsheet", "archive"),
    Signature(rb"MATLAB 7\.3 MAT", "a MATLAB file of version 7.3", None, _AS_VERSION_7),
    Signature(rb"# Created by Octave|Octave-1-[LB]", "in Octave's own format", None, _AS_VERSION_7),
    Signature(rb"\x89HDF\r\n", "an HDF5 file", None, "save the samples as .npy"),
    Signature(rb"RIFX....WAVE|riff\x2e\x91\xcf\x11", "a RIFX or Wave64 file", None, "convert it to WAV"),
    Signature(rb"fLaC[\0\x80]\0\0\x22|OggS\0\x02", "compressed audio", None, "convert it to WAV"),
    Signature(rb"\{TYPE: ?SMU-", "a Rohde & Schwarz .wv waveform", None, "convert it to .iq.tar"),
    Signature(rb"BLUE(EEEI|IEEE)", "a Midas BLUE file", None, "convert it to SigMF"),
    Signature(rb"\x28\xb5\x2f\xfd", "Zstandard data", None, _UNPACK),
    Signature(rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07", "a 7-Zip or RAR archive", None, _UNPACK),
    Signature(rb"\xd0\xcf\x11\xe0\xa1\xb1", "a spreadsheet or a document", None, "save it as CSV"),
    Signature(rb"\x89PNG\r\n|\xff\xd8\xff...(JFIF|Exif)|%PDF-", "a picture", None, "name a recording"),
)


SDRANGEL_HEADER_BYTES = 32


def is_sdrangel(head: bytes) -> bool:
    """Its header has no fixed bytes, but ends in its own CRC."""
    return head[28:SDRANGEL_HEADER_BYTES] == zlib.crc32(head[:28]).to_bytes(4, "little")


def signature_of(head: bytes) -> Signature | None:
    if is_sdrangel(head):
        return Signature(b"", "from SDRangel", "sdriq")
    return next((row for row in SIGNATURES if re.match(row.pattern, head, re.DOTALL)), None)
