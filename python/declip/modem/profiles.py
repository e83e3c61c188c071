# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's named settings. Both ends must use the same profile and FFT size."""
from __future__ import annotations

import itertools
from typing import Any, NamedTuple

from .._native import LATEST_FRAME_VERSION, AudioProfile, Mode, Plan, constellations
from ..link.plans import plan, replace, spread_plan, whole_number


class Profile(NamedTuple):
    plan: Plan
    cp_len: int
    method: str

    @property
    def audio(self) -> AudioProfile | None:
        """Its row in AUDIO_PROFILES, if it is for a sound card."""
        return AudioProfile.of(self.plan, self.cp_len)

    @property
    def code_rate(self) -> str:
        """That of its default mode."""
        return self.audio.code_rate if self.audio else USUAL_CODE_RATE


USUAL_FFT_LEN, USUAL_CONSTELLATION, USUAL_CODE_RATE = 256, "16qam", "3/4"
LOW_CODE_RATES = ["1/4", "1/3", "2/5"]  # which are meant for QPSK
CODE_RATES = [*LOW_CODE_RATES, "1/2", "2/3", "3/4", "5/6"]

# The share of the occupied carriers that is reserved, the clip level, the oversampling and the method.
PROFILES = {
    "default": (0.0, -0.5, 2, "ep"),
    "paper": (0.2, 3.1, 1, "wpal"),
    "unclipped": (0.0, 100.0, 2, "none"),
}
AUDIO_PROFILES = {row.name: row for row in itertools.takewhile(bool, map(AudioProfile.at, itertools.count()))}
PROFILE_NAMES = [*PROFILES, *AUDIO_PROFILES]


def _at_tuned_levels(link: Plan, code_rate: str, clip_db: float | None, peak_db: float | None) -> Plan:
    """A constellation of the user's own takes the levels of the built-in one that is nearest in size."""
    names = constellations()
    mode = Mode.tuned(names[min(max(link.bits_per_point, 1), len(names)) - 1], code_rate)
    if clip_db is not None:
        mode.set_clip_db(link.clip_db)
    return replace(link, clip_db=mode.clip_db, peak_db=(mode.peak_db or None) if peak_db is None else peak_db)


def _audio_plan(row: AudioProfile, fft_len: int | None, constellation: Any, clip_db: float | None) -> Plan:
    if fft_len not in (None, row.fft_len):
        raise ValueError(f"fft_len is {fft_len}: the profile {row.name} has {row.fft_len}, so leave it out")
    return plan(
        row.fft_len,
        range(-(row.carriers // 2), row.carriers // 2 + 1),
        constellation=row.constellation if constellation is None else constellation,
        clip_db=PROFILES["default"][1] if clip_db is None else clip_db,
        oversampling=2,
    )


def profile(
    name: str = "default",
    fft_len: int | None = None,
    constellation: Any = None,
    clip_db: float | None = None,
    frame_version: int = 1,
    code_rate: str | None = None,
    peak_db: float | None = None,
) -> Profile:
    """A plan with its prefix length and its method.

    A profile for radios has 13/16 of `fft_len` carriers, and by default 256 bins, 16-QAM and rate 3/4. For
    frames of version 2, the default profile has both clipping stages, at the levels that reach furthest with
    this constellation and `code_rate`. `clip_db` and `peak_db` overrule them.

    An audio profile has a size and a default mode of its own, and always has both stages.
    """
    if name not in PROFILE_NAMES:
        raise ValueError(f"the profile {name!r} is unknown: choose from {', '.join(PROFILE_NAMES)}")
    if frame_version not in range(1, LATEST_FRAME_VERSION + 1):
        raise ValueError(f"frame_version is {frame_version!r}: it must be from 1 to {LATEST_FRAME_VERSION}")
    if row := AUDIO_PROFILES.get(name):
        link = _audio_plan(row, fft_len, constellation, clip_db)
        return Profile(_at_tuned_levels(link, code_rate or row.code_rate, clip_db, peak_db), row.cp_len, "ep")
    share, level, oversampling, method = PROFILES[name]
    fft_len = USUAL_FFT_LEN if fft_len is None else whole_number("fft_len", fft_len)
    occupied = fft_len * 13 // 32 * 2
    link = spread_plan(
        fft_len,
        occupied,
        round(share * occupied),
        constellation=USUAL_CONSTELLATION if constellation is None else constellation,
        clip_db=level if clip_db is None else clip_db,
        oversampling=oversampling,
        peak_db=peak_db,
    )
    if name == "default" and frame_version > 1:
        link = _at_tuned_levels(link, code_rate or USUAL_CODE_RATE, clip_db, peak_db)
    return Profile(link, link.fft_len // 8, method)
