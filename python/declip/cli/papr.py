# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a recording's PAPR."""
from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .. import figures, recordings
from .._native import PaprMeter, theory
from ..outputs import refuse_to_overwrite
from ..palette import BLUE, GREY
from .arguments import whole

SHARES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording, or - for standard input")
    parser.add_argument(
        "--format",
        help=f"one of {', '.join(recordings.FORMATS)} (default: from the file's first bytes, or its name)",
    )
    parser.add_argument(
        "--oversampling",
        type=whole(1, 32),
        default=8,
        metavar="N",
        help="look between the samples too, N times as finely (default: 8)",
    )
    parser.add_argument("--no-gate", action="store_true", help="count idle gaps towards the mean power")
    parser.add_argument(
        "--symbol-len",
        type=whole(0),
        default=0,
        metavar="N",
        help="count the peak of every N samples, and not each sample",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, and plot only if asked to")
    parser.add_argument("--plot", type=Path, help="default: FILE's name with -papr.png, in this folder")
    parser.add_argument("--no-plot", action="store_true")


def _measure(recording: recordings.Recording, options: argparse.Namespace) -> Any:
    meter = PaprMeter(options.symbol_len, options.oversampling, not options.no_gate)
    try:
        for chunk in recording.chunks():
            meter.push(chunk)
    except KeyboardInterrupt:  # which is how a live stream is ended
        if not recording.is_stream or not meter.summary().samples:
            raise
    meter.flush()
    for message in recording.warnings():
        print(f"gr_declip papr: {message}", file=sys.stderr)
    summary = meter.summary()
    if not summary.mean_power:
        raise ValueError(f"{options.file}: it holds no signal: every sample is 0 or not finite")
    if summary.spoiled_samples:
        print(
            f"gr_declip papr: {options.file}: {summary.spoiled_samples} samples are not finite, "
            "and count as 0",
            file=sys.stderr,
        )
    return meter


def _plot(path: Path, meter: Any, options: argparse.Namespace) -> None:
    levels = np.linspace(0, max(meter.summary().peak_db + 1, 12), 400)
    shares = np.array(meter.ccdf(levels))
    with figures.figure(path, Path(options.file).name) as axes:
        axes.plot(levels[shares > 0], shares[shares > 0], color=BLUE, label="recording")
        axes.plot(
            levels,
            theory.papr_ccdf(levels, options.symbol_len, options.oversampling > 1),
            ":",
            color=GREY,
            label="theory, unclipped OFDM",
        )
        axes.set(
            xlabel="Power over the mean (dB)",
            yscale="log",
            ylim=(0.5 / max(meter.summary().peaks, 10), 1.2),
            ylabel=f"Share of {'symbols' if options.symbol_len else 'samples'} above",
        )


def run(options: argparse.Namespace) -> None:
    recording = recordings.open_recording(options.file, options.format)
    stem = "stdin" if options.file == "-" else Path(options.file).stem
    plot = options.plot or (None if options.json else Path(f"{stem}-papr.png"))
    if options.no_plot:
        plot = None
    if options.plot:
        figures.check_path(options.plot)
    refuse_to_overwrite(recording.files, [plot] if plot else [])

    meter = _measure(recording, options)
    summary = meter.summary()
    mean_db = 10 * np.log10(summary.mean_power)
    ccdf = {f"{share:g}": meter.level(share) for share in SHARES if share * summary.peaks >= 1}
    if options.json:
        print(
            json.dumps(
                {
                    "papr_db": summary.peak_db,
                    "mean_power_db": mean_db,
                    "ccdf_db": ccdf,
                    "samples": summary.samples,
                    "idle_samples": summary.idle_samples,
                    "oversampling": options.oversampling,
                }
            )
        )
    else:
        kind = (
            "at the samples alone" if options.oversampling == 1 else f"interpolated {options.oversampling}×"
        )
        print(
            f"Peak over mean  {summary.peak_db:.2f} dB, {kind}\nMean power      {mean_db:.2f} dBFS\n"
            f"Samples         {summary.samples:,}, and {summary.idle_samples:,} idle ones left out"
        )
        for share, level in ccdf.items():
            print(f"CCDF {float(share):.0e}      {level:.2f} dB")
    if plot:
        _plot(plot, meter, options)
        print(f"The plot is {plot}", file=sys.stderr)
