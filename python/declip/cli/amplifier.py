# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits an amplifier to recordings of its input and its output."""
from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from .._native import MAX_RECORDED_SAMPLES, AmplifierModel, amplifier_from_recordings
from ..amplifiers.predistortion import describe, save_amplifier
from ..plots import figures
from ..plots.palette import BLUE, GREY, VERMILION
from ..recordings import FORMATS, open_recording
from ..recordings.recording import Recording
from ..support.outputs import check_writable, refuse_to_overwrite
from ..support.text import say
from .arguments import positive

FAINT_SHARE = 0.1  # of the peak. Below it a sample's phase is mostly noise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "An amplifier leaks while it is measured, so send into a cable or a load, not an antenna."
    parser.add_argument("input", metavar="IN", help="the samples that went to the radio")
    parser.add_argument("output", metavar="OUT", help="the amplifier's output, recorded at the same rate")
    parser.add_argument("-o", "--file", type=Path, required=True, help="the amplifier file to write")
    parser.add_argument("--format", help=f"one of {', '.join(FORMATS)} (default: from the extensions)")
    parser.add_argument("--sample-rate", type=positive, metavar="HZ", help="default: the recordings'")
    parser.add_argument("--no-memory", action="store_true", help="fit a curve alone, which holds at any rate")
    plot = parser.add_mutually_exclusive_group()
    plot.add_argument("--plot", type=Path, help="default: FILE's name with -curve.png, beside it")
    plot.add_argument("--no-plot", action="store_true")


def _first_samples(name: str, recording: Recording) -> np.ndarray:
    chunks, count = [np.empty(0, np.complex64)], 0
    for chunk in recording.chunks():
        chunks.append(np.array(chunk))
        if (count := count + len(chunk)) > MAX_RECORDED_SAMPLES:
            say(f"{name}: only its first {MAX_RECORDED_SAMPLES:,} samples are used")
            break
    for message in recording.warnings():
        say(message)
    return np.concatenate(chunks)


def _sample_rate(options: argparse.Namespace, recordings: list[Recording]) -> float:
    stated = [recording.sample_rate for recording in recordings if recording.sample_rate]
    if stated and not math.isclose(stated[0], stated[-1], rel_tol=1e-4):
        raise ValueError(
            f"IN is at {stated[0]:g} samples a second and OUT at {stated[-1]:g}: record both at one rate"
        )
    return float(options.sample_rate or max(stated, default=0))


def _print_report(model: AmplifierModel, report: Any, rate: float) -> None:
    offset = report.frequency_offset
    rows = [
        ("Samples", f"{report.samples:,}"),
        ("Delay", f"{round(report.delay, 2) + 0:.2f} samples, with a drift of {report.drift_ppm:.1f} ppm"),
        ("Gain", f"{report.gain_db:.1f} dB"),
        ("Frequency offset", f"{offset * rate:.1f} Hz" if rate else f"{offset:.7f} of the sample rate"),
        ("Model", "a curve with memory" if model.has_memory else "a curve without memory"),
        ("", ""),
        ("Error on the half of the samples that was not fitted", ""),
        ("  One gain", f"{report.gain_error_db:.1f} dB"),
        ("  A curve", f"{report.curve_error_db:.1f} dB"),
        ("  The model", f"{report.error_db:.1f} dB"),
        ("  Its inverse", f"{report.inverse_error_db:.1f} dB"),
    ]
    print("\n".join(f"{name:18}{value}".rstrip() for name, value in rows))
    print(f"\n{describe(model)}")


def _plot(path: Path, title: str, model: AmplifierModel, report: Any) -> None:
    inputs = np.linspace(0, model.peak, 200)[1:]
    outputs, sizes = model.curve(inputs), abs(report.input)
    clear = sizes > FAINT_SHARE * model.peak
    dots = {"marker": ".", "markersize": 2, "linestyle": "", "color": GREY, "alpha": 0.4, "rasterized": True}
    with figures.figure(path, title) as size:
        page = size.figure
        page.set_figheight(6.4)
        grid = page.add_gridspec(2, height_ratios=(3, 2))
        size.set_subplotspec(grid[0])
        phase = page.add_subplot(grid[1], sharex=size)
        size.plot(sizes, abs(report.output), label="recorded", **dots)
        size.plot(inputs, abs(outputs), color=BLUE, label="the model's curve")
        size.axvline(model.drive_limit, color=VERMILION, linestyle=":", label="pre-distortion stops here")
        size.set_ylabel("AM/AM: output amplitude")
        phase.plot(sizes[clear], np.angle(report.output[clear] / report.input[clear], deg=True), **dots)
        phase.plot(inputs, np.angle(outputs, deg=True), color=BLUE)
        phase.set(xlabel="Input amplitude", ylabel="AM/PM: phase shift (°)")
        phase.grid(alpha=0.25)


def run(options: argparse.Namespace) -> None:
    names = options.input, options.output
    recordings = [open_recording(name, options.format) for name in names]
    check_writable(options.file)
    plots = (
        [] if options.no_plot else [options.plot or options.file.with_name(f"{options.file.stem}-curve.png")]
    )
    for plot in plots:
        figures.check_path(plot)
        if plot.resolve() == options.file.resolve():
            raise ValueError(f"{plot} is both the plot and the amplifier file: name another")
    refuse_to_overwrite([file for each in recordings for file in each.files], [options.file, *plots])

    rate = _sample_rate(options, recordings)
    samples = map(_first_samples, names, recordings)
    model, report = amplifier_from_recordings(*samples, rate, not options.no_memory)
    save_amplifier(model, options.file)
    _print_report(model, report, rate)
    say(f"Saved the amplifier to {options.file}")
    for plot in plots:
        _plot(plot, Path(options.output).name, model, report)
        say(f"The plot is {plot}")
