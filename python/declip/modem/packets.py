# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem on NumPy arrays, in one call each way. The classes behind them work piece by piece."""
from __future__ import annotations

from typing import Any, Iterable

import numpy as np

from .._native import Downconverter, Packet, PacketReceiver, PacketSender, Upconverter
from ..support.chunks import all_through
from .profiles import AUDIO_PROFILES, Profile, profile


def _profile_of(link: Profile | str, **mode: Any) -> Profile:
    """A name gives today's modem. `profile` cannot by default, since older programs rely on its levels."""
    return profile(link, frame_version=2, **mode) if isinstance(link, str) else link


def send_packets(link: Profile | str, payloads: bytes | Iterable[bytes], **options: Any) -> np.ndarray:
    """The samples of one frame for each payload. One run of bytes is cut into frames of the usual length.

    `link` is a Profile, or a profile's name. With a name, `constellation` and `code_rate` choose the mode.
    """
    if isinstance(link, str):
        constellation = options.pop("constellation", None)
        link = _profile_of(link, constellation=constellation, code_rate=options.get("code_rate"))
    sender = PacketSender(link.plan, link.cp_len, **{"code_rate": link.code_rate, **options})
    if isinstance(payloads, bytes):
        length = sender.usual_length
        payloads = [payloads[start : start + length] for start in range(0, len(payloads), length)]
    return np.concatenate([np.empty(0, np.complex64), *map(sender.send, payloads)])


def receive_packets(link: Profile | str, samples: np.ndarray, **options: Any) -> list[Packet]:
    """Each frame that is found, in order. One that failed has no payload."""
    link = _profile_of(link)
    return PacketReceiver(link.plan, link.cp_len, **{"method": link.method, **options}).receive(samples)


def _band_of(link: Profile | str) -> tuple[float, float]:
    if not (row := _profile_of(link).audio):
        raise ValueError(f"the profile is not one for audio: choose from {', '.join(AUDIO_PROFILES)}")
    return row.sample_rate, row.centre_hz


def to_audio(link: Profile | str, samples: np.ndarray, audio_rate: float = 48000) -> np.ndarray:
    """An audio profile's samples as real audio."""
    return all_through(Upconverter(*_band_of(link), audio_rate), samples)


def from_audio(link: Profile | str, audio: np.ndarray, audio_rate: float = 48000) -> np.ndarray:
    """Real audio as samples at an audio profile's own rate."""
    return all_through(Downconverter(*_band_of(link), audio_rate), audio)
