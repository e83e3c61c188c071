# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures speed."""
from __future__ import annotations

import argparse
import json
import platform
import re
import sys
from pathlib import Path

from .._native import kernels_in_use
from ..support.machine import usable_cores
from ..studies import markdown_table, modem_speed, speed
from ..studies.timing import MissingPeer, Result

BENCHMARKS = {**modem_speed.BENCHMARKS, **speed.BENCHMARKS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only",
        nargs="+",
        choices=BENCHMARKS,
        default=list(BENCHMARKS),
        metavar="NAME",
        help=f"from {', '.join(BENCHMARKS)}",
    )
    parser.add_argument("--quick", action="store_true", help="one round of each: rough, but done in seconds")
    parser.add_argument("--json", action="store_true")


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return f"{name[1] if name else platform.machine()}, {usable_cores()} cores, {kernels_in_use()} kernels"


def run(options: argparse.Namespace) -> None:
    machine = _machine()
    results: list[Result] = []
    for name in options.only:
        try:
            results += BENCHMARKS[name](1 if options.quick else 6)
        except (ModuleNotFoundError, MissingPeer) as error:
            package = f"python3-{error.name}" if isinstance(error, ModuleNotFoundError) else error
            print(f"gr_declip bench: {name} was left out, because it needs {package}", file=sys.stderr)
    if options.json:
        print(json.dumps({"machine": machine, "results": [result._asdict() for result in results]}))
        return
    rows = [
        [r.work, r.ours, r.beside, f"{r.ratio:.{0 if r.ratio >= 20 else 2}f} {r.meaning}", r.target]
        for r in results
    ]
    print(
        f"{machine}. Times are for one symbol, and rates are for one core.\n\n"
        + markdown_table(["Work", "Ours", "Beside", "Ratio", "Target"], rows),
        end="",
    )
