# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures speed."""
from __future__ import annotations

import argparse
import contextlib
import functools
import io
import json
import platform
import re
from pathlib import Path
from typing import Any

from .._native import kernels_in_use
from ..support.machine import usable_cores
from ..studies import build_speed, markdown_table, modem_speed, speed
from ..studies.timing import Benchmark, MissingPeer, Result, on_each_kernel_set
from . import make_parser
from .arguments import warn


def _run_command(*arguments: Any) -> None:
    """In this process, so that Python's start and its imports are not timed."""
    words = list(map(str, arguments))
    options = make_parser(words[:1]).parse_args(words)
    with contextlib.redirect_stderr(io.StringIO()) as messages:
        if options.run(options):
            raise RuntimeError(messages.getvalue().strip())


BENCHMARKS: dict[str, Benchmark] = {
    "modem": modem_speed.modem,
    "decoder": modem_speed.decoder,
    "modem_threads": modem_speed.modem_threads,
    "commands": on_each_kernel_set(functools.partial(modem_speed.commands, _run_command)),
    "receiver": modem_speed.receiver,
    **speed.BENCHMARKS,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", nargs="+", choices=BENCHMARKS, metavar="NAME", help=f"from {', '.join(BENCHMARKS)}"
    )
    parser.add_argument(
        "--beside",
        type=Path,
        metavar="BUILD",
        help="time the modem beside another build of gr-declip, given its checkout or its install prefix",
    )
    parser.add_argument("--quick", action="store_true", help="one round of each: rough, but done in seconds")
    parser.add_argument("--json", action="store_true")


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return f"{name[1] if name else platform.machine()}, {usable_cores()} cores, {kernels_in_use()} kernels"


def _chosen(options: argparse.Namespace) -> dict[str, Benchmark]:
    if not options.beside:
        return {name: BENCHMARKS[name] for name in options.only or BENCHMARKS}
    beside = functools.partial(build_speed.beside_build, build_speed.find_packages(options.beside))
    return {"beside": on_each_kernel_set(beside), **{name: BENCHMARKS[name] for name in options.only or ()}}


def _report(options: argparse.Namespace, results: list[Result]) -> None:
    machine = _machine()
    if options.json:
        print(json.dumps({"machine": machine, "results": [result._asdict() for result in results]}))
        return
    rows = [
        [r.work, r.ours, r.beside, f"{r.ratio:.{0 if r.ratio >= 20 else 2}f} {r.meaning}", r.target]
        for r in results
    ]
    print(f"{machine}. Times are for one symbol, and rates are for one core.\n")
    print(markdown_table(["Work", "Ours", "Beside", "Ratio", "Target"], rows), end="")


def run(options: argparse.Namespace) -> None:
    results: list[Result] = []
    try:
        for name, benchmark in _chosen(options).items():
            try:
                results += benchmark(1 if options.quick else 6)
            except (ModuleNotFoundError, MissingPeer) as error:
                package = f"python3-{error.name}" if isinstance(error, ModuleNotFoundError) else error
                warn(options, f"{name} was left out, because it needs {package}")
    except BaseException:
        if results:  # what was measured before Ctrl-C or a failure
            _report(options, results)
        raise
    _report(options, results)
