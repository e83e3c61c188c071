# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem and its rivals, each reduced to one question: does this frame arrive, at this peak over noise?

A frame's number seeds its payload, channel and noise.
All but DFT-spread OFDM are the real sender and receiver, with other levels and another method.
"""
from __future__ import annotations

import functools
from typing import Callable, NamedTuple

import numpy as np

from .._native import TRANSMIT_PEAK, Mode, PacketReceiver, PacketSender
from ..modem.profiles import profile
from . import gaussian_noise
from .spread_ofdm import BAND, FFT_LEN, SpreadOfdm
from .threshold import Arrives

CRC_BYTES = 4
CARRIER_OFFSET = 3.3 / FFT_LEN  # in turns a sample
MARGIN = 1000  # samples of noise alone, before and after a frame
FIRST_TUNING_FRAME, TUNING_FRAMES = 100_000, 6  # the frames that are reported count from 0


class Levels(NamedTuple):
    clip_db: float
    peak_db: float


class Case(NamedTuple):
    constellation: str
    code_rate: str
    has_echoes: bool

    @property
    def mode(self) -> Mode:
        return Mode.tuned(self.constellation, self.code_rate)


class Contender(NamedTuple):
    label: str
    connect: Callable[[Case, Levels], Arrives]
    levels: Callable[[Case], Levels]
    is_tuned_here: bool  # its levels are only where a search starts


def _sender(mode: Mode) -> PacketSender:
    link = profile(frame_version=2)
    sender = PacketSender(link.plan, link.cp_len)
    sender.mode = mode
    return sender


@functools.lru_cache(maxsize=None)
def bits_a_sample(case: Case) -> float:
    """Of payload, in a frame of the usual length with its prefixes, pilots, preamble, header and CRC."""
    sender = _sender(case.mode)
    return 8 * sender.usual_length / len(sender.send(bytes(sender.usual_length)))


def message_bits(case: Case) -> int:
    """Of a full frame's codeword."""
    return 8 * (_sender(case.mode).usual_length + CRC_BYTES)


def _through_channel(case: Case, samples: np.ndarray, frame: int) -> np.ndarray:
    from ..impairments import echoes

    return echoes(samples, 3 * frame + 1).astype(np.complex64) if case.has_echoes else samples


def _response(case: Case, frame: int) -> np.ndarray:
    return np.fft.fftshift(np.fft.fft(_through_channel(case, np.ones(1), frame), FFT_LEN))


@functools.lru_cache(maxsize=256)
def _unit_noise(frame: int, count: int) -> np.ndarray:
    return gaussian_noise(3 * frame + 2, count)


@functools.lru_cache(maxsize=2)
def _carrier(count: int) -> np.ndarray:
    return np.exp(2j * np.pi * CARRIER_OFFSET * np.arange(count)).astype(np.complex64)


def tuning_frames(case: Case) -> list[int]:
    """Frames whose channels are about the worst in ten, since those decide where a tenth are lost."""
    frames = range(FIRST_TUNING_FRAME, FIRST_TUNING_FRAME + 10 * TUNING_FRAMES)
    worst_first = sorted(frames, key=lambda frame: np.log(np.abs(_response(case, frame)[BAND])).mean())
    return worst_first[TUNING_FRAMES // 2 :][:TUNING_FRAMES]


def connect_modem(method: str, case: Case, levels: Levels) -> Arrives:
    """Each frame comes alone, with a carrier offset, and the receiver has to find it."""
    link, mode = profile(frame_version=2), case.mode
    mode.clip_db, mode.peak_db = levels
    sender, receiver = _sender(mode), PacketReceiver(link.plan, link.cp_len, method)
    length = sender.usual_length

    def arrives(frame: int, peak_over_noise_db: float) -> bool:
        sender.counter, payload = frame, np.random.default_rng(3 * frame).bytes(length)
        samples = _through_channel(case, sender.send(payload), frame)
        heard = (
            _unit_noise(frame, len(samples) + 2 * MARGIN) * TRANSMIT_PEAK / 10 ** (peak_over_noise_db / 20)
        )
        heard[MARGIN:-MARGIN] += samples * _carrier(len(samples))
        return any(packet.payload == payload for packet in receiver.receive(heard))

    return arrives


def connect_spread(case: Case, levels: Levels) -> Arrives:
    bits = message_bits(case)
    link = SpreadOfdm(case.constellation, case.code_rate, bits, *levels)

    def arrives(frame: int, peak_over_noise_db: float) -> bool:
        message = np.random.default_rng(3 * frame).integers(2, size=bits, dtype=np.uint8)
        sent, channel = link.send(message), _response(case, frame)
        noise_power = link.peak**2 * 10 ** (-peak_over_noise_db / 10)
        noise = _unit_noise(frame, sent.size).reshape(sent.shape) * np.sqrt(noise_power)
        # A flat channel leaves an equalizer nothing to do.
        options = {} if case.has_echoes else {"rounds": 0}
        return np.array_equal(link.receive(channel * sent + noise, channel, noise_power, **options), message)

    return arrives


def _own_levels(case: Case) -> Levels:
    return Levels(case.mode.clip_db, case.mode.peak_db)


def _no_clipping(case: Case) -> Levels:
    """The peak that one symbol in a thousand would pass. The sender holds that one down to it."""
    return Levels(100, 11.3)


def _rising(clip_db: float, clip_slope: float, peak_db: float, peak_slope: float) -> Callable[[Case], Levels]:
    """Levels that rise with the bits a sample, in steps of 0.1 dB."""

    def levels(case: Case) -> Levels:
        bits = bits_a_sample(case)
        return Levels(round(clip_db + clip_slope * bits, 1), round(peak_db + peak_slope * bits, 1))

    return levels


def _reclipping_levels(case: Case) -> Levels:
    """In the slowest modes the noise hides the distortion, so it starts where no recovery does."""
    return (_rising(1, 1.6, 2.3, 0) if bits_a_sample(case) < 0.55 else _rising(-2.5, 2, 1.9, 1))(case)


CONTENDERS = {
    "ours": Contender("gr-declip", functools.partial(connect_modem, "ep"), _own_levels, False),
    "unclipped": Contender("Unclipped", functools.partial(connect_modem, "none"), _no_clipping, False),
    "bussgang": Contender(
        "No recovery", functools.partial(connect_modem, "bussgang"), _rising(1, 1.6, 2.3, 1.3), True
    ),
    "dac": Contender("dac", functools.partial(connect_modem, "dac"), _rising(1.7, 0.85, 2.4, 1.05), True),
    "spread": Contender("DFT-spread", connect_spread, _rising(-0.5, 1.6, -1.4, 1.8), True),
    "reclip": Contender("Re-clipping", functools.partial(connect_modem, "reclip"), _reclipping_levels, True),
}
