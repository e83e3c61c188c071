# SPDX-License-Identifier: GPL-3.0-or-later
"""What differs between operating systems."""
from __future__ import annotations

import os


def usable_cores() -> int:
    """Only Linux can hold a process to some of the cores, and say so."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
