# SPDX-License-Identifier: GPL-3.0-or-later
"""liquid-dsp's OFDM modem, as a peer."""
from __future__ import annotations

import ctypes
from ctypes import c_char_p, c_uint, c_ulong, c_void_p
from typing import Any, Sequence

import numpy as np

from .timing import load_peer


class _Properties(ctypes.Structure):
    _fields_ = [(name, c_uint) for name in ("check", "fec0", "fec1", "mod_scheme")]


class _Counts(ctypes.Structure):
    _fields_ = [("frames", c_uint), ("headers", c_uint), ("payloads", c_uint), ("bytes", c_ulong)]


_SIGNATURES: dict[str, list[Any]] = {
    "liquid_libversion": [c_char_p],
    "liquid_getopt_str2crc": [c_uint, c_char_p],
    "liquid_getopt_str2fec": [c_uint, c_char_p],
    "liquid_getopt_str2mod": [c_uint, c_char_p],
    "ofdmflexframegen_create": [c_void_p, c_uint, c_uint, c_uint, c_void_p, ctypes.POINTER(_Properties)],
    "ofdmflexframegen_assemble": [None, c_void_p, c_char_p, c_char_p, c_uint],
    "ofdmflexframegen_getframelen": [c_uint, c_void_p],
    "ofdmflexframegen_write": [ctypes.c_int, c_void_p, c_void_p, c_uint],
    "ofdmflexframegen_destroy": [None, c_void_p],
    "ofdmflexframesync_create": [c_void_p, c_uint, c_uint, c_uint, c_void_p, c_void_p, c_void_p],
    "ofdmflexframesync_execute": [None, c_void_p, c_void_p, c_uint],
    "ofdmflexframesync_get_framedatastats": [_Counts, c_void_p],
    "ofdmflexframesync_destroy": [None, c_void_p],
}


class LiquidModem:
    """16-QAM with a CRC-32 and no code, on liquid-dsp's own choice of carriers and pilots."""

    def __init__(self, fft_len: int, cp_len: int) -> None:
        self._library = load_peer("liquid", _SIGNATURES)
        self._shape = (fft_len, cp_len, 0, None)  # no taper, and the default carriers
        self._stride = fft_len + cp_len
        self.name = f"liquid-dsp {self._library.liquid_libversion().decode()}"

    def send(self, payloads: Sequence[bytes]) -> np.ndarray:
        """Payloads of one length. Each frame is written in one call, so no time goes to Python."""
        library = self._library
        no_code = library.liquid_getopt_str2fec(b"none")
        properties = _Properties(
            library.liquid_getopt_str2crc(b"crc32"), no_code, no_code, library.liquid_getopt_str2mod(b"qam16")
        )
        generator = library.ofdmflexframegen_create(*self._shape, properties)
        library.ofdmflexframegen_assemble(generator, bytes(8), payloads[0], len(payloads[0]))
        length = (library.ofdmflexframegen_getframelen(generator) + 1) * self._stride  # with its tail symbol
        frames = np.empty((len(payloads), length), np.complex64)
        for payload, frame in zip(payloads, frames):
            library.ofdmflexframegen_assemble(generator, bytes(8), payload, len(payload))
            library.ofdmflexframegen_write(generator, frame.ctypes.data, length)
        library.ofdmflexframegen_destroy(generator)
        return frames.ravel()

    def receive(self, samples: np.ndarray) -> int:
        """The number of frames that pass their CRC. There is no callback, so no time goes to Python."""
        library, samples = self._library, np.ascontiguousarray(samples, np.complex64)
        synchronizer = library.ofdmflexframesync_create(*self._shape, None, None)
        library.ofdmflexframesync_execute(synchronizer, samples.ctypes.data, len(samples))
        counts = library.ofdmflexframesync_get_framedatastats(synchronizer)
        library.ofdmflexframesync_destroy(synchronizer)
        return counts.payloads
