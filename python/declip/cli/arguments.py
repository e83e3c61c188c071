# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument types and groups that several commands share."""
from __future__ import annotations

import argparse
import math
from typing import Callable


def whole(least: int, most: int = 2**31 - 1) -> Callable[[str], int]:
    def number(text: str) -> int:
        value = float(text)
        if not least <= value <= most or value != int(value):
            raise argparse.ArgumentTypeError(f"{text} is not a whole number from {least} to {most}")
        return int(value)

    return number


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
    return float(text)


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=whole(0, 4096), default=0, help="processes to use (default: every core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers instead")
