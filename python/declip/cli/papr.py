# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a recording's PAPR, and the power that it leaks into the adjacent channels."""
from __future__ import annotations

import argparse
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from .. import recordings
from .._native import PaprMeter, theory
from ..meters.channels import Channel, describe_channel, finer_bins, leakage_of
from ..meters.readings import GATE_DOUBTS, counted
from ..plots import figures
from ..plots.palette import BLUE, GREY
from ..recordings import real
from ..support.outputs import refuse_to_overwrite
from ..support.text import printable, say
from .arguments import positive, warn, whole

SHARES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
STREAM_BINS = 4096  # a pipe cannot be read again, should its channel turn out to be narrow


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format", help=f"{recordings.FORMAT_CHOICES} (default: from the file's first bytes, or its name)"
    )
    parser.add_argument(
        "--signal",
        choices=real.KINDS,
        default="auto",
        help="a real signal goes by its envelope (default: real if it has one channel, "
        "or is audio with one channel silent or doubled)",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording, or - for standard input")
    add_reading_arguments(parser)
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
    plots = parser.add_mutually_exclusive_group()
    plots.add_argument("--plot", type=Path, help="default: FILE's name with -papr.png, in this folder")
    plots.add_argument("--no-plot", action="store_true")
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


def open_input(name: str, options: argparse.Namespace) -> recordings.Recording:
    """By the reading arguments. Its rate is known if --bandwidth needs one."""
    recording = recordings.open_recording(name, options.format, allow_real=True)
    recording.sample_rate = options.sample_rate or recording.sample_rate
    if not recording.sample_rate and (options.bandwidth or 0) > 1:
        raise ValueError(f"{name}: it states no sample rate, which --bandwidth needs: give --sample-rate")
    real.settle_kind(recording, name, options.signal)
    return recording


def _given_channel(rate: float | None, options: argparse.Namespace) -> Channel | None:
    if not options.bandwidth:
        if options.spacing or options.centre is not None:
            raise ValueError("--spacing and --centre need --bandwidth")
        return None
    values = options.bandwidth, options.spacing or options.bandwidth, options.centre or 0
    return Channel(*(value / (rate or 1) for value in values))


def _doubt(options: argparse.Namespace, text: str) -> None:
    warn(options, f"{options.file}: {text}")


def _fill(meter: Any, recording: recordings.Recording) -> Any:
    try:
        for chunk in real.envelopes(recording.chunks()) if recording.is_real else recording.chunks():
            meter.push(chunk)
    except KeyboardInterrupt:  # which is how a live stream is ended
        if not recording.is_stream or not meter.summary().samples:
            raise
    meter.flush()
    return meter


def _measure(recording: recordings.Recording, bins: int, options: argparse.Namespace) -> Any:
    meter = PaprMeter(options.symbol_len, options.oversampling, not options.no_gate, 0, True, bins)
    summary = _fill(meter, recording).summary()
    for message in recording.warnings():
        warn(options, message)
    if not summary.mean_power:
        raise ValueError(f"{options.file}: it holds no signal: every sample is 0 or not finite")
    if summary.spoiled_samples:
        _doubt(options, f"{summary.spoiled_samples} samples are not finite, and count as 0")
    if options.symbol_len and not summary.peaks:
        _doubt(options, f"it holds no whole symbol of {options.symbol_len} samples, and so has no CCDF")
    if summary.gate in GATE_DOUBTS:
        _doubt(options, GATE_DOUBTS[summary.gate])
    elif summary.idle_power * summary.idle_samples > 10 * summary.mean_power * summary.samples:
        _doubt(options, "most of its energy is left out, as noise: if that is signal, give --no-gate")
    return meter


def _leakage(
    meter: Any, recording: recordings.Recording, given: Channel | None, options: argparse.Namespace
) -> dict[str, Any] | None:
    """A narrow channel that was not given takes a second reading, with a finer spectrum."""
    if not given and (bins := finer_bins(meter)):
        if recording.is_stream:
            return None
        meter = _fill(PaprMeter(0, 1, not options.no_gate, 0, True, bins), recording)
    leakage = leakage_of(meter, given, recording.sample_rate, recording.is_real)
    if given and meter.summary().samples < (least := PaprMeter.channel_needs(*given)[1]):
        _doubt(options, f"it is too short for this channel's ACLR, which takes {least:,} samples")
    if leakage and leakage["share_in_channel"] < 0.5:
        if not given:
            return None  # it is a tone, or a few of them
        _doubt(options, "most of its power lies outside the channel: check --bandwidth and --centre")
    return leakage


def _reading(meter: Any, is_real: bool, options: argparse.Namespace) -> dict[str, Any]:
    summary = meter.summary()
    shares = [share for share in SHARES if share * summary.peaks >= 1]
    return {
        "papr_db": summary.peak_db,
        "mean_power_db": 10 * np.log10(summary.mean_power),
        "ccdf_db": {f"{share:g}": meter.level(share) for share in shares},
        "samples": summary.samples,
        "idle_samples": summary.idle_samples,
        "oversampling": options.oversampling,
        "gate": summary.gate,
        "ungated_papr_db": summary.ungated_peak_db,
        "ungated_ccdf_db": {f"{share:g}": meter.ungated_level(share) for share in shares},
        "ccdf_counts": counted(options.symbol_len),
        "symbol_len": options.symbol_len,
        "signal": "real" if is_real else "complex",
    }


def _leakage_lines(leakage: dict[str, Any] | None, rate: float | None) -> list[tuple[str, str]]:
    if not leakage:
        return [
            ("ACLR", "unknown: it needs a channel (--bandwidth), room for a neighbour, and enough samples")
        ]
    sides = [(leakage["lower_db"], "below"), (leakage["upper_db"], "above")]
    figure = " and ".join(f"{value:.1f} dB {side}" for value, side in sides if value is not None)
    doubt = f", roughly: it is too short, with under {leakage['least_samples']:,} samples"
    return [("ACLR", figure + doubt * leakage["is_too_short"]), ("Channel", describe_channel(leakage, rate))]


def _print(reading: dict[str, Any], leakage_lines: list[tuple[str, str]]) -> None:
    def ungated(value: float) -> str:
        return f" (ungated, {value:.2f} dB)" if reading["idle_samples"] else ""

    factor = reading["oversampling"]
    kind = "at the samples alone" if factor == 1 else f"interpolated {factor}×"
    lines = [("Signal", "real, measured by its envelope")] * (reading["signal"] == "real") + [
        ("Peak over mean", f"{reading['papr_db']:.2f} dB, {kind}{ungated(reading['ungated_papr_db'])}"),
        ("Mean power", f"{reading['mean_power_db']:.2f} dBFS"),
        ("Samples", f"{reading['samples']:,}, and {reading['idle_samples']:,} idle ones left out"),
        *leakage_lines,
    ]
    for share, level in reading["ccdf_db"].items():
        figure = f"{level:.2f} dB, counting {reading['ccdf_counts']}"
        lines.append((f"CCDF {float(share):.0e}", figure + ungated(reading["ungated_ccdf_db"][share])))
    print("\n".join(f"{name:16}{value}" for name, value in lines))


def _plot(path: Path, meter: Any, options: argparse.Namespace) -> None:
    levels = np.linspace(0, max(meter.summary().peak_db + 1, 12), 400)
    shares = np.array(meter.ccdf(levels))
    with figures.figure(path, printable(Path(options.file).name)) as axes:
        axes.plot(levels[shares > 0], shares[shares > 0], color=BLUE, label="recording")
        expected = theory.papr_ccdf(levels, options.symbol_len, options.oversampling > 1)
        axes.plot(levels, expected, ":", color=GREY, label="theory, unclipped OFDM")
        axes.set(
            xlabel="Power over the mean (dB)",
            yscale="log",
            ylim=(0.5 / max(meter.summary().peaks, 10), 1.2),
            ylabel=f"Share of {counted(options.symbol_len)} above",
        )


def _plot_path(options: argparse.Namespace) -> Path | None:
    if options.plot:
        figures.check_path(options.plot)
    if options.plot or options.json or options.no_plot:
        return options.plot
    stem = "stdin" if options.file == "-" else Path(options.file).stem
    return Path(os.fsencode(stem)[:240].decode(errors="ignore") + "-papr.png")


def run(options: argparse.Namespace) -> None:
    plot, recording = _plot_path(options), open_input(options.file, options)
    refuse_to_overwrite(recording.files, [plot] if plot else [])
    channel = _given_channel(recording.sample_rate, options)
    bins = PaprMeter.channel_needs(*channel)[0] if channel else STREAM_BINS * recording.is_stream

    meter = _measure(recording, bins, options)
    reading = _reading(meter, recording.is_real, options)
    leakage = _leakage(meter, recording, channel, options)
    if options.json:
        print(json.dumps({**reading, "aclr_db": leakage and leakage.pop("aclr_db"), "channel": leakage}))
    else:
        _print(reading, _leakage_lines(leakage, recording.sample_rate))
    if plot:
        _plot(plot, meter, options)
        say(f"The plot is {plot}")
