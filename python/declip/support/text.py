# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps users' text as text when it is shown."""
from __future__ import annotations


def printable(text: object) -> str:
    """Spells out control codes, which a terminal would obey, and bytes that are no characters."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in str(text))
