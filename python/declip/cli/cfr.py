# SPDX-License-Identifier: GPL-3.0-or-later
"""Limits a recording's peaks (crest-factor reduction), and prints its PAPR, EVM and ACLR before and after."""
from __future__ import annotations

import argparse
import json
import math
import sys
from pathlib import Path
from typing import Any, Iterable, Iterator

import numpy as np

from .. import recordings
from .._native import PaprMeter, PeakLimiter
from ..amplifiers.predistortion import load_amplifier, predistorted
from ..link.limiting import Bands, Change, Limits, WholeLimiter, bands_of, beside_input, finite_part
from ..meters.channels import Channel, leakage_of
from ..recordings import real
from ..recordings.writing import Writer
from ..support.chunks import through
from ..support.outputs import PIPE, check_writable, refuse_to_overwrite
from .arguments import positive, warn
from .papr import STREAM_BINS, add_reading_arguments, open_input

MISSED_DB = 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="a recording, or - for standard input")
    parser.add_argument("output", metavar="OUT", help="a raw, SigMF or WAV file, or - for standard output")
    parser.add_argument("--papr-db", type=positive, metavar="DB", help="the true peak over the mean power")
    parser.add_argument("--peak", type=positive, metavar="AMPLITUDE", help="what no sample may pass")
    parser.add_argument(
        "--max-evm-db", type=float, metavar="DB", help="the most to spend on the PAPR, such as -26 for 5%%"
    )
    parser.add_argument("--bandwidth", type=positive, metavar="HZ", help="the signal's (default: measured)")
    parser.add_argument("--centre", type=float, metavar="HZ", help="of that band (default: 0)")
    parser.add_argument("--sample-rate", type=positive, metavar="HZ", help="default: the recording's")
    add_reading_arguments(parser)
    parser.add_argument(
        "--out-format", help="sigmf, wav or a raw type (default: from OUT's name, or --format)"
    )
    parser.add_argument("--predistort", metavar="FILE", help="then apply the inverse of this amplifier file")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _limits(options: argparse.Namespace) -> Limits:
    if not options.papr_db and not options.peak:
        raise ValueError("give --papr-db, such as 7, or --peak")
    if options.max_evm_db == 0 or options.max_evm_db and not options.papr_db:
        raise ValueError("--max-evm-db goes with --papr-db, and is below 0, such as -26 for 5%")
    return Limits(options.papr_db or 0, options.peak or 0, options.max_evm_db or 0)


def _given_bands(recording: recordings.Recording, options: argparse.Namespace) -> Bands:
    rate = recording.sample_rate
    width = options.bandwidth and options.bandwidth / (rate or 1)
    if options.centre is not None and not width:
        raise ValueError("--centre needs --bandwidth")
    if recording.is_real and width and options.centre is None:
        return [(0, width)]  # audio's band starts at 0 Hz
    return bands_of(width, (options.centre or 0) / (rate or 1))


class Job:
    """Limits a recording, and measures both sides. A real signal is limited by its envelope."""

    def __init__(self, recording: recordings.Recording, limits: Limits, bands: Bands) -> None:
        self._recording, self.change = recording, Change()
        self.meters = [PaprMeter(oversampling=8, spectrum=True, spectrum_bins=STREAM_BINS) for _ in range(2)]
        self.whole = None if recording.is_stream else WholeLimiter(self._read_complex, limits, bands)
        self._live = PeakLimiter(*limits, bands)

    def bands(self) -> Bands:
        return self.whole.bands if self.whole else self._live.status().bands

    def output(self) -> Iterator[np.ndarray]:
        if not self._recording.is_real:
            return (after for _, after in self._limited(self._read()))

        def changes(chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
            return (after - before for before, after in self._limited(real.envelopes(chunks)))

        return (
            stored + change.real * (stored != 0) for stored, change in beside_input(self._read(), changes)
        )

    def _read(self) -> Iterator[np.ndarray]:
        for chunk in self._recording.chunks():
            usable = finite_part(chunk)
            if usable is not chunk:
                self._recording.note("some samples are not finite, and count as 0")
            yield usable

    def _read_complex(self) -> Iterator[np.ndarray]:
        return real.envelopes(self._read()) if self._recording.is_real else self._read()

    def _limited(self, chunks: Iterable[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        limit = self.whole.limited if self.whole else lambda each: through(self._live, each)
        for pair in beside_input(chunks, limit):
            self.change.add(*pair)
            for meter, side in zip(self.meters, pair):
                meter.push(side)
            yield pair
        for meter in self.meters:
            meter.flush()


def _predistorted(
    job: Job, amplifier: Any, rate: float | None, options: argparse.Namespace
) -> Iterator[np.ndarray]:
    peak, bands = job.whole.peak if job.whole else options.peak, job.bands()
    if not bands or not peak or peak == math.inf:
        raise ValueError(
            "--predistort needs the signal's level and band: for a pipe, give --peak and --bandwidth"
        )
    return predistorted(job.output(), amplifier, peak, bands[-1][1] - bands[0][0], rate or 0)


def _figures(job: Job, recording: recordings.Recording) -> dict[str, Any]:
    """The neighbours lie 10/9 of the band away, as `gr_declip papr` puts them."""
    bands, rate = job.bands(), recording.sample_rate
    width = bands[-1][1] - bands[0][0] if bands else 0
    channel = Channel(width, width * 10 / 9, bands[0][0] + width / 2) if bands else None
    figures: dict[str, Any] = {}
    for side, meter in zip(("before", "after"), job.meters):
        summary, leakage = meter.summary(), leakage_of(meter, channel, rate, recording.is_real)
        has_signal = bool(summary.mean_power)
        figures[side] = {
            "papr_db": summary.peak_db if has_signal else None,
            "ungated_papr_db": summary.ungated_peak_db if has_signal and summary.idle_samples else None,
            "mean_power_db": 10 * math.log10(summary.mean_power) if has_signal else None,
            "aclr_db": leakage and leakage["aclr_db"],
        }
    return {
        **figures,
        "evm_db": job.change.evm_db() if job.change.before else None,
        "bands": [[edge * (rate or 1) for edge in band] for band in bands],
        "signal": "real" if recording.is_real else "complex",
    }


def _table(figures: dict[str, Any], rate: float | None) -> str:
    def row(name: str, key: str, unit: str) -> str:
        values = [figures[side][key] for side in ("before", "after")]
        cells = ["unknown" if value is None else f"{value:.2f} {unit}" for value in values]
        return f"{name:16}{cells[0]:14}{cells[1]}"

    lines = [f"{'':16}{'Before':14}After", row("PAPR", "papr_db", "dB")]
    if figures["before"]["ungated_papr_db"] is not None:
        lines.append(row("PAPR, ungated", "ungated_papr_db", "dB"))
    lines += [row("Mean power", "mean_power_db", "dBFS"), row("ACLR", "aclr_db", "dB")]
    if (evm_db := figures["evm_db"]) is not None:
        lines.append(f"{'EVM':30}{evm_db:.2f} dB, or {100 * 10 ** (evm_db / 20):.2f}%")
    scale, unit = (1e3, "kHz") if rate else (1, "of the sample rate")
    if parts := [f"{low / scale:.5g} to {high / scale:.5g}" for low, high in figures["bands"]]:
        lines.append(f"{'Band':16}{', '.join(parts)} {unit}")
    return "\n".join(lines + [f"{'Signal':16}real, limited by its envelope"] * (figures["signal"] == "real"))


def _doubts(reached_db: float | None, writer: Writer, limits: Limits) -> Iterator[str]:
    if writer.clipped_values:
        yield f"{writer.clipped_values:,} values passed full scale, and were clipped: give --peak 1"
    if reached_db is None:
        yield "it holds no signal"
    elif limits.papr_db and reached_db > limits.papr_db + MISSED_DB:
        varies = "its level varies, or its band is too narrow"
        cause = "more would pass --max-evm-db" if limits.max_evm_db else varies
        yield f"the PAPR stays at {reached_db:.2f} dB: {cause}"


def run(options: argparse.Namespace) -> None:
    limits, is_pipe = _limits(options), options.output == PIPE
    amplifier = load_amplifier(options.predistort) if options.predistort else None
    recording = open_input(options.input, options)
    if amplifier and recording.is_real:
        raise ValueError(f"{options.input}: it is a real signal, and --predistort needs I and Q")
    in_a_pipe = options.format or ("wav" if recording.is_audio else "rf32" if recording.is_real else "cf32")
    writer = Writer(options.output, options.out_format or (in_a_pipe if is_pipe else None), recording)
    refuse_to_overwrite([*recording.files, Path(options.predistort or "")], writer.files)
    for path in writer.files:
        check_writable(path)

    job = Job(recording, limits, _given_bands(recording, options))
    chunks = _predistorted(job, amplifier, recording.sample_rate, options) if amplifier else job.output()
    with writer.opened():
        for chunk in chunks:
            writer.write(chunk)
        if not is_pipe and writer.clipped_values > writer.samples / 100:
            raise ValueError(
                f"{writer.files[0]}: the signal passes full scale: choose cf32, or give --peak 1"
            )

    figures = _figures(job, recording)
    for message in (*recording.warnings(), *_doubts(figures["after"]["papr_db"], writer, limits)):
        warn(options, message)
    report = json.dumps(figures) if options.json else _table(figures, recording.sample_rate)
    print(report, file=sys.stderr if is_pipe else sys.stdout)
