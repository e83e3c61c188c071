# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's benchmarks, beside liquid-dsp's modem and GNU Radio's own.

Both sides get the same FFT size, prefix, constellation, payloads, noise and carrier offset.
"""
from __future__ import annotations

import time
from typing import Iterator, NamedTuple

import numpy as np

from .._native import PacketReceiver, PacketSender
from ..profiles import Profile, profile
from .liquid import LiquidModem
from .timing import SEED, Result, fastest, kernels, kernels_to_time

FRAMES = 100
CLEAR_SNR_DB = 28.0
CARRIER_OFFSET_HZ = 400.0  # a tenth of a carrier, which every receiver here can follow


class Stream(NamedTuple):
    """Frames back to back, as a receiver hears them."""

    samples: np.ndarray
    payloads: list[bytes]

    def describe(self, seconds: float, delivered: int) -> str:
        bits = 8 * delivered * len(self.payloads[0])
        return (
            f"{sample_rate(self.samples, seconds)}, {bits / seconds / 1e6:.1f} Mbit/s, "
            f"{delivered} of {len(self.payloads)} frames"
        )


def sample_rate(samples: np.ndarray, seconds: float) -> str:
    return f"{len(samples) / seconds / 1e6:.1f} MS/s"


def on_the_air(samples: np.ndarray, snr_db: float) -> np.ndarray:
    from ..impairments import air

    return air(samples, snr_db, CARRIER_OFFSET_HZ, SEED).astype(np.complex64)


class OurModem:
    """The default mode. Its sender and its receivers are made before any clock starts."""

    def __init__(self, frames: int, length: int = 0) -> None:
        self.link: Profile = profile(frame_version=2)
        self._sender = PacketSender(self.link.plan, self.link.cp_len)
        random = np.random.default_rng(SEED)
        self.payloads = [random.bytes(length or self._sender.usual_length) for _ in range(frames)]
        self.sent = np.concatenate([self._sender.send(payload) for payload in self.payloads])
        self.receiver = self.make_receiver()

    def make_receiver(self, threads: int = 1) -> PacketReceiver:
        return PacketReceiver(self.link.plan, self.link.cp_len, self.link.method, threads)

    def send(self) -> None:
        for payload in self.payloads:
            self._sender.send(payload)

    def hear(self, snr_db: float) -> Stream:
        return Stream(on_the_air(self.sent, snr_db), self.payloads)

    def delivered(self, stream: Stream) -> int:
        return len({packet.payload for packet in self.receiver.receive(stream.samples)} & set(self.payloads))

    def threshold_db(self) -> float:
        """The SNR at which a tenth of the frames are lost, by bisection to 0.1 dB."""
        low, high = 7.0, 13.4
        while high - low > 0.15:
            middle = (low + high) / 2
            is_enough = self.delivered(self.hear(middle)) >= 0.9 * len(self.payloads)
            low, high = (low, middle) if is_enough else (middle, high)
        return (low + high) / 2


def liquid_stream(ours: OurModem) -> tuple[LiquidModem, Stream]:
    peer = LiquidModem(ours.link.plan.fft_len, ours.link.cp_len)
    return peer, Stream(on_the_air(peer.send(ours.payloads), CLEAR_SNR_DB), ours.payloads)


def _beside_liquid(rounds: int, kernel_set: str) -> Iterator[Result]:
    ours = OurModem(FRAMES)
    peer, theirs = liquid_stream(ours)
    hard_db = ours.threshold_db() + 1
    clear, hard = ours.hear(CLEAR_SNR_DB), ours.hear(hard_db)
    noise = np.random.default_rng(SEED).normal(0, 0.02, 2 * len(ours.sent)).astype("f4").view(np.complex64)
    peer_time, peer_noise_time, clear_time, hard_time, send_time, noise_time = fastest(
        3 * rounds,
        lambda: peer.receive(theirs.samples),
        lambda: peer.receive(noise),
        lambda: ours.receiver.receive(clear.samples),
        lambda: ours.receiver.receive(hard.samples),
        ours.send,
        lambda: ours.receiver.receive(noise),
    )

    def result(work: str, figures: str, speed: float, beside: str, target: str) -> Result:
        ratio = speed * peer_time / len(theirs.samples)
        return Result(f"{work}, {kernel_set}", figures, beside, ratio, "times as fast", target)

    yield result(
        f"Receiver, {CLEAR_SNR_DB:g} dB",
        clear.describe(clear_time, ours.delivered(clear)),
        len(clear.samples) / clear_time,
        f"{peer.name}'s, {theirs.describe(peer_time, peer.receive(theirs.samples))}",
        "≥ 1.2",
    )
    yield result(
        f"Receiver, {hard_db:.1f} dB: 1 dB over its threshold",
        hard.describe(hard_time, ours.delivered(hard)),
        len(hard.samples) / hard_time,
        "the same",
        "≥ 0.2",
    )
    yield result(
        "Transmitter", sample_rate(ours.sent, send_time), len(ours.sent) / send_time, "the same", "≥ 1"
    )
    yield result(
        "Receiver, noise alone",
        f"{sample_rate(noise, noise_time)}, {len(ours.receiver.receive(noise))} frames",
        len(noise) / noise_time,
        f"the same (on noise, {sample_rate(noise, peer_noise_time)})",
        "≥ 5",
    )


def modem(rounds: int) -> Iterator[Result]:
    for name in kernels_to_time():
        with kernels(name):
            yield from _beside_liquid(rounds, name)


def _on_two_threads(rounds: int, kernel_set: str) -> Result:
    ours = OurModem(4 * FRAMES if rounds > 1 else FRAMES)
    stream, receivers = ours.hear(CLEAR_SNR_DB), (ours.make_receiver(1), ours.make_receiver(2))
    alone, shared = (
        [(packet.payload, packet.offset, packet.snr_db) for packet in receiver.receive(stream.samples)]
        for receiver in receivers
    )
    if alone != shared:
        raise RuntimeError("the receiver's output on two threads differs from that on one")
    one, two = fastest(
        3 * rounds,
        lambda: receivers[0].receive(stream.samples),
        lambda: receivers[1].receive(stream.samples),
        clock=time.perf_counter,
    )
    return Result(
        f"Receiver, {CLEAR_SNR_DB:g} dB, 2 threads, by the clock, {kernel_set}",
        stream.describe(two, ours.delivered(stream)),
        f"1 thread, {sample_rate(stream.samples, one)}, the same output",
        one / two,
        "times as fast",
        "≥ 1.7",
    )


def modem_threads(rounds: int) -> Iterator[Result]:
    for name in kernels_to_time():
        with kernels(name):
            yield _on_two_threads(rounds, name)
