# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios for flowgraphs, set up as the commands set them up.

In Companion each is also a variable. So it is opened before the modem's blocks are made, and they can
resample to the rate that it really took.
"""
from __future__ import annotations

import sys
from typing import Any, Mapping, NamedTuple

from gnuradio import gr

from . import radios


class UnopenedRadio(NamedTuple):
    """A radio's value while Companion checks a flowgraph, which must not open anything."""

    is_sending: bool
    rate_ratio: float = 1.0
    is_live: bool = True


class _Radio(gr.hier_block2):
    is_sending: bool

    def __init__(
        self,
        device: str,
        frequency: float,
        sample_rate: float = 1e6,
        gain: float | None = None,
        antenna: str = "",
        radio_rate: float = 0,
        tune_offset: float = 0,
    ) -> None:
        port, none = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(
            self, type(self).__name__, *((port, none) if self.is_sending else (none, port))
        )
        tuning = radios.Tuning(frequency, sample_rate, gain, antenna, radio_rate, tune_offset)
        self._end = radios.open_live(device, tuning, self.is_sending)
        self.rate_ratio, self.is_live = self._end.rate_ratio, self._end.keeps_time()
        self.connect(*([self, *self._end.blocks] if self.is_sending else [*self._end.blocks, self]))
        print(*self._end.notes, sep="\n", file=sys.stderr)

    def set_frequency(self, frequency: float) -> None:
        self._adjust("set_frequency", frequency)

    def set_gain(self, gain: float | None) -> None:
        self._adjust("set_gain", gain)

    def _adjust(self, setter: str, value: float | None) -> None:
        try:
            if self._end.controls:
                getattr(self._end.controls, setter)(value)
        except ValueError as error:  # raised from a slider's callback, it would abort the flowgraph
            print(f"{type(self).__name__}: {error}", file=sys.stderr)


class radio_source(_Radio):
    """Receives from `device`, such as "soapy:driver=rtlsdr", at `rate_ratio` times the modem's rate."""

    is_sending = False


class radio_sink(_Radio):
    """Sends on `device`, such as "soapy:driver=hackrf", at `rate_ratio` times the modem's rate."""

    is_sending = True


def find_radio(variables: Mapping[str, Any], side: str) -> Any:
    """The flowgraph's Radio "source" or "sink". With none, something that runs at the modem's rate."""
    found = {
        name: value
        for name, value in variables.items()
        if isinstance(value, (_Radio, UnopenedRadio)) and value.is_sending == (side == "sink")
    }
    if len(found) > 1:
        raise ValueError(
            f"There are several Radio {side.capitalize()}s: name one, as in {min(found)}.rate_ratio."
        )
    return next(iter(found.values()), UnopenedRadio(side == "sink", is_live=False))
