# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a lesson's answers against what the module computes."""
import re

import pytest

from support import ROOT


def check_answers(lesson, *computed):
    """Each bold number of docs/lessons/answers/LESSON.md, in order, must agree with a computed value.

    One written like 8e-5 is a measured rate, and may be a quarter off. Any other may be off by one in its
    last digit.
    """
    exercises = (ROOT / f"docs/lessons/{lesson}.md").read_text().split("## Exercises")[1]
    page = (ROOT / f"docs/lessons/answers/{lesson}.md").read_text()
    for text in (exercises, page):
        assert re.findall(r"^(\d)\. ", text, re.MULTILINE) == ["1", "2", "3"]
    written = re.findall(r"\*\*(-?\d+(?:\.\d+)?(?:e-?\d+)?)[^*]*\*\*", page.replace("−", "-"))
    assert list(computed) == [
        pytest.approx(float(text), rel=0.25, abs=0)
        if "e" in text
        else pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))
        for text in written
    ], computed
