# SPDX-License-Identifier: GPL-3.0-or-later
"""What the modem's decoder is given in each round of recovery, frame by frame."""
from __future__ import annotations

from typing import Any, Iterator, NamedTuple

import numpy as np

from .link import arrays, plans
from ._native import Packet, PacketReceiver, PacketSender, Plan


class FrameRounds(NamedTuple):
    packet: Packet
    plan: Plan  # with the frame's own constellation
    soft: list[np.ndarray]  # for each round from 0, a row of bins for each symbol


class RoundErrors(NamedTuple):
    sent_labels: np.ndarray
    ser: np.ndarray  # for each round
    evm: np.ndarray


def watch_frames(plan: Plan, cp_len: int, samples: np.ndarray, **options: Any) -> Iterator[FrameRounds]:
    """Each whole frame of version 2 that has a payload. The options are those of PacketReceiver."""
    receiver = PacketReceiver(plan, cp_len, watch_rounds=True, **options)
    step = plan.fft_len + cp_len  # so that no call ends two frames, whose rounds would be mixed
    for start in range(0, len(samples), step):
        for packet in receiver.receive(samples[start : start + step], flush=False):
            if packet.mode.frame_version > 1 and not packet.is_pattern and receiver.rounds:
                name = packet.mode.constellation
                own_plan = plan if name == "plan" else plans.replace(plan, constellation=name)
                yield FrameRounds(packet, own_plan, receiver.rounds)


def count_errors(frame: FrameRounds, plan: Plan, cp_len: int) -> RoundErrors | None:
    """Compares each round with the points that were sent, which the decoded payload tells.

    None if the frame failed, or if its codewords left the rounds at different times.
    """
    if frame.packet.payload is None or len(frame.soft[-1]) != len(frame.soft[0]):
        return None
    sender = PacketSender(plan, cp_len)
    sender.mode, sender.counter = frame.packet.mode, frame.packet.counter
    (noiseless,) = PacketReceiver(plan, cp_len, keep="symbols").receive(sender.send(frame.packet.payload))
    labels, data = arrays.decide(frame.plan, noiseless.kept), plans.data_bins(plan)
    sent = arrays.map_labels(frame.plan, labels)[:, data]
    ser = [np.mean(arrays.decide(frame.plan, soft) != labels) for soft in frame.soft]
    evm = [np.linalg.norm(soft[:, data] - sent) / np.linalg.norm(sent) for soft in frame.soft]
    return RoundErrors(labels, np.array(ser), np.array(evm))
