# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument types and groups that several commands share."""
from __future__ import annotations

import argparse
import math
from typing import Any, Callable

from .._native import constellations
from ..modem.radios import Tuning
from ..profiles import PROFILES


def whole(least: int, most: int = 2**31 - 1) -> Callable[[str], int]:
    def number(text: str) -> int:
        value = float(text)
        if not least <= value <= most or value != int(value):
            raise argparse.ArgumentTypeError(f"{text} is not a whole number from {least} to {most}")
        return int(value)

    return number


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
    return float(text)


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=whole(0, 4096), default=0, help="processes to use (default: every core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers instead")


def add_modem(parser: argparse.ArgumentParser) -> None:
    link = parser.add_argument_group("both ends must agree on")
    link.add_argument("--profile", choices=PROFILES, help="default: default")
    link.add_argument("--fft-len", type=whole(0), help="default: 256")
    link.add_argument("--constellation", choices=constellations(), help="default: 16qam")
    radio = parser.add_argument_group("radios")
    radio.add_argument("--frequency", type=positive, metavar="HZ", help="a radio needs one")
    radio.add_argument("--sample-rate", type=positive, default=1e6, metavar="HZ", help="default: 1e6")
    radio.add_argument("--gain", type=float, metavar="DB")
    radio.add_argument("--antenna")


def modem_settings(options: argparse.Namespace, recorded: dict[str, Any]) -> dict[str, Any]:
    """The flags, or else what the recording says of itself, or else the defaults."""
    settings = {"profile": "default", "fft_len": 256, "constellation": "16qam", **recorded}
    return {
        key: value if getattr(options, key, None) is None else getattr(options, key)
        for key, value in settings.items()
    }


def tuning(options: argparse.Namespace) -> Tuning:
    return Tuning(options.frequency, options.sample_rate, options.gain, options.antenna)
