# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's named settings. Both ends must use the same profile and FFT size."""
from __future__ import annotations

from typing import Any, NamedTuple

from ._native import Plan
from .plans import spread_plan, whole_number


class Profile(NamedTuple):
    plan: Plan
    cp_len: int
    method: str


# The share of the occupied carriers that is reserved, the clip level, the oversampling and the method.
PROFILES = {
    "default": (0.0, -0.5, 2, "ep"),
    "paper": (0.2, 3.1, 1, "wpal"),
    "unclipped": (0.0, 100.0, 2, "none"),
}


def profile(
    name: str = "default", fft_len: int = 256, constellation: Any = "16qam", clip_db: float | None = None
) -> Profile:
    """A plan on 13/16 of the carriers, with its prefix length and its method."""
    if name not in PROFILES:
        raise ValueError(f"the profile {name!r} is unknown: choose from {', '.join(PROFILES)}")
    share, level, oversampling, method = PROFILES[name]
    occupied = whole_number("fft_len", fft_len) * 13 // 32 * 2
    link = spread_plan(
        fft_len,
        occupied,
        round(share * occupied),
        constellation=constellation,
        clip_db=level if clip_db is None else clip_db,
        oversampling=oversampling,
    )
    return Profile(link, link.fft_len // 8, method)
