# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's benchmarks, beside liquid-dsp's modem and GNU Radio's own.

Both sides do the same job, with the same FFT size, prefix, constellation, payloads, SNR and carrier offset.
"""
from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any, Callable, Iterator, NamedTuple, Sequence

import numpy as np
from gnuradio import blocks, digital, gr

from .. import _native
from .._native import LdpcCode, PacketReceiver, PacketSender
from ..modem.profiles import CODE_RATES, Profile, profile
from . import gaussian_noise
from .liquid import LiquidModem
from .rivals import Case, message_bits
from .threshold import find_threshold
from .timing import SEED, Result, beside_transform, fastest, on_each_kernel_set, run_chain

FRAMES = 100
CLEAR_SNR_DB = 28.0
MIDDLE_SNRS_DB = (14.0, 16.0)
NOISE_PIECE = 1 << 20
STOCK_GAP = 64
CARRIER_OFFSET_HZ = 400.0  # a tenth of a carrier, which every receiver here can follow

# Runs gr_declip with these arguments, and raises an error if it fails.
Command = Callable[..., None]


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
    """At rate 3/4. Its sender and its receivers are made before any clock starts."""

    def __init__(self, frames: int, constellation: str = "16qam", length: int = 0) -> None:
        self.link: Profile = profile(constellation=constellation, frame_version=2)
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

    def receiver_rows(self) -> dict[str, float]:
        """The SNRs at which the receiver is timed, from the hardest, each under its row's name."""
        frames = len(self.payloads)
        hard_db = find_threshold(lambda db: frames - self.delivered(self.hear(db)), frames, 9.4).level_db + 1
        return {
            f"Receiver, {hard_db:.1f} dB: 1 dB over its threshold": hard_db,
            **{f"Receiver, {snr_db:g} dB": snr_db for snr_db in (*MIDDLE_SNRS_DB, CLEAR_SNR_DB)},
        }


def liquid_stream(ours: OurModem, snr_db: float = CLEAR_SNR_DB) -> tuple[LiquidModem, Stream]:
    peer = LiquidModem(ours.link.plan.fft_len, ours.link.cp_len)
    return peer, Stream(on_the_air(peer.send(ours.payloads), snr_db), ours.payloads)


def _race_receivers(rounds: int, ours: OurModem, work: str, snr_db: float) -> Result:
    stream, (peer, theirs) = ours.hear(snr_db), liquid_stream(ours, snr_db)
    our_time, peer_time = fastest(
        3 * rounds, lambda: ours.receiver.receive(stream.samples), lambda: peer.receive(theirs.samples)
    )
    effort = np.mean([packet.rounds for packet in ours.receiver.receive(stream.samples)])
    return Result(
        work,
        f"{stream.describe(our_time, ours.delivered(stream))}, {effort:.1f} rounds a frame",
        f"{peer.name}'s, {theirs.describe(peer_time, peer.receive(theirs.samples))}",
        len(stream.samples) / our_time / (len(theirs.samples) / peer_time),
        target="≥ 1.2" if snr_db == CLEAR_SNR_DB else "≥ 0.2",
    )


@on_each_kernel_set
def modem(rounds: int) -> Iterator[Result]:
    ours = OurModem(FRAMES if rounds > 1 else FRAMES // 4)
    peer, _ = liquid_stream(ours)
    for work, snr_db in ours.receiver_rows().items():
        yield _race_receivers(rounds, ours, work, snr_db)

    noise = gaussian_noise(SEED, len(ours.sent), 0.03)
    our_time, peer_time = fastest(
        3 * rounds, lambda: ours.receiver.receive(noise), lambda: peer.receive(noise)
    )
    yield Result(
        "Receiver, noise alone",
        f"{sample_rate(noise, our_time)}, {len(ours.receiver.receive(noise))} frames",
        f"{peer.name}'s, {sample_rate(noise, peer_time)}, {peer.receive(noise)} frames",
        peer_time / our_time,
        target="≥ 1.2",
    )
    theirs = peer.send(ours.payloads)
    our_time, peer_time = fastest(3 * rounds, ours.send, lambda: peer.send(ours.payloads))
    yield Result(
        "Transmitter",
        sample_rate(ours.sent, our_time),
        f"{peer.name}'s, {sample_rate(theirs, peer_time)}",
        len(ours.sent) / our_time / (len(theirs) / peer_time),
    )


def _iteration_seconds(rounds: int, code: LdpcCode) -> float:
    """On noise, which never decodes. Two counts of iterations take off the time of the way in and out."""
    ratios, few, many = 4 * gaussian_noise(SEED, code.length, 1).real[None].copy(), 2, 202
    word = (code.decode(ratios, many) < 0).astype(np.uint8)
    if np.array_equal(code.encode(word[:, : code.message_bits]), word):
        raise RuntimeError("the decoder stopped early on noise, so its iterations cannot be timed")
    short, long = fastest(3 * rounds, lambda: code.decode(ratios, few), lambda: code.decode(ratios, many))
    return (long - short) / (many - few)


@on_each_kernel_set
def decoder(rounds: int) -> Iterator[Result]:
    """The LDPC decoder alone, on a codeword as long as a full frame's."""
    for rate in CODE_RATES:
        code = LdpcCode(rate, message_bits(Case("16qam", rate, False)))
        seconds = _iteration_seconds(rounds, code)
        work = f"Decoder, rate {rate}, one iteration on {code.message_bits} message bits"
        yield beside_transform(rounds, work, f"{code.message_bits / seconds / 1e6:.0f} Mbit/s", seconds)


@on_each_kernel_set
def modem_threads(rounds: int) -> Iterator[Result]:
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
    yield Result(
        f"Receiver, {CLEAR_SNR_DB:g} dB, 2 threads, by the clock",
        stream.describe(two, ours.delivered(stream)),
        f"1 thread, {sample_rate(stream.samples, one)}, the same output",
        one / two,
        target="≥ 1.7",
    )


def _add_noise(recording: Path) -> int:
    """In place, and a piece at a time. Returns the number of samples."""
    samples = np.memmap(recording, np.complex64, "r+")
    noise = gaussian_noise(SEED, NOISE_PIECE, float(samples[:NOISE_PIECE].std()) * 10 ** (-CLEAR_SNR_DB / 20))
    for start in range(0, len(samples), NOISE_PIECE):
        samples[start : start + NOISE_PIECE] += noise[: len(samples) - start]
    return len(samples)


def _time_commands(command: Command, rounds: int, size: int) -> np.ndarray:
    """The samples that a file of this size becomes, and the seconds that tx and rx take for it."""
    with tempfile.TemporaryDirectory() as folder:
        sent, recording, received = (Path(folder, name) for name in ("sent", "air.cf32", "received"))
        sent.write_bytes(np.random.default_rng(SEED).bytes(size))
        seconds = fastest(rounds, lambda: command("tx", sent, recording))
        count = _add_noise(recording)
        seconds += fastest(rounds, lambda: command("rx", recording, received, "--threads", 1))
        if received.read_bytes() != sent.read_bytes():
            raise RuntimeError("the benchmark's file did not arrive whole")
    return np.array([count, *seconds])


def commands(command: Command, rounds: int) -> Iterator[Result]:
    """A file of one byte gives the commands' start-up, which is taken off."""
    peer, theirs = liquid_stream(OurModem(FRAMES))
    peer_seconds = fastest(
        3 * rounds, lambda: peer.send(theirs.payloads), lambda: peer.receive(theirs.samples)
    )
    size = 1_000_000 * rounds
    count, *seconds = _time_commands(command, min(rounds, 3), size) - _time_commands(command, 3, 1)
    sides = (("tx", "transmitter", ""), ("rx", "receiver", "≥ 1.2"))
    for (name, part, target), taken, peer_time in zip(sides, seconds, peer_seconds):
        yield Result(
            f"gr_declip {name}, a file of {size / 1e6:g} MB",
            f"{count / taken / 1e6:.1f} MS/s",
            f"{peer.name}'s {part}, {sample_rate(theirs.samples, peer_time)}",
            count / taken / (len(theirs.samples) / peer_time),
            target=target,
        )


def _stock_options(link: Profile) -> dict[str, Any]:
    """Our carriers, with as many pilots as our frames have."""
    carriers = link.plan.data_carriers
    pilots = carriers[13::26]
    return {
        "fft_len": link.plan.fft_len,
        "cp_len": link.cp_len,
        "occupied_carriers": ([carrier for carrier in carriers if carrier not in pilots],),
        "pilot_carriers": (pilots,),
        "pilot_symbols": ([1, 1, 1, -1] * (len(pilots) // 4),),
        "bps_payload": link.plan.bits_per_point,
        "scramble_bits": True,
    }


def _stock_stream(ours: OurModem) -> Stream:
    """Each frame has a short gap behind it. With none, the stock receiver misses one in five."""
    sink = blocks.vector_sink_c()
    run_chain(
        blocks.vector_source_b(list(b"".join(ours.payloads))),
        blocks.stream_to_tagged_stream(1, 1, len(ours.payloads[0]), "packet_length"),
        digital.ofdm_tx(**_stock_options(ours.link)),
        sink,
    )
    frames = np.pad(np.reshape(sink.data(), (len(ours.payloads), -1)), ((0, 0), (0, STOCK_GAP)))
    return Stream(on_the_air(frames.ravel(), CLEAR_SNR_DB), ours.payloads)


def _time_block(make_receiver: Callable[[], Any], stream: Stream) -> tuple[float, int]:
    """Its seconds, and how many of the payloads it delivers."""
    sink, length = blocks.vector_sink_b(), len(stream.payloads[0])
    with tempfile.NamedTemporaryFile() as file:
        stream.samples.tofile(file.name)
        seconds = run_chain(blocks.file_source(gr.sizeof_gr_complex, file.name), make_receiver(), sink)
    data = bytes(sink.data())
    return seconds, len({data[i : i + length] for i in range(0, len(data), length)} & set(stream.payloads))


def _beside_stock(rounds: int, ours: OurModem) -> Result:
    link, streams = ours.link, (ours.hear(CLEAR_SNR_DB), _stock_stream(ours))
    makers: Sequence[Callable[[], Any]] = (
        lambda: _native.receiver(link.plan, link.cp_len, link.method, 1, True),
        lambda: digital.ofdm_rx(**_stock_options(link)),
    )
    runs = [list(map(_time_block, makers, streams)) for _ in range(rounds)]
    own, stock = (min(run[side] for run in runs) for side in (0, 1))
    return Result(
        f"Receiver block, QPSK, {len(ours.payloads[0])}-byte packets",
        streams[0].describe(*own),
        f"stock ofdm_rx, {streams[1].describe(*stock)}",
        len(streams[0].samples) / own[0] / (len(streams[1].samples) / stock[0]),
    )


@on_each_kernel_set
def receiver(rounds: int) -> Iterator[Result]:
    """In flowgraphs. The stock modem has no 16-QAM, and its buffers hold no packet much longer than these."""
    for length in (96, 400):
        yield _beside_stock(min(rounds, 3), OurModem(50_000 * rounds // length, "qpsk", length))
