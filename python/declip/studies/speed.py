# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmarks. Each figure is a ratio to a peer or a baseline, timed in turn with it in the same run."""
from __future__ import annotations

import dataclasses
import io
import os
import tempfile
import time
import warnings
from pathlib import Path
from statistics import fmean
from typing import Any, Callable, Iterator

import numpy as np
import pmt
from gnuradio import blocks, digital, gr

from .. import _native, arrays, recordings
from ..modem import sessions, transfer
from ..modem.streams import ChunkSink, ChunkSource
from ..profiles import profile
from ..sweep import Link
from ..sweep.metrics import Trial
from . import peers
from .modem_speed import modem, modem_threads
from .timing import SEED, Result, fastest


def transform_seconds(size: int) -> float:
    return min(_native.time_fftw_transform(size, 2_000_000 // size) for _ in range(5))


def paper_trial(gamma: float, snr_db: float, symbols: int, **changes: Any) -> Trial:
    return Trial(dataclasses.replace(Link(snr_db=snr_db), **changes).at("gamma", gamma), SEED, range(symbols))


def recovering(trial: Trial, method: str) -> Callable[[], Any]:
    observed = trial.observed
    return lambda: arrays.recover(trial.plan, *observed, method)


def error_count(trial: Trial, method: str) -> str:
    wrong = trial.decide(method) != trial.labels
    return f"SER {wrong.mean():.1e} ({wrong.sum()} in {wrong.size})"


def microseconds(seconds: float) -> str:
    return f"{1e6 * seconds:.3g} µs" if seconds < 1e-3 else f"{1e3 * seconds:.3g} ms"


def wpal(rounds: int) -> Iterator[Result]:
    trial = paper_trial(2.02, 32, 200)
    received, channel, noise_power = trial.observed
    models = [
        peers.SklearnLasso(peers.lasso_problem(trial.plan, *symbol, noise_power, "wpal"), tol=1e-2)
        for symbol in zip(received, channel)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours, theirs = fastest(rounds, recovering(trial, "wpal"), lambda: [model.fit() for model in models])
    yield Result(
        "wpal, 2.02σ, 32 dB",
        microseconds(ours / len(models)),
        f"scikit-learn's Lasso, {microseconds(theirs / len(models))}",
        theirs / ours,
        "times as fast",
        "≥ 50",
    )


def ep(rounds: int) -> Iterator[Result]:
    ours = fastest(3 * rounds, recovering(paper_trial(1.6, 30, 500), "ep"))[0] / 500
    transform = transform_seconds(256)
    yield Result(
        "ep, 1.6σ, 30 dB",
        f"{microseconds(ours)}, {error_count(paper_trial(1.6, 30, 1000 * rounds), 'ep')}",
        f"one 256-point FFT, {microseconds(transform)}",
        ours / transform,
        "transforms' time",
        "≤ 150",
    )


def fbmp(rounds: int) -> Iterator[Result]:
    trial = paper_trial(2.26, 32, 500)
    ours, theirs = fastest(5 * rounds, recovering(trial, "fbmp"), recovering(trial, "wpal"))
    yield Result(
        "fbmp, 2.26σ, 32 dB",
        microseconds(ours / 500),
        f"our wpal there, {microseconds(theirs / 500)}",
        ours / theirs,
        "times its time",
        "≤ 1",
    )


def clipper(rounds: int) -> Iterator[Result]:
    trial = paper_trial(1.3, 30, 400, oversampling=2)
    ours = fastest(20 * rounds, lambda: arrays.clip(trial.plan, trial.bins))[0] / 400
    transforms = 2 * transform_seconds(512)
    yield Result(
        "Clipper, 2× oversampled",
        microseconds(ours),
        f"two 512-point FFTs, {microseconds(transforms)}",
        ours / transforms,
        "times their time",
        "≤ 2",
    )


def tellado(rounds: int) -> Iterator[Result]:
    trial = paper_trial(2, 30, 2 * rounds)
    best: list[float] = []
    theirs = fastest(1, lambda: best.extend(peers.optimal_peak(trial.plan, bins) for bins in trial.bins))[0]
    ours = fastest(rounds, lambda: arrays.tone_reservation(trial.plan, trial.bins))[0]
    peaks = np.abs(arrays.to_time(arrays.tone_reservation(trial.plan, trial.bins))).max(1)
    yield Result(
        "Tone reservation",
        f"{microseconds(ours / len(best))}, {np.mean(20 * np.log10(peaks / best)):.3f} dB "
        "over the optimum",
        f"CVXOPT, {microseconds(theirs / len(best))}",
        theirs / ours,
        "times as fast",
        "≥ 30",
    )


def _record_noisy(path: Path, send: Callable[[Any], Any]) -> int:
    """Saves what send(sink) gives, at 28 dB SNR. Returns the number of samples."""
    chunks: list[np.ndarray] = []
    send(ChunkSink(lambda samples: chunks.append(samples.copy()), np.complex64))
    samples = np.concatenate(chunks)
    noise = np.random.default_rng(SEED).standard_normal(2 * len(samples), np.float32).view(np.complex64)
    (samples + noise * np.float32(samples.std() * 10 ** (-28 / 20) / np.sqrt(2))).tofile(path)
    return len(samples)


def receiver(rounds: int) -> Iterator[Result]:
    link, data = profile(), np.random.default_rng(SEED).bytes(400_000 * rounds)
    with tempfile.TemporaryDirectory() as folder:
        own_path, stock_path = Path(folder, "ours.cf32"), Path(folder, "stock.cf32")
        own_count = _record_noisy(own_path, lambda sink: sessions.send(io.BytesIO(data), sink, link))
        packets = [
            ChunkSource(iter([np.frombuffer(data[: 96 * 300 * rounds], np.uint8)]), np.uint8),
            blocks.stream_to_tagged_stream(1, 1, 96, "packet_length"),
            digital.ofdm_tx(bps_payload=2),
        ]
        stock_count = _record_noisy(stock_path, lambda sink: sessions.run([*packets, sink]))

        def ours() -> None:
            assembly = transfer.Assembly(io.BytesIO())
            sessions.receive(
                ChunkSource(recordings.open_recording(own_path).chunks(), np.complex64),
                _native.receiver(link.plan, link.cp_len, link.method, 0, True),
                assembly,
                lambda: False,
            )
            if not assembly.is_intact():
                raise RuntimeError("the benchmark's file did not arrive whole")

        def stock() -> None:
            sessions.run(
                [
                    blocks.file_source(gr.sizeof_gr_complex, str(stock_path)),
                    digital.ofdm_rx(bps_payload=2),
                    blocks.null_sink(1),
                ]
            )

        own_rate, stock_rate = (
            np.array([own_count, stock_count])
            / fastest(min(rounds, 3), ours, stock, clock=time.perf_counter)
            / 1e6
        )
    yield Result(
        "rx, default profile, 28 dB, all cores",
        f"{own_rate:.1f} MS/s",
        f"stock ofdm_rx, {stock_rate:.1f} MS/s",
        own_rate / stock_rate,
        "times as fast",
        "≥ 5",
    )


def threads(rounds: int) -> Iterator[Result]:
    """The block's inputs wait in its buffers, so that no other block competes for the two cores."""
    link, held, count = profile().plan, 24, 8160  # one channel for each frame, as behind a radio
    bins = arrays.map_labels(link, arrays.pattern_labels(link, count, SEED))
    received, channel = arrays.fade(link, arrays.clip(link, bins), 28, 8, SEED, hold=held)
    tags = [
        gr.python_to_tag((first, pmt.intern("ofdm_sync_chan_taps"), pmt.to_pmt(channel[first]), pmt.PMT_F))
        for first in range(0, count, held)
    ]
    reserved, data = (0 * received).ravel().tolist(), (received / channel).ravel().tolist()

    def seconds_with(thread_count: int, core: int | None = None) -> float:
        graph = gr.top_block()
        estimator = _native.estimator(link, "ep", link.noise_power(28), thread_count)
        if core is not None:
            estimator.set_processor_affinity([core])
        for port, values in enumerate((reserved, data)):
            source = blocks.vector_source_c(values, False, link.fft_len, tags)
            source.set_min_output_buffer(0, 2 * count)
            graph.connect(source, (estimator, port))
        graph.connect(estimator, blocks.null_sink(gr.sizeof_gr_complex * link.fft_len))
        graph.start()
        marks = []  # a line through these leaves out the flowgraph's start and its end
        while (written := estimator.nitems_written(0)) < count:
            marks += [(written, time.perf_counter())] * (written > 0)
            time.sleep(4e-3)
        graph.wait()
        if len(marks) <= 2:
            return np.nan
        symbols, seconds = np.transpose(marks)
        return float(np.polyfit(symbols, seconds, 1)[0])

    # A virtual machine's cores can differ in speed by half, so one thread is timed on each of two.
    cores = sorted(os.sched_getaffinity(0))[:2]
    pairs = [(fmean(seconds_with(1, core) for core in cores), seconds_with(2)) for _ in range(rounds)]
    one, two = np.nanmedian(pairs, axis=0)
    yield Result(
        "Estimator block, ep, 2 threads",
        microseconds(two),
        f"1 thread, {microseconds(one)}",
        one / two,
        "times as fast",
        "≥ 1.7",
    )


def scaling(rounds: int) -> Iterator[Result]:
    for method, gamma in (("wpal", 2.02), ("ep", 1.6)):
        costs = []
        for size in (64, 256, 4096, 32768):
            trial = paper_trial(gamma, 32, 2**19 // size, fft_len=size, reserved=size // 5, taps=size // 8)
            costs.append(float(np.median(trial.estimate(method).seconds)) / (size * np.log2(size)))
        yield Result(
            f"{method}, 64 / 256 / 4096 / 32768 tones",
            " / ".join(f"{1e9 * cost:.1f}" for cost in costs) + " ns over N log₂ N",
            "the same at 256",
            max(costs) / costs[1],
            "times that, at most",
            "",
        )


def worst_case(rounds: int) -> Iterator[Result]:
    for method, gamma, snr_db in (("wpal", 2.02, 32), ("ep", 1.6, 30), ("ep:max_iterations=4", 1.6, 30)):
        trial = paper_trial(gamma, snr_db, 2000 * rounds)
        # A symbol's best of three times is its own cost, and not the operating system's.
        seconds = np.min([trial.estimate(method).seconds for _ in range(3)], axis=0)
        median, rare = np.quantile(seconds, [0.5, 0.999])
        yield Result(
            f"{method}, 99.9th percentile",
            f"{microseconds(rare)}, {error_count(trial, method)}",
            f"the median, {microseconds(median)}",
            rare / median,
            "times the median",
            "",
        )


BENCHMARKS = {
    task.__name__: task
    for task in (
        modem,
        modem_threads,
        wpal,
        ep,
        fbmp,
        clipper,
        tellado,
        receiver,
        threads,
        scaling,
        worst_case,
    )
}
