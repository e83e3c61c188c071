# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the frames that the modem loses to each radio impairment."""
from __future__ import annotations

import argparse

from ..studies import sound
from ..studies.limits import BY_KEY, limits_table
from ..sweep import open_executor
from .arguments import add_workers, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    subject = parser.add_mutually_exclusive_group()
    subject.add_argument(
        "--only",
        nargs="+",
        choices=BY_KEY,
        default=list(BY_KEY),
        metavar="NAME",
        help=f"some of {' '.join(BY_KEY)} (default: all)",
    )
    subject.add_argument(
        "--sound",
        choices=sound.TABLES,
        help="measure the audio profiles instead: hf, beside codec2, or room (default: 4 runs of 25 frames)",
    )
    parser.add_argument("--frames", type=whole(1, 5000), default=50, help="in each run (default: 50)")
    parser.add_argument("--runs", type=whole(1, 1000), default=8, help="each with its own seed (default: 8)")
    parser.add_argument("--seed", type=whole(0), default=7001, help="of the first run (default: 7001)")
    add_workers(parser)


def run(options: argparse.Namespace) -> None:
    runs = sound.RUNS if options.sound and "--runs" not in options.given_flags else options.runs
    frames = sound.FRAMES if options.sound and "--frames" not in options.given_flags else options.frames
    seeds = range(options.seed, options.seed + runs)
    with open_executor(options.jobs, options.scheduler) as workers:
        if options.sound:
            print(sound.TABLES[options.sound](workers, seeds, frames), end="")
        else:
            print(limits_table(workers, list(dict.fromkeys(options.only)), seeds, frames), end="")
