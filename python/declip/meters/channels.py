# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's ACLR, in a channel that is given or estimated, as the commands report it."""
from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._native import PaprMeter

NARROW_BINS = 1 << 16  # for a signal that the usual spectrum cannot tell from a tone


class Channel(NamedTuple):
    """In shares of the sample rate."""

    bandwidth: float
    spacing: float = 0
    centre: float = 0


def finer_bins(meter: Any) -> int:
    """The spectrum_bins that the signal's own channel needs, if the meter has fewer. Otherwise 0."""
    is_narrow = np.sort(meter.spectrum())[-16:].sum() > 0.5
    try:
        wanted = NARROW_BINS if is_narrow else PaprMeter.channel_needs(*meter.estimate_channel())[0]
    except ValueError:  # there is no room for a neighbour
        return 0
    while wanted > meter.spectrum_bins and 8 * wanted > meter.summary().samples:
        wanted //= 2
    return wanted if wanted > meter.spectrum_bins else 0


def leakage_of(
    meter: Any, given: Channel | None, rate: float | None, is_real: bool = False
) -> dict[str, Any] | None:
    """None if there is no room for an adjacent channel, or no spectrum yet. A real signal's envelope has
    nothing under 0 Hz, so a neighbour there is unknown."""
    channel = given or Channel(*meter.estimate_channel())
    try:
        leakage = meter.leakage(*channel)
    except ValueError:
        return None
    has_lower = not is_real or channel.centre - channel.spacing - channel.bandwidth / 2 >= 0
    lower, upper = (
        None if math.isnan(value) else value
        for value in (leakage.lower_db if has_lower else math.nan, leakage.upper_db)
    )
    if lower is None and upper is None:
        return None
    least_samples = PaprMeter.channel_needs(*channel)[1]
    return {
        "aclr_db": min(side for side in (lower, upper) if side is not None),
        "lower_db": lower,
        "upper_db": upper,
        **{name: share * (rate or 1) for name, share in channel._asdict().items()},
        "is_estimated": not given,
        "share_in_channel": leakage.share,
        "least_samples": least_samples,
        "is_too_short": meter.summary().samples < least_samples,
    }


def describe_channel(leakage: dict[str, Any], rate: float | None) -> str:
    width, spacing, centre = (
        f"{leakage[name] / 1e3:,.1f} kHz" if rate else f"{leakage[name]:.3g}"
        for name in ("bandwidth", "spacing", "centre")
    )
    return (
        f"{width} wide at {centre}, {spacing} from the next"
        + ", in shares of the sample rate" * (not rate)
        + " (estimated)" * leakage["is_estimated"]
    )
