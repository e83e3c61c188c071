# SPDX-License-Identifier: GPL-3.0-or-later
"""What common radios need, beyond what their SoapySDR drivers say of themselves."""
from __future__ import annotations

import math
from typing import NamedTuple, Sequence


class Device(NamedTuple):
    name: str = "This radio"
    good_rates: tuple[float, float] = (0, math.inf)
    gain_is_reduction: bool = False
    most_shared_gain: float = math.inf  # above it, the driver gives one of the stages more than it can take
    stepped_stage: str = ""  # a gain stage that counts in states, and not in dB


# By the names of their gain stages, since gr-soapy does not tell Python which driver it opened.
DEVICES = {
    # Its converter and its filters are not made for rates below 8 MS/s.
    frozenset({"LNA", "AMP", "VGA"}): Device("A HackRF", (8e6, math.inf), most_shared_gain=111),
    frozenset({"VGA", "AMP"}): Device("A HackRF", (8e6, math.inf)),
    # Its filter droops over the outer carriers at the modem's own rate, and above 2.4 MS/s it drops samples.
    frozenset({"TUNER"}): Device("An RTL-SDR", (2.048e6, 2.4e6)),
    # Below 25/12 MS/s it needs a filter that not every build of its driver loads.
    frozenset({"PGA"}): Device("A Pluto", (2.5e6, math.inf)),
    # Up to 2 MS/s it has few rates, and at those it works at a low IF, with narrow filters.
    frozenset({"IFGR", "RFGR"}): Device(
        "An SDRplay", (2.048e6, math.inf), gain_is_reduction=True, stepped_stage="RFGR"
    ),
    # It calibrates itself for 2.5 MHz at the least.
    frozenset({"TIA", "LNA", "PGA"}): Device("A LimeSDR", (2.5e6, math.inf)),
    frozenset({"PAD", "IAMP"}): Device("A LimeSDR", (2.5e6, math.inf)),
    # The 2.0 has the Pluto's transceiver.
    frozenset({"full"}): Device("A bladeRF", (2.5e6, math.inf)),
    frozenset({"dsa"}): Device("A bladeRF", (2.5e6, math.inf)),
}


def recognise(gain_stages: Sequence[str]) -> Device:
    stages = frozenset(gain_stages)
    # An RTL-SDR with the E4000 tuner has six more.
    return DEVICES.get(stages - {f"IF{n}" for n in range(1, 7)}, Device())


def least_from(wanted: float, ranges: Sequence[tuple[float, float]]) -> float:
    """The least value in the ranges that is `wanted` or more, or else their greatest."""
    above = [max(low, wanted) for low, high in ranges if high >= wanted]
    return min(above) if above else max((high for _, high in ranges), default=wanted)
