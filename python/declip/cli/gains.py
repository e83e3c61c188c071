# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the gain at equal peak power."""
from __future__ import annotations

import argparse
import itertools
import sys
from pathlib import Path

from .._native import constellations
from ..plots import figures
from ..support.outputs import check_writable, write_text
from ..studies import CODE_RATES, gains
from ..studies.rivals import Case
from ..sweep import open_executor
from .arguments import add_workers, whole

CHANNELS = {"flat": False, "echoes": True}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    lists = {"--constellations": constellations(), "--code-rates": CODE_RATES, "--channels": list(CHANNELS)}
    for flag, names in lists.items():
        parser.add_argument(
            flag, nargs="+", choices=names, default=names, metavar="NAME", help=f"default: {' '.join(names)}"
        )
    parser.add_argument(
        "--frames", type=whole(16, 20000), default=100, help="for each figure (default: %(default)s)"
    )
    parser.add_argument(
        "--output", "-o", type=Path, metavar="FOLDER", help="save the plots there, and every figure as CSV"
    )
    add_workers(parser)


def run(options: argparse.Namespace) -> None:
    if options.output:
        options.output.mkdir(parents=True, exist_ok=True)
        check_writable(options.output / "gains.csv")
        for name in options.channels:
            figures.check_path(options.output / f"gains-{name}.png")
    channels = {name: CHANNELS[name] for name in options.channels}
    cases = itertools.product(options.constellations, options.code_rates, channels.values())
    with open_executor(options.jobs, options.scheduler) as workers:
        needs = gains.measure_all(workers, [Case(*case) for case in dict.fromkeys(cases)], options.frames)

    print(
        f"True peak over noise in dB, for 10% errors in {options.frames} frames. "
        "A rival's column is how much more it needs."
    )
    for name, has_echoes in channels.items():
        print(f"\n{name.capitalize()}\n\n{gains.table(needs, has_echoes)}", end="")
    if options.output:
        write_text(options.output / "gains.csv", gains.csv_text(needs, options.frames))
        for name, has_echoes in channels.items():
            gains.plot(options.output / f"gains-{name}.png", needs, has_echoes)
        print(f"The plots and gains.csv are in {options.output}", file=sys.stderr)
