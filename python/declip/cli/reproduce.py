# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the paper's table and figures."""
from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..studies.paper import reproduce
from ..sweep import open_executor
from .arguments import add_workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", "-o", type=Path, default=Path("declip-paper"), help="default: %(default)s/"
    )
    parser.add_argument("--quick", action="store_true", help="few symbols: rough, but done in seconds")
    add_workers(parser)


def run(options: argparse.Namespace) -> None:
    with open_executor(options.jobs, options.scheduler) as workers:
        print(reproduce(options.output, workers, options.quick), end="")
    print(f"The figures are in {options.output}", file=sys.stderr)
