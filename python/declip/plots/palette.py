# SPDX-License-Identifier: GPL-3.0-or-later
"""Okabe and Ito's colours, which colour-blind people can tell apart."""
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


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
