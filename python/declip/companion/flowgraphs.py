# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles a Companion flowgraph and loads it into this process."""
from __future__ import annotations

import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from ..support import locations


def environment() -> dict[str, str]:
    """In which Companion and grcc find this copy of the module and its blocks."""
    paths = {"GRC_BLOCKS_PATH": locations.block_definitions(), "PYTHONPATH": Path(__file__).parents[3]}
    variables = dict(os.environ)
    for name, path in paths.items():
        variables[name] = os.pathsep.join(filter(None, [str(path), variables.get(name)]))
    return variables


def compile_flowgraph(source: Path, folder: Path) -> Path:
    """Runs grcc, and returns the script that it wrote."""
    compiler = shutil.which("grcc")
    if not compiler:
        raise ValueError("grcc is missing: install the gnuradio package")
    done = subprocess.run(
        [sys.executable, compiler, "-o", str(folder), str(source)],
        env=environment(),
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    script = folder / f"{source.stem}.py"
    if done.returncode or not script.is_file():
        raise ValueError(f"grcc could not compile {source}:\n{done.stdout.strip()}")
    return script


def load_flowgraph(source: Path) -> Any:
    """The flowgraph's class. Its id must be the file's name."""
    with tempfile.TemporaryDirectory() as folder:
        return runpy.run_path(str(compile_flowgraph(source, Path(folder))))[source.stem]
