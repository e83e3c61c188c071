# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps users' text as text when it is shown."""
from __future__ import annotations

import sys


def printable(text: object) -> str:
    """Spells out control codes, which a terminal would obey, and bytes that are no characters."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in str(text))


def say(text: object) -> None:
    """One line for the user, on standard error."""
    print(printable(text), file=sys.stderr, flush=True)
