# SPDX-License-Identifier: GPL-3.0-or-later
"""A link written in NumPy alone, to test the core against, and helpers for flowgraphs."""
import os
import socket
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, declip, gr
from gnuradio.declip.radio.streams import ChunkSink, ChunkSource

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
GR_DECLIP = BUILD / "apps/gr_declip"
DATA = Path(__file__).parent / "data"
METHODS = [method.name for method in declip.methods()]
MEMORYLESS_METHODS = [name for name in METHODS if name != "learn"]


def gaussian(random, *shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


def to_time(bins, oversampling=1):
    size = bins.shape[-1]
    padded = np.pad(bins, ((0, 0), (size * (oversampling - 1) // 2,) * 2))
    return np.fft.ifft(np.fft.ifftshift(padded, -1)) * oversampling * np.sqrt(size)


def to_bins(samples, oversampling=1):
    size = samples.shape[-1] // oversampling
    wide = np.fft.fftshift(np.fft.fft(samples), -1) / (oversampling * np.sqrt(size))
    return wide[:, size * (oversampling - 1) // 2 :][:, :size]


def paper_plan(gamma, reserved=51, **options):
    return declip.spread_plan(reserved=reserved, clip_db=10 * np.log10(gamma**2 / 2), **options)


class Link:
    """Random symbols, clipped and faded by NumPy."""

    def __init__(self, plan, symbols, snr_db, taps=32, seed=1):
        random, size = np.random.default_rng(seed), plan.fft_len
        self.plan, self.points, self.data = plan, np.array(plan.constellation), declip.data_bins(plan)
        self.labels = random.integers(len(self.points), size=(symbols, len(self.data)))
        self.bins = np.zeros((symbols, size), complex)
        self.bins[:, self.data] = self.points[self.labels]
        self.bins[:, np.array(plan.pilot_carriers, int) + size // 2] = plan.pilot_symbols
        self.power = (
            len(self.data) * np.mean(abs(self.points) ** 2) + np.sum(np.abs(plan.pilot_symbols) ** 2)
        ) / size

        samples = to_time(self.bins, plan.oversampling)
        excess = np.maximum(abs(samples) - np.sqrt(self.power * 10 ** (plan.clip_db / 10)), 0)
        if plan.zeta:
            steps = np.array(plan.zeta) * np.sqrt(self.power / 2)
            excess = (excess > 0) * steps[np.searchsorted(steps[:-1], excess)]
        self.clips = -excess * np.exp(1j * np.angle(samples))
        occupied = np.isin(
            np.arange(size) - size // 2, plan.data_carriers + plan.reserved_carriers + plan.pilot_carriers
        )
        self.clipped = self.bins + to_bins(self.clips, plan.oversampling) * (
            occupied | (plan.oversampling == 1)
        )

        self.channel = (
            np.fft.fft(gaussian(random, symbols, taps) / np.sqrt(taps), size)
            if taps
            else np.ones((symbols, size))
        )
        self.noise_power = self.power * 10 ** (-snr_db / 10)
        self.noise = gaussian(random, symbols, size) * np.sqrt(self.noise_power)
        self.received = self.channel * self.clipped + self.noise

    def estimate(self, method, **options):
        sent = self.bins if "oracle" in method else None
        return declip.estimate(
            self.plan, self.received, self.channel, self.noise_power, method, sent=sent, **options
        )

    def errors_in(self, symbols):
        decided = [abs(part[:, None] - self.points).argmin(1) for part in symbols[:, self.data]]
        return int(np.sum(decided != self.labels))

    def errors(self, method, **options):
        return self.errors_in(self.estimate(method, **options).symbols)

    def ser(self, method, **options):
        return self.errors(method, **options) / self.labels.size

    def unclipped_errors(self):
        return self.errors_in(self.bins + self.noise / self.channel)

    def source(self):
        """A block that sends what was received, with its tags."""
        tags = [
            tag(index, "ofdm_sync_chan_taps", gains.astype(np.complex64))
            for index, gains in enumerate(self.channel)
        ]
        return vector_source(self.received, tags + [tag(0, "declip_noise_power", float(self.noise_power))])


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def vector_source(rows, tags=(), repeat=False):
    return blocks.vector_source_c(rows.ravel().tolist(), repeat, rows.shape[1], list(tags))


def run(*chains, chunk=None):
    graph = gr.top_block()
    for chain in chains:
        graph.connect(*chain)
    graph.run(*([chunk] if chunk else []))


def rows_of(sink, width):
    return np.array(sink.data()).reshape(-1, width)


def tags_of(sink, key):
    return [(found.offset, pmt.to_python(found.value)) for found in sink.tags() if str(found.key) == key]


def through(values, *chain, dtype=np.complex64, chunk=None):
    """What comes out of the blocks."""
    pieces = [np.empty(0, dtype)]
    run(
        [
            ChunkSource(iter([values]), values.dtype),
            *chain,
            ChunkSink(lambda piece: pieces.append(piece.copy()), dtype),
        ],
        chunk=chunk,
    )
    return np.concatenate(pieces)


def transmit(data, link=declip.profile(), **options):
    return through(np.frombuffer(data, np.uint8), declip.transmitter(link.plan, link.cp_len, **options))


def receive(samples, link=declip.profile(), before=(), chunk=None, threads=1):
    """The bytes that arrive, and the receiver's status."""
    modem = declip.receiver(link.plan, link.cp_len, link.method, threads, bytes=True)
    return (
        through(samples.astype(np.complex64), *before, modem, dtype=np.uint8, chunk=chunk).tobytes(),
        modem.status(),
    )


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
