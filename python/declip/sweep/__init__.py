# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves of a metric against one setting, for several methods on the same symbols and noise."""
from .results import Row, draw, read_csv, write_csv
from .runner import run_sweep
from .setup import AXES, Link, Sweep
from .workers import open_executor

__all__ = ["AXES", "Link", "Row", "Sweep", "draw", "open_executor", "read_csv", "run_sweep", "write_csv"]
