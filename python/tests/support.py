# SPDX-License-Identifier: GPL-3.0-or-later
"""A link written in NumPy alone, to test the core against, and helpers for flowgraphs."""
import contextlib
import os
import socket
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, declip, gr
from gnuradio.declip.radio.streams import ChunkSink, ChunkSource
from scipy import fft
from scipy.spatial.distance import cdist

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
GR_DECLIP = BUILD / "apps/gr_declip"
DATA = Path(__file__).parent / "data"
METHODS = [method.name for method in declip.methods()]
MEMORYLESS_METHODS = [name for name in METHODS if name != "learn"]


def gaussian(random, *shape):
    values = np.empty(shape, complex)
    values.real, values.imag = random.standard_normal((2, *shape)) * (1 / np.sqrt(2))
    return values


def power_of(values):
    """As abs(values) ** 2, in a fifth of the time."""
    return values.real**2 + values.imag**2


def to_time(bins, oversampling=1):
    size = bins.shape[-1]
    wide = np.zeros((len(bins), size * oversampling), complex)
    wide[:, : size // 2], wide[:, -size // 2 :] = np.split(bins.astype(complex) * size**-0.5, 2, 1)[::-1]
    return fft.ifft(wide, norm="forward", overwrite_x=True)


def to_bins(samples, oversampling=1):
    size = samples.shape[-1] // oversampling
    wide = fft.fft(np.asarray(samples, complex), norm="forward")
    return wide.take(np.arange(size) - size // 2, 1) * np.sqrt(size)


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
        sizes = np.sqrt(power_of(samples))
        excess = np.maximum(sizes - np.sqrt(self.power * 10 ** (plan.clip_db / 10)), 0)
        if plan.zeta:
            steps = np.array(plan.zeta) * np.sqrt(self.power / 2)
            excess = (excess > 0) * steps[np.searchsorted(steps[:-1], excess)]
        self.clips = -excess / np.maximum(sizes, 1e-30) * samples
        occupied = np.isin(
            np.arange(size) - size // 2, plan.data_carriers + plan.reserved_carriers + plan.pilot_carriers
        )
        self.clipped = self.bins + to_bins(self.clips, plan.oversampling) * (
            occupied | (plan.oversampling == 1)
        )

        self.channel = (
            fft.fft(gaussian(random, symbols, taps) / np.sqrt(taps), size)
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
        points, rows = (np.stack([z.real, z.imag], -1) for z in (self.points, symbols[:, self.data]))
        decided = [cdist(row, points, "sqeuclidean").argmin(1) for row in rows]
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


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


def wait_until(condition, pause=lambda: time.sleep(0.01)):
    deadline = time.monotonic() + 120  # only a hang should reach it
    while not condition():
        assert time.monotonic() < deadline
        pause()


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


def messages_in(store):
    return [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]


def receive_by_the_three_blocks(samples, link):
    """The bytes that arrive through the Front End, the paper's blocks and the Frame Decoder."""
    plan, graph, store = link.plan, gr.top_block(), blocks.message_debug()
    extractor, estimator = declip.extractor(plan), declip.estimator(plan, link.method, variance=True)
    compensator, decoder = declip.compensator(plan), declip.frame_decoder(plan)
    source = blocks.vector_source_c(samples.tolist())
    graph.connect(source, declip.front_end(plan), extractor, estimator, (compensator, 1))
    graph.connect((extractor, 1), (estimator, 1), (decoder, 1))
    graph.connect((extractor, 1), compensator, decoder)
    graph.msg_connect(decoder, "pdus", store, "store")
    graph.run()
    return b"".join(payload.tobytes() for _, payload in messages_in(store))


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
