# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads recordings of samples in constant memory, and writes them."""
from __future__ import annotations

import os
import warnings
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._native import fit_amplifier, fit_amplifier_model
from ..link.plans import whole_number
from . import archives, file_meta, iq_tar, matlab, npy, programs, raw, sigmf, sources, text, wav
from .recording import Recording, RecordingError
from .signatures import signature_of

FORMATS = ("sigmf", "cf32", "ci16", "ci8", "cu8", "wav", "text", "npy", "mat", "iq.tar", "meta", "sdriq")
FORMAT_CHOICES = f"one of {', '.join(FORMATS)}, or any SigMF datatype, such as cf64_le, ci16_be or rf32_le"
STANDARD_INPUT = Path("standard input")
_ALIASES = {
    "sigmf-meta": "sigmf",
    "sigmf-data": "sigmf",
    "fc32": "cf32",
    "cfile": "cf32",
    "c64": "cf32",
    "cs16": "ci16",
    "sc16": "ci16",
    "cs8": "ci8",
    "sc8": "ci8",
    "cf32_le": "cf32",
    "ci16_le": "ci16",
    "fc64": "cf64",
    "complex": "cf32",  # URH's names count the bits of I and Q together
    "complex16s": "ci8",
    "complex16u": "cu8",
    "complex32s": "ci16",
    "complex32u": "cu16",
    "c16": "ci16",  # and PortaPack's count those of each
    "c8": "ci8",
    "wave": "wav",
    "tar": "iq.tar",
    "iqtar": "iq.tar",
    "csv": "text",
    "tsv": "text",
    "txt": "text",
}


def _named_format(path: Path, given: str | None) -> str:
    """What the user or the file's name says, which may be no format at all."""
    own = "cf32" if programs.gqrx_tuning(path) else path.suffix.lstrip(".")
    name = given.partition(":")[0] if given else own
    return _ALIASES.get(name.lower(), name.lower())


def _is_known(name: str) -> bool:
    return name in FORMATS or raw.encoding_named(name) is not None


def format_of(path: Path, given: str | None = None) -> str:
    name = _named_format(path, given)
    if not _is_known(name) or ":" in (given or "") and name != "mat":
        cause = f"the format {given!r} is unknown" if given else "its name does not tell the format"
        raise RecordingError(path, f"{cause}: give --format, {FORMAT_CHOICES}")
    return name


def _open_archive(source: sources.Source, description: str) -> Recording:
    members, is_whole = archives.members_of(source)
    names = [name for name in members if name.endswith(".sigmf-meta")]
    try:
        if xml := iq_tar.description_in(members):
            return iq_tar.open_iq_tar(source.path, members, xml)
        if len(names) == 1:
            return sigmf.open_archived(members, names[0])
        if source.path.suffix == ".coco" and len(members) == 1 and is_whole:  # URH's compressed file
            return programs.open_raw(members.popitem()[1](), "cf32", raw.Encoding("f", 4), insisted=True)
    except RecordingError:
        if is_whole:
            raise
    if len(names) > 1:
        cause = f"the archive holds {len(names)} recordings: unpack it, and name one"
    elif not is_whole and (members or ".sigmf" in source.path.suffixes):
        cause = "the archive is cut off or damaged, and lacks the samples or their description"
    else:
        cause = f"it is {description} with no SigMF or iq.tar recording in it: unpack it, or save it as CSV"
    raise RecordingError(source.path, cause)


def _open_source(source: sources.Source, given: str | None) -> Recording:
    """A signature outranks both the name and the user's word: a header must never pass for samples."""
    path, head = source.path, source.head()
    if not head:
        raise RecordingError(path, "it is empty")
    signature, named = signature_of(head), _named_format(path, given)
    if signature and not signature.reader:
        raise RecordingError(path, f"it is {signature.description}, which cannot be read: {signature.advice}")
    name = str(signature.reader) if signature else format_of(path, given)
    if encoding := raw.encoding_named(name):
        return programs.open_raw(source, name, encoding, insisted=given is not None)
    if name in ("sigmf", "iq.tar"):
        raise RecordingError(path, f"it is cut off, or it is no {name} archive")
    recording = {
        "archive": lambda: _open_archive(source, signature.description if signature else ""),
        "wav": lambda: wav.open_wav(source, named if given else None),
        "text": lambda: text.open_text(source),
        "npy": lambda: npy.open_npy(source),
        "mat": lambda: matlab.open_matlab(source, (given or "").partition(":")[2]),
        "meta": lambda: file_meta.open_file_meta(source),
        "sdriq": lambda: programs.open_sdriq(source),
    }[name]()
    fitting = {"archive": ("sigmf", "iq.tar"), "wav": ("wav", "ci8", "cu8") if given else ("wav",)}
    if signature and _is_known(named) and named not in fitting.get(name, (name,)):
        recording.note(f"{path}: it is {signature.description}, and is read as that, not as {named}")
    return recording


def _open_stream(path: Path, descriptor: int, given: str | None, timeout: float | None) -> Recording:
    source = sources.Pipe(path, descriptor, timeout)
    if os.isatty(descriptor):
        raise RecordingError(path, "it is a terminal: send the samples through a pipe, or name a file")
    recording = _open_source(source, given)
    recording.is_stream = True
    return recording


def _open_file(path: Path, given: str | None) -> Recording:
    named = _named_format(path, given)
    if path.suffix.lower() == ".sigmf-collection":
        raise RecordingError(path, "it is a SigMF collection: name one of its recordings")
    if named == "sigmf" and path.suffix.lower() != ".sigmf":
        if sigmf.pair_of(path)[0].is_file() or not signature_of(sources.open_file(path).head()):
            return sigmf.open_sigmf(path)
    pair = file_meta.detached_pair(path) if named == "meta" or not given or path.suffix == ".hdr" else None
    if pair and not signature_of(sources.open_file(pair[1]).head()):
        recording = file_meta.open_file_meta(*map(sources.open_file, pair))
        recording.files = list(pair)
    else:
        recording = _open_source(sources.open_file(path), given)
        recording.files = [path]
    return recording


def _open(path: str | PathLike[str], format: str | None, timeout: float | None) -> Recording:
    is_standard_input, path = os.fspath(path) == "-", Path(path)
    if format:
        format_of(STANDARD_INPUT if is_standard_input else path, format)
    if is_standard_input:
        recording = _open_stream(STANDARD_INPUT, os.dup(0), format, timeout)
        recording.files = [Path("/dev/stdin")] if os.path.isfile("/dev/stdin") else []
        return recording
    if path.is_fifo():
        return _open_stream(path, os.open(path, os.O_RDONLY | os.O_NONBLOCK), format, timeout)
    if not path.is_file() and sigmf.pair_of(path)[0].is_file():
        return sigmf.open_sigmf(path)
    if not path.is_file():
        raise RecordingError(path, "it is not a regular file" if path.exists() else "there is no such file")
    if not path.stat().st_size:
        raise RecordingError(path, "it is empty")
    return _open_file(path, format)


def open_recording(
    path: str | PathLike[str],
    format: str | None = None,
    timeout: float | None = None,
    allow_real: bool = False,
) -> Recording:
    """Opens a file, a named pipe, or standard input for "-". The format comes from the first bytes, or else
    from `format`, or else from the name. Raises RecordingError, which names the file. A pipe may stay
    silent for `timeout` seconds while it is being opened."""
    recording = _open(path, format, timeout)
    if recording.is_real and not allow_real:
        name = STANDARD_INPUT if os.fspath(path) == "-" else Path(path)
        raise RecordingError(name, "it is a real signal, with 1 channel: this needs two, I and Q")
    return recording


class MeasuredAmplifier(NamedTuple):
    """For the Power Amplifier block. The taps are at the recordings' sample rate."""

    curve: list[complex]
    taps: list[complex]
    error_db: float  # the power of the output that they leave unexplained, over all of it


def whole_recording(path: str | PathLike[str]) -> np.ndarray:
    recording = open_recording(path)
    samples = np.concatenate(list(recording.chunks()))
    for message in recording.warnings():
        warnings.warn(message, stacklevel=3)
    return samples


def measured_amplifier(
    input_path: str | PathLike[str], output_path: str | PathLike[str], points: int = 33, taps: int = 65
) -> MeasuredAmplifier:
    """A real amplifier's curve and the linear filter behind it, from aligned recordings of its two ends."""
    sizes = whole_number("points", points, 3), whole_number("taps", taps, 1)
    return MeasuredAmplifier(
        *fit_amplifier_model(whole_recording(input_path), whole_recording(output_path), *sizes)
    )


def measured_curve(
    input_path: str | PathLike[str], output_path: str | PathLike[str], points: int = 33
) -> list[complex]:
    """The curve alone, which suits an amplifier whose frequency response is flat."""
    return fit_amplifier(whole_recording(input_path), whole_recording(output_path), points)
