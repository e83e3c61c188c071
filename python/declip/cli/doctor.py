# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the installation, and names each fix.

It must work when the package cannot be imported, so the launcher runs this file by its path. It imports
nothing of ours, and tries each import in a process of its own.
"""
from __future__ import annotations

import argparse
import importlib.util
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Iterator, NamedTuple

PACKAGE = Path(__file__).parents[1]
EXTRAS = {
    "PyQt5": ("python3-pyqt5", "the windows"),
    "pyqtgraph": ("python3-pyqtgraph", "the windows"),
    "matplotlib": ("python3-matplotlib", "plots"),
    "scipy": ("python3-scipy", "MATLAB recordings, gains, limits and bench"),
    "tqdm": ("python3-tqdm", "sweeps"),
    "sklearn": ("python3-sklearn", "one benchmark"),
    "cvxopt": ("python3-cvxopt", "one benchmark"),
    "distributed": ("python3-distributed", "sweeps on a cluster"),
}
IMPORT_FAULTS = (
    (
        r"unknown base type",
        "the module and GNU Radio were built with different pybind11 versions or compilers: "
        "build it again with the distribution's pybind11-dev and g++",
    ),
    (
        r"(?i)numpy",
        "this NumPy is not the one that GNU Radio was built with: remove the other copy, which "
        "`python3 -m pip show numpy` finds",
    ),
    (
        r"cannot open shared object|undefined symbol",
        "a library is missing or has changed: run ./run install again",
    ),
    (r"No module named 'gnuradio'", "this interpreter has no GNU Radio: install the gnuradio package"),
    (
        r"",
        f"this interpreter does not find the module: run ./run install, "
        f"or add {PACKAGE.parents[1]} to PYTHONPATH",
    ),
)


class Finding(NamedTuple):
    verdict: str  # ok, note or FAIL
    topic: str
    text: str


def attempt(code: str, interpreter: str = sys.executable) -> tuple[bool, str]:
    """Whether the code ran, and the last line that it printed."""
    try:
        done = subprocess.run(
            [interpreter, "-c", code], capture_output=True, text=True, errors="replace", cwd="/"
        )
    except OSError as error:
        return False, str(error)
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return not done.returncode, lines[-1] if lines else f"it ended with status {done.returncode}"


def check_import(topic: str, code: str) -> Finding:
    worked, line = attempt(code)
    if worked:
        return Finding("ok", topic, line)
    return Finding(
        "FAIL", topic, f"{line}\nFix: {next(fix for sign, fix in IMPORT_FAULTS if re.search(sign, line))}"
    )


def check_interpreter() -> Finding:
    first = shutil.which("python3")
    if first and not attempt("from gnuradio import gr", first)[0]:
        return Finding(
            "note",
            "interpreter",
            f"{first} is first on the PATH, and cannot import GNU Radio\n"
            f"Fix: run scripts and generated flowgraphs with {sys.executable}",
        )
    return Finding("ok", "interpreter", sys.executable)


def check_companion() -> Finding:
    try:
        ours = runpy.run_path(str(PACKAGE / "support/locations.py"))["block_definitions"]()
    except ValueError as error:
        return Finding("FAIL", "Companion", str(error))
    # Where Companion looks has changed between releases, so ask Companion.
    worked, searched = attempt(  # Config's parameters differ between releases
        "import inspect, os; from gnuradio import gr; from gnuradio.grc.core.Config import Config; "
        "known = {'version': gr.version(), 'prefs': gr.prefs(), 'install_prefix': gr.prefix()}; "
        "config = Config(**{name: known.get(name) for name in inspect.signature(Config).parameters}); "
        "print(os.pathsep + os.pathsep.join(config.block_paths))"
    )
    if not worked:
        return Finding("FAIL", "Companion", f"{searched}\nFix: install the gnuradio package")
    found = [
        path
        for folder in filter(None, searched.split(os.pathsep))
        for path in Path(folder).glob("**/declip_plan.block.yml")
        if path.is_file()
    ]
    if not found:
        fix = f"run ./run install again, or add {ours} to GRC_BLOCKS_PATH"
        return Finding("FAIL", "Companion", f"does not find the blocks\nFix: {fix}")
    for path in found:
        if path.read_bytes() != (ours / path.name).read_bytes():
            fix = "remove that copy with ./run uninstall, or install this one over it"
            return Finding(
                "note", "Companion", f"finds another version's blocks in {path.parent}\nFix: {fix}"
            )
    return Finding("ok", "Companion", f"finds the blocks in {found[0].parent}")


def check_kernels() -> Finding:
    worked, line = attempt(
        "from gnuradio import declip; "
        "print(declip.kernels_in_use(), 'in use, of', ', '.join(declip.kernels_available()))"
    )
    if worked and os.getenv("DECLIP_KERNELS"):
        return Finding("note", "kernels", f"{line}\nFix: unset DECLIP_KERNELS to have the fastest")
    return Finding("ok" if worked else "FAIL", "kernels", line)


def examine() -> Iterator[Finding]:
    yield check_interpreter()
    yield check_import("NumPy", "import numpy; print(numpy.__version__, 'in', numpy.__path__[0])")
    yield check_import(
        "GNU Radio", "from gnuradio import gr, digital; print(gr.version(), 'in', gr.__path__[0])"
    )
    module = check_import(
        "module", "from gnuradio import declip; print(declip.__version__, 'in', declip.__path__[0])"
    )
    yield module
    if module.verdict == "ok":
        yield check_import(
            "pybind11",
            "from gnuradio import blocks, declip, gr; "
            "gr.top_block().connect(declip.amplifier(), blocks.null_sink(8)); "
            "print('our blocks connect to the stock ones')",
        )
        yield check_kernels()
    yield check_companion()
    for name, (package, use) in EXTRAS.items():
        if not importlib.util.find_spec(name):
            yield Finding("note", name, f"missing, and needed for {use}\nFix: sudo apt-get install {package}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(options: argparse.Namespace | None = None) -> int:
    failures = 0
    for finding in examine():
        print(
            f"{finding.verdict:5} {finding.topic:12} " + finding.text.replace("\n", "\n" + " " * 19),
            flush=True,
        )
        failures += finding.verdict == "FAIL"
    if failures:
        print(f"gr_declip doctor: {failures} check(s) failed", file=sys.stderr)
    return int(failures > 0)
