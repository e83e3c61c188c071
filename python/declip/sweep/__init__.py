# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves of a metric against one setting, for several methods on the same symbols and noise."""
# flake8: noqa: F401
from .results import Row, draw, read_csv, save, write_csv
from .runner import run_sweep
from .setup import AXES, Link, Sweep
from .workers import open_executor
