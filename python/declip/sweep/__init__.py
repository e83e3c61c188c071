# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves of a metric against one setting, for several methods on the same symbols and noise."""
from .results import Row, read_csv, save
from .runner import run_sweep
from .setup import AXES, Link, Sweep
from .workers import open_executor

__all__ = ["AXES", "Link", "Row", "Sweep", "open_executor", "read_csv", "run_sweep", "save"]
