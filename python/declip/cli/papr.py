# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a recording's PAPR, and the power that it leaks into the adjacent channels."""
from __future__ import annotations

import argparse
import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..plots import figures
from .. import recordings
from .._native import PaprMeter, theory
from ..support.outputs import refuse_to_overwrite
from ..plots.palette import BLUE, GREY
from ..meters.readings import GATE_DOUBTS
from .arguments import positive, whole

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
    channel = parser.add_argument_group(
        "the channel, for the adjacent channel leakage ratio (ACLR)",
        "Without --bandwidth it is estimated from the spectrum. With no sample rate, give shares of it.",
    )
    channel.add_argument("--bandwidth", type=positive, metavar="HZ", help="of the channel and each neighbour")
    channel.add_argument(
        "--spacing", type=positive, metavar="HZ", help="between their centres (default: the bandwidth)"
    )
    channel.add_argument("--centre", type=float, metavar="HZ", help="from the recording's own (default: 0)")
    channel.add_argument("--sample-rate", type=positive, metavar="HZ", help="default: the recording's")


def _given_channel(rate: float | None, options: argparse.Namespace) -> tuple[float, ...] | None:
    """The bandwidth, the spacing and the centre, as shares of the sample rate."""
    if not options.bandwidth:
        if options.spacing or options.centre is not None:
            raise ValueError("--spacing and --centre need --bandwidth")
        return None
    if not rate and options.bandwidth > 1:
        raise ValueError(
            f"{options.file}: it states no sample rate, which --bandwidth needs: give --sample-rate"
        )
    values = options.bandwidth, options.spacing or options.bandwidth, options.centre or 0
    channel = tuple(value / (rate or 1) for value in values)
    PaprMeter().leakage(*channel)  # refuses a channel that does not fit, before the recording is read
    return channel


def _leakage(meter: Any, given: tuple[float, ...] | None, rate: float | None) -> dict[str, Any] | None:
    """None if the recording has no room for an adjacent channel, or is too short for a spectrum."""
    channel = given or meter.estimate_channel()
    try:
        leakage = meter.leakage(*channel)
    except ValueError:
        return None
    if math.isnan(leakage.aclr_db):
        return None
    sides = {"lower_db": leakage.lower_db, "upper_db": leakage.upper_db}
    return {
        "aclr_db": leakage.aclr_db,
        **{side: None if math.isnan(value) else value for side, value in sides.items()},
        **{name: share * (rate or 1) for name, share in zip(("bandwidth", "spacing", "centre"), channel)},
        "is_estimated": not given,
        "share_in_channel": leakage.share,
    }


def _describe_leakage(leakage: dict[str, Any] | None, rate: float | None) -> str:
    if not leakage:
        return "unknown: it needs 1216 samples of signal, at about three times its bandwidth or more"

    width, spacing, centre = (
        f"{leakage[name] / 1e3:,.1f} kHz" if rate else f"{leakage[name]:.3f}"
        for name in ("bandwidth", "spacing", "centre")
    )
    sides = [(leakage["lower_db"], "below"), (leakage["upper_db"], "above")]
    return (
        " and ".join(f"{value:.1f} dB {side}" for value, side in sides if value is not None)
        + f"\nChannel         {width} wide at {centre}, {spacing} from the next"
        + ", in shares of the sample rate" * (not rate)
        + " (estimated)" * leakage["is_estimated"]
    )


def _warn(message: str) -> None:
    print(f"gr_declip papr: {message}", file=sys.stderr)


def _measure(recording: recordings.Recording, options: argparse.Namespace) -> Any:
    meter = PaprMeter(options.symbol_len, options.oversampling, not options.no_gate, spectrum=True)
    try:
        for chunk in recording.chunks():
            meter.push(chunk)
    except KeyboardInterrupt:  # which is how a live stream is ended
        if not recording.is_stream or not meter.summary().samples:
            raise
    meter.flush()
    for message in recording.warnings():
        _warn(message)
    summary = meter.summary()
    if not summary.mean_power:
        raise ValueError(f"{options.file}: it holds no signal: every sample is 0 or not finite")
    if summary.spoiled_samples:
        _warn(f"{options.file}: {summary.spoiled_samples} samples are not finite, and count as 0")
    if summary.gate in GATE_DOUBTS:
        _warn(f"{options.file}: {GATE_DOUBTS[summary.gate]}")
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

    rate = options.sample_rate or recording.sample_rate
    channel = _given_channel(rate, options)

    meter = _measure(recording, options)
    leakage = _leakage(meter, channel, rate)
    if leakage and leakage["share_in_channel"] < 0.5:
        _warn(f"{options.file}: most of its power lies outside the channel: check --bandwidth and --centre")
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
                    "gate": summary.gate,
                    "aclr_db": leakage and leakage.pop("aclr_db"),
                    "channel": leakage,
                }
            )
        )
    else:
        kind = (
            "at the samples alone" if options.oversampling == 1 else f"interpolated {options.oversampling}×"
        )
        print(
            f"Peak over mean  {summary.peak_db:.2f} dB, {kind}\nMean power      {mean_db:.2f} dBFS\n"
            f"Samples         {summary.samples:,}, and {summary.idle_samples:,} idle ones left out\n"
            f"ACLR            {_describe_leakage(leakage, rate)}"
        )
        for share, level in ccdf.items():
            print(f"CCDF {float(share):.0e}      {level:.2f} dB")
    if plot:
        _plot(plot, meter, options)
        print(f"The plot is {plot}", file=sys.stderr)
