# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the files that come with this package are, installed or in a checkout. It imports nothing of ours."""
from __future__ import annotations

from pathlib import Path


def _find(in_checkout: str, installed: str) -> Path:
    parents = Path(__file__).resolve().parents
    if (parents[3] / "CMakeLists.txt").is_file():
        return parents[3] / in_checkout
    for parent in parents:
        if (parent / "share/gr-declip").is_dir():
            return parent / installed
    raise ValueError(f"the {in_checkout} folder is missing from this installation: install it again")


def examples() -> Path:
    return _find("examples", "share/gr-declip/examples")


def block_definitions() -> Path:
    return _find("grc", "share/gnuradio/grc/blocks")
