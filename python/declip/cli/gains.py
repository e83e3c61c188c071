# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the gain at equal peak power."""
from __future__ import annotations

import argparse
import itertools
from pathlib import Path

from .._native import constellations
from ..modem.profiles import CODE_RATES, LOW_CODE_RATES
from ..plots import figures
from ..support.outputs import check_writable, write_text
from ..support.text import say
from ..studies import gains
from ..studies.rivals import Case
from ..sweep import open_executor
from .arguments import add_workers, whole

CHANNELS = {"flat": False, "echoes": True}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    lists = {"--constellations": constellations(), "--code-rates": CODE_RATES, "--channels": list(CHANNELS)}
    for flag, names in lists.items():
        usual = " ".join(names) + ", the first three with qpsk alone" * (names is CODE_RATES)
        parser.add_argument(
            flag, nargs="+", choices=names, default=names, metavar="NAME", help=f"default: {usual}"
        )
    parser.add_argument(
        "--frames", type=whole(16, 20000), default=100, help="for each figure (default: %(default)s)"
    )
    parser.add_argument(
        "--output", "-o", type=Path, metavar="FOLDER", help="save the plots there, and every figure as CSV"
    )
    add_workers(parser)


def _cases(options: argparse.Namespace) -> list[Case]:
    chosen = itertools.product(options.constellations, options.code_rates, options.channels)
    return [
        Case(constellation, rate, CHANNELS[channel])
        for constellation, rate, channel in dict.fromkeys(chosen)
        if constellation == "qpsk" or rate not in LOW_CODE_RATES or "--code-rates" in options.given_flags
    ]


def run(options: argparse.Namespace) -> None:
    if options.output:
        options.output.mkdir(parents=True, exist_ok=True)
        check_writable(options.output / "gains.csv")
        for name in options.channels:
            figures.check_path(options.output / f"gains-{name}.png")
    channels = {name: CHANNELS[name] for name in options.channels}
    with open_executor(options.jobs, options.scheduler) as workers:
        needs = gains.measure_all(workers, _cases(options), options.frames)

    print(
        f"True peak over noise in dB, for 10% errors in {options.frames} frames. "
        "A rival's column is how much more it needs, in its best mode that is at least as fast."
    )
    for name, has_echoes in channels.items():
        print(f"\n{name.capitalize()}\n\n{gains.table(needs, has_echoes)}", end="")
    if options.output:
        write_text(options.output / "gains.csv", gains.csv_text(needs, options.frames))
        for name, has_echoes in channels.items():
            gains.plot(options.output / f"gains-{name}.png", needs, has_echoes)
        say(f"The plots and gains.csv are in {options.output}")
