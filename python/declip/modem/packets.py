# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem on NumPy arrays, in one call each way. The classes behind them work piece by piece."""
from __future__ import annotations

from typing import Any, Iterable

import numpy as np

from .._native import Packet, PacketReceiver, PacketSender
from .profiles import Profile


def send_packets(link: Profile, payloads: bytes | Iterable[bytes], **options: Any) -> np.ndarray:
    """The samples of one frame for each payload. One run of bytes is cut into frames of the usual length."""
    sender = PacketSender(link.plan, link.cp_len, **options)
    if isinstance(payloads, bytes):
        length = sender.usual_length
        payloads = [payloads[start : start + length] for start in range(0, len(payloads), length)]
    return np.concatenate([np.empty(0, np.complex64), *map(sender.send, payloads)])


def receive_packets(link: Profile, samples: np.ndarray, **options: Any) -> list[Packet]:
    """Each frame that is found, in order. One that failed has no payload."""
    return PacketReceiver(link.plan, link.cp_len, **{"method": link.method, **options}).receive(samples)
