# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixed sets of measurements: the paper's results, the gain at equal peak power, and speed."""

LOW_CODE_RATES = ["1/4", "1/3", "2/5"]  # which are meant for QPSK
CODE_RATES = [*LOW_CODE_RATES, "1/2", "2/3", "3/4", "5/6"]


def markdown_table(heading: list[str], rows: list[list[str]]) -> str:
    """Padded, so that it reads well in a terminal too."""
    widths = [max(map(len, column)) for column in zip(heading, *rows)]
    lines = [heading, ["-" * width for width in widths], *rows]
    return "".join("| " + " | ".join(map(str.ljust, line, widths)) + " |\n" for line in lines)
