# SPDX-License-Identifier: GPL-3.0-or-later
"""What common radios need, beyond what their SoapySDR drivers say of themselves."""
from __future__ import annotations

import math
from typing import NamedTuple, Sequence

# SoapyHackRF queues 15 buffers and fills one more, and libhackrf has 4 in flight. No other queue that we know
# of is as long, so an unknown radio gets the same.
LONGEST_QUEUE = 20 * 131072


class Device(NamedTuple):
    name: str = "This radio"
    good_rates: tuple[float, float] = (0, math.inf)
    queue_samples: int = LONGEST_QUEUE  # the sender throws away up to this many when it stops
    gain_is_reduction: bool = False


# By the names of their gain stages, since gr-soapy does not tell Python which driver it opened.
DEVICES = {
    # Its converter and its filters are not made for rates below 8 MS/s.
    frozenset({"LNA", "AMP", "VGA"}): Device("A HackRF", (8e6, math.inf)),
    frozenset({"VGA", "AMP"}): Device("A HackRF", (8e6, math.inf)),
    # Its filter droops over the outer carriers at the modem's own rate, and above 2.4 MS/s it drops samples.
    frozenset({"TUNER"}): Device("An RTL-SDR", (2.048e6, 2.4e6)),
    # Below 25/12 MS/s it needs a filter that not every build of its driver loads.
    frozenset({"PGA"}): Device("A Pluto", (2.5e6, math.inf), 8 * 4096),
    # Up to 2 MS/s it has few rates, and at those it works at a low IF, with narrow filters.
    frozenset({"IFGR", "RFGR"}): Device("An SDRplay", (2.048e6, math.inf), gain_is_reduction=True),
}


def recognise(gain_stages: Sequence[str]) -> Device:
    stages = frozenset(gain_stages)
    # An RTL-SDR with the E4000 tuner has six more.
    return DEVICES.get(stages - {f"IF{n}" for n in range(1, 7)}, Device())


def least_from(wanted: float, ranges: Sequence[tuple[float, float]]) -> float:
    """The least value in the ranges that is `wanted` or more, or else their greatest."""
    above = [max(low, wanted) for low, high in ranges if high >= wanted]
    return min(above) if above else max((high for _, high in ranges), default=wanted)
