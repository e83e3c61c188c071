# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's named settings. Both ends must use the same profile and FFT size."""
from __future__ import annotations

from typing import Any, NamedTuple

from .._native import LATEST_FRAME_VERSION, Mode, Plan, constellations
from ..link.plans import replace, spread_plan, whole_number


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


def _tuned_levels(link: Plan, code_rate: str, clip_db: float | None) -> tuple[float, float | None]:
    """A constellation of the user's own takes the levels of the built-in one that is nearest in size."""
    names = constellations()
    mode = Mode.tuned(names[min(max(link.bits_per_point, 1), len(names)) - 1], code_rate)
    if clip_db is not None:
        mode.set_clip_db(link.clip_db)
    return mode.clip_db, mode.peak_db or None


def profile(
    name: str = "default",
    fft_len: int = 256,
    constellation: Any = "16qam",
    clip_db: float | None = None,
    frame_version: int = 1,
    code_rate: str = "3/4",
    peak_db: float | None = None,
) -> Profile:
    """A plan on 13/16 of the carriers, with its prefix length and its method.

    For frames of version 2, the default profile has both clipping stages, at the levels that reach furthest
    with this constellation and `code_rate`. `clip_db` and `peak_db` overrule them.
    """
    if name not in PROFILES:
        raise ValueError(f"the profile {name!r} is unknown: choose from {', '.join(PROFILES)}")
    if frame_version not in range(1, LATEST_FRAME_VERSION + 1):
        raise ValueError(f"frame_version is {frame_version!r}: it must be from 1 to {LATEST_FRAME_VERSION}")
    share, level, oversampling, method = PROFILES[name]
    occupied = whole_number("fft_len", fft_len) * 13 // 32 * 2
    link = spread_plan(
        fft_len,
        occupied,
        round(share * occupied),
        constellation=constellation,
        clip_db=level if clip_db is None else clip_db,
        oversampling=oversampling,
        peak_db=peak_db,
    )
    if name == "default" and frame_version > 1:
        level, tuned_peak_db = _tuned_levels(link, code_rate, clip_db)
        link = replace(link, clip_db=level, peak_db=tuned_peak_db if peak_db is None else peak_db)
    return Profile(link, link.fft_len // 8, method)
