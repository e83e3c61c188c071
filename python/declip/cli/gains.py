# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the gain at equal peak power."""
from __future__ import annotations

import argparse

from .._native import constellations
from ..studies.gains import gains_table
from ..sweep import open_executor
from .arguments import add_workers, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--constellations",
        nargs="+",
        choices=constellations(),
        default=constellations(),
        metavar="NAME",
        help=f"default: {' '.join(constellations())}",
    )
    parser.add_argument(
        "--frames", type=whole(16, 20000), default=2000, help="for each figure (default: 2000)"
    )
    add_workers(parser)


def run(options: argparse.Namespace) -> None:
    with open_executor(options.jobs, options.scheduler) as workers:
        print(gains_table(workers, options.constellations, options.frames), end="")
