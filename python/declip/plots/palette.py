# SPDX-License-Identifier: GPL-3.0-or-later
"""Okabe and Ito's colours, which colour-blind people can tell apart."""
from __future__ import annotations

import re
from itertools import chain, cycle
from typing import Sequence

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
    "#888888",
)

UNCLIPPED, CLIPPED, UNRECOVERED, RECOVERED = GREY, BLUE, VERMILION, GREEN

# A thing has one colour in every window, and is known by its label. The first pattern that matches wins.
THINGS = (
    (r"^(unclipped|all \d+)", UNCLIPPED),
    (r"^(uncompensated|clipping alone|none|stock equalizer)|(before|without|no) recovery", UNRECOVERED),
    (r"^(recovered|compensated|ep|auto|with learning)\b|(after|with) recovery", RECOVERED),
    (r"^(clipped|sent|default)\b", CLIPPED),
    (r"^lasso\b", ORANGE),
    (r"^(wpal|paper|textbook)\b", PURPLE),
    (r"^(tellado|tone reservation)", SKY),
)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def colours_of(labels: Sequence[str]) -> list[str]:
    """A different colour for each label, while they last. Others take the things' colours last."""
    known: list[str | None] = []
    for label in labels:
        shade = next((shade for pattern, shade in THINGS if re.search(pattern, label.lower())), None)
        known.append(None if shade in known else shade)
    order = [ORANGE, PURPLE, BLACK, SKY, BLUE, GREEN, VERMILION, GREY]
    if set(known) <= {None, UNCLIPPED}:
        order.insert(0, order.pop(order.index(BLUE)))
    spare = chain((shade for shade in order if shade not in known), cycle(order))
    return [shade or next(spare) for shade in known]
