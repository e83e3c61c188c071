# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the paper's table and figures."""
from __future__ import annotations

import argparse
from pathlib import Path

from ..studies.paper import reproduce
from ..support.text import say
from ..sweep import open_executor
from ..sweep.journal import OtherSweep
from .arguments import add_workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", "-o", type=Path, default=Path("declip-paper"), help="default: %(default)s/"
    )
    parser.add_argument("--quick", action="store_true", help="few symbols: rough, but done in seconds")
    add_workers(parser)


def run(options: argparse.Namespace) -> None:
    try:
        with open_executor(options.jobs, options.scheduler) as workers:
            print(reproduce(options.output, workers, options.quick), end="")
    except OtherSweep as error:
        raise ValueError(f"{error}: name another output, or delete that file") from None
    say(f"The figures are in {options.output}")
