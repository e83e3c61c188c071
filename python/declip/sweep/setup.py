# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep is, in plain values that can be stored and sent to another machine."""
from __future__ import annotations

import dataclasses
import functools
import math
from dataclasses import dataclass

from ..link import plans
from .._native import Plan, sigmas_to_db, theory
from .amplifier import SymbolAmplifier, rapp

AXES = {
    "clip_db": "Clip level (dB over the mean power)",
    "gamma": "Clip level γ/σ",
    "peak_db": "Peak limit (dB over the sent mean power)",
    "back_off_db": "Amplifier's back-off (dB)",
    "snr_db": "SNR (dB)",
    "zeta": "Step ζ/σ",
    "reserved": "Reserved tones",
}


@dataclass(frozen=True)
class Link:
    """The defaults are the paper's link."""

    fft_len: int = 256
    occupied: int = 0  # carriers around DC; 0 is all of them
    reserved: int = 51
    placement: str = "random"
    constellation: str = "32qam"
    clip_db: float = 3.1
    oversampling: int = 1
    zeta: tuple[float, ...] = ()
    equal_cnr: bool = False  # clips digitally, by the step that gives peak suppression's CNR
    snr_db: float = 32.0
    taps: int = 32
    peak_db: float | None = None
    back_off_db: float | None = None  # of an amplifier behind the clipper

    def at(self, axis: str, value: float) -> Link:
        if axis == "gamma":
            if not value > 0:
                raise ValueError(f"gamma is {value:g}: it must be above 0")
            return self.at("clip_db", sigmas_to_db(value))
        if axis == "zeta":
            return dataclasses.replace(self, zeta=(value,) if value else (), equal_cnr=False)
        if axis == "reserved":
            return dataclasses.replace(self, reserved=plans.whole_number("reserved", value, 0))
        return dataclasses.replace(self, **{axis: value})

    def without_clipper(self) -> Link:
        return dataclasses.replace(self, clip_db=math.inf, peak_db=None, zeta=(), equal_cnr=False)

    @functools.lru_cache(maxsize=64)
    def plan(self) -> Plan:
        steps = [theory.equal_cnr_zeta(self.clip_db)] if self.equal_cnr else self.zeta
        return plans.spread_plan(
            self.fft_len,
            self.occupied,
            self.reserved,
            self.placement,
            constellation=self.constellation,
            clip_db=self.clip_db,
            oversampling=self.oversampling,
            zeta=steps,
            peak_db=self.peak_db,
        )

    @functools.lru_cache(maxsize=8)
    def amplifier(self) -> SymbolAmplifier | None:
        if self.back_off_db is None:
            return None
        if not -40 <= self.back_off_db <= 100:
            raise ValueError(f"back_off_db is {self.back_off_db:g}: it must be from -40 to 100")
        return SymbolAmplifier(self.plan(), rapp(2, 10), self.back_off_db)


@dataclass(frozen=True)
class Sweep:
    metric: str
    axis: str
    values: tuple[float, ...]
    methods: tuple[str, ...]
    link: Link = Link()
    seed: int = 1
    errors: int = 1000  # a point of an error rate ends when every method has this many,
    symbols: int = 20000  # and any point ends after this many OFDM symbols

    def link_at(self, point: int) -> Link:
        return self.link.at(self.axis, self.values[point])

    def batch(self, number: int) -> range:
        """The symbols of a point's batch. Batches start small, for the points that soon have their errors."""
        unit = 2 * max(16384 // self.link.fft_len, 1)

        def start(n: int) -> int:
            return unit * (2**n - 1 if n <= 4 else 15 + 16 * (n - 4))

        return range(start(number), min(start(number + 1), self.symbols + self.symbols % 2))
