# SPDX-License-Identifier: GPL-3.0-or-later
"""codec2's modems for data on HF, as peers."""
from __future__ import annotations

import contextlib
from ctypes import c_char_p, c_int, c_ushort, c_void_p
from typing import Any, Iterator

import numpy as np
from scipy import signal

from .timing import MissingPeer, load_peer

RATE = 8000
MODES = {"DATAC1": 10, "DATAC3": 12}
CRC_BYTES = 2
FULL_SCALE = 32768

# These give DATAC1 a PAPR of 4.5 dB. In later releases it has about 4.7.
CENTRE_HZ, DATAC1_CUTOFF_HZ, DATAC1_CLIP_DB, REGROWTH = 1500, 1000, 0.0, 1.25

_SIGNATURES: dict[str, list[Any]] = {
    "freedv_open": [c_void_p, c_int],
    "freedv_close": [None, c_void_p],
    "freedv_set_clip": [None, c_void_p, c_int],
    "freedv_set_tx_bpf": [None, c_void_p, c_int],
    "freedv_set_frames_per_burst": [None, c_void_p, c_int],
    "freedv_get_bits_per_modem_frame": [c_int, c_void_p],
    "freedv_get_n_tx_modem_samples": [c_int, c_void_p],
    "freedv_gen_crc16": [c_ushort, c_char_p, c_int],
    "freedv_rawdatapreambletx": [c_int, c_void_p, c_void_p],
    "freedv_rawdatatx": [None, c_void_p, c_void_p, c_char_p],
    "freedv_rawdatapostambletx": [c_int, c_void_p, c_void_p],
    "freedv_nin": [c_int, c_void_p],
    "freedv_rawdatarx": [c_int, c_void_p, c_void_p, c_void_p],
}


def _clip_datac1(audio: np.ndarray) -> np.ndarray:
    """Release 1.0.5 has no filter for DATAC1, and crashes if that mode's clipper is turned on.

    So this does what codec2's clipper does: it clips the envelope, filters, and clips what has grown back.
    """
    analytic = signal.hilbert(audio)
    level = analytic.std() * 10 ** (DATAC1_CLIP_DB / 20)
    low_pass = signal.firwin(101, DATAC1_CUTOFF_HZ, fs=RATE)
    band_pass = low_pass * np.exp(2j * np.pi * CENTRE_HZ / RATE * np.arange(-50, 51))
    filtered = signal.fftconvolve(analytic / np.maximum(abs(analytic) / level, 1), band_pass, "same")
    return (filtered / np.maximum(abs(filtered) / (REGROWTH * level), 1)).real


class Codec2Modem:
    """One frame in each burst, between a preamble and a postamble, with the clipper and its filter on."""

    def __init__(self, mode: str) -> None:
        self._library, self._mode = load_peer("codec2", _SIGNATURES), MODES[mode]
        with self._opened() as modem:
            self.frame_bytes = self._library.freedv_get_bits_per_modem_frame(modem) // 8 - CRC_BYTES

    @contextlib.contextmanager
    def _opened(self) -> Iterator[int]:
        modem = self._library.freedv_open(self._mode)
        if not modem:
            raise MissingPeer("libcodec2-dev")
        try:
            has_own_clipper = self._mode != MODES["DATAC1"]
            self._library.freedv_set_clip(modem, has_own_clipper)
            self._library.freedv_set_tx_bpf(modem, has_own_clipper)
            self._library.freedv_set_frames_per_burst(modem, 1)
            yield modem
        finally:
            self._library.freedv_close(modem)

    def send(self, payload: bytes) -> np.ndarray:
        library = self._library
        frame = payload + library.freedv_gen_crc16(payload, len(payload)).to_bytes(CRC_BYTES, "big")
        with self._opened() as modem:
            first, body, last = np.zeros((3, library.freedv_get_n_tx_modem_samples(modem)), np.int16)
            first = first[: library.freedv_rawdatapreambletx(modem, first.ctypes.data)]
            library.freedv_rawdatatx(modem, body.ctypes.data, frame)
            last = last[: library.freedv_rawdatapostambletx(modem, last.ctypes.data)]
        audio = np.concatenate([first, body, last]) / FULL_SCALE
        return _clip_datac1(audio) if self._mode == MODES["DATAC1"] else audio

    def receive(self, audio: np.ndarray) -> set[bytes]:
        """The payloads that pass their CRC."""
        library, frame = self._library, np.zeros(self.frame_bytes + CRC_BYTES, np.uint8)
        samples, payloads = np.round(audio * (FULL_SCALE / 2 / abs(audio).max())).astype(np.int16), set()
        with self._opened() as modem:
            while len(samples) >= (wanted := library.freedv_nin(modem)):
                if library.freedv_rawdatarx(modem, frame.ctypes.data, samples.ctypes.data):
                    payloads.add(frame[:-CRC_BYTES].tobytes())
                samples = samples[wanted:]
        return payloads
