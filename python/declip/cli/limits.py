# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the frames that the modem loses to each radio impairment."""
from __future__ import annotations

import argparse

from ..studies.limits import BY_KEY, limits_table
from ..sweep import open_executor
from .arguments import add_workers, whole
from .flags import note_given_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    note_given_flags(parser)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=BY_KEY,
        default=list(BY_KEY),
        metavar="NAME",
        help=f"some of {' '.join(BY_KEY)} (default: all)",
    )
    parser.add_argument("--frames", type=whole(1, 5000), default=50, help="in each run (default: 50)")
    parser.add_argument("--runs", type=whole(1, 1000), default=8, help="each with its own seed (default: 8)")
    parser.add_argument("--seed", type=whole(0), default=7001, help="of the first run (default: 7001)")
    add_workers(parser)


def run(options: argparse.Namespace) -> None:
    seeds = range(options.seed, options.seed + options.runs)
    with open_executor(options.jobs, options.scheduler) as workers:
        print(limits_table(workers, list(dict.fromkeys(options.only)), seeds, options.frames), end="")
