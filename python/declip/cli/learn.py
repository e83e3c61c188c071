# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what learning the amplifier gains and costs."""
from __future__ import annotations

import argparse
from pathlib import Path

from ..studies import learning
from .arguments import warn_if_given, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    subject = parser.add_mutually_exclusive_group()
    subject.add_argument(
        "--time", action="store_true", help="compare the time with ep's, in place of the errors"
    )
    subject.add_argument("--modem", action="store_true", help="find the SNR that the modem needs")
    subject.add_argument(
        "--predistort", action="store_true", help="pre-distort with a curve that the receiver measured"
    )
    subject.add_argument(
        "--capture",
        nargs=2,
        type=Path,
        metavar=("IN", "OUT"),
        help="recover OpenDPD's capture DPA_200MHz, from its two files",
    )
    parser.add_argument(
        "--symbols", type=whole(1, 20000), default=1000, help="for each figure (default: %(default)s)"
    )
    parser.add_argument(
        "--frames",
        type=whole(10, 5000),
        default=50,
        help="with --modem or --predistort (default: %(default)s)",
    )
    parser.add_argument("--seed", type=whole(0, 2**32 - 1), default=9100, help="default: %(default)s")


def run(options: argparse.Namespace) -> None:
    if not (options.modem or options.predistort):
        warn_if_given(options, "--frames", "only --modem and --predistort send frames")
    if options.capture:
        warn_if_given(options, "--symbols --seed", "the capture has its own symbols")
        plain_db, learnt_db = learning.capture_evm_db(*options.capture)
        print(f"EVM {plain_db:.1f} dB without learning, and {learnt_db:.1f} dB with it")
    elif options.modem or options.predistort:
        warn_if_given(options, "--symbols", "frames are counted")
        frame_table = learning.modem_table if options.modem else learning.predistortion_table
        print(frame_table(options.frames, options.seed), end="")
    else:
        table = learning.time_table if options.time else learning.error_table
        print(table(options.symbols, options.seed), end="")
