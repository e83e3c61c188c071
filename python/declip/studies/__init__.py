# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixed sets of measurements: the paper's results, the gain at equal peak power, and speed."""
from typing import Any

import numpy as np


def markdown_table(heading: list[str], rows: list[list[str]]) -> str:
    """Padded, so that it reads well in a terminal too."""
    widths = [max(map(len, column)) for column in zip(heading, *rows)]
    lines = [heading, ["-" * width for width in widths], *rows]
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)


def gaussian_noise(seed: Any, count: int, amplitude: float = 1) -> np.ndarray:
    parts = np.random.default_rng(seed).standard_normal(2 * count, np.float32)
    return parts.view(np.complex64) * np.float32(amplitude / np.sqrt(2))
