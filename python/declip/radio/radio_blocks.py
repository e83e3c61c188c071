# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios for flowgraphs, set up as the commands set them up.

In Companion each is also a variable. So it is opened before the modem's blocks are made, and they can
resample to the rate that it really took.
"""
from __future__ import annotations

import math
import sys
import time
from typing import Any, Callable, Mapping, NamedTuple

from gnuradio import blocks, gr

from ..support.text import printable, say
from . import radios, sound

UNDERFLOW_SHOWN_SECONDS = 5


def _banner_for(trouble: Callable[[], str]) -> Any:
    """Only in a program that has a window."""
    widgets = sys.modules.get("PyQt5.QtWidgets")
    if widgets and isinstance(widgets.QApplication.instance(), widgets.QApplication):
        from ..windows.banner import Banner

        return Banner(trouble)
    return None


def _open(device: str, tuning: radios.Tuning, is_sending: bool) -> radios.End:
    """For a sound card, the frequency is that of the signal's centre in the audio."""
    if not sound.is_card(device):
        return radios.open_live(device, tuning, is_sending)
    radios.check_address(device, tuning.frequency)
    band = sound.Band(tuning.sample_rate, tuning.frequency or 0)
    converter = sound.ConverterBlock(band, tuning.audio_rate, is_sending)
    end = radios.open_live(device, tuning, is_sending)
    end.blocks.insert(0 if is_sending else len(end.blocks), converter)
    end.notes.append(f"The sound card is at {end.rate:g} Hz, with the signal around {band.centre:g} Hz")
    if tuning.gain is not None or tuning.antenna or tuning.offset:
        end.notes.append(
            "A sound card has no gain, antenna or tune offset: set its volume in the system's mixer"
        )
    return end


def _ended_stream(is_sending: bool) -> list[Any]:
    size = gr.sizeof_gr_complex
    return [blocks.head(size, 0), blocks.null_sink(size)] if is_sending else [blocks.vector_source_c([])]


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
        fails_in_window: bool = False,
    ) -> None:
        """A radio that cannot be opened raises ValueError, unless it `fails_in_window` and there is one."""
        port, none = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(
            self, type(self).__name__, *((port, none) if self.is_sending else (none, port))
        )
        tuning = radios.Tuning(frequency, sample_rate, gain, antenna, radio_rate, tune_offset)
        self._banner, self._unopened = _banner_for(self.trouble), ""
        try:
            self._end = _open(device, tuning, self.is_sending)
        except ValueError as error:
            if not (fails_in_window and self._banner):
                raise
            self._unopened = f"{type(self).__name__}: {printable(error)}"
            self._end = radios.End(_ended_stream(self.is_sending), notes=[self._unopened])
        self.rate_ratio, self.is_live = self._end.rate_ratio, self._end.keeps_time()
        self._guard = radios.guard(self._end) if self._end.radio else None
        self._refusal, self._underflows, self._underflowed_at = "", 0, -math.inf
        self.connect(*([self, *self._end.blocks] if self.is_sending else [*self._end.blocks, self]))
        print(*self._end.notes, sep="\n", file=sys.stderr)

    def failure(self) -> str:
        """Why the radio has stopped, in its driver's words. Empty while it works."""
        return self._guard.report().failure if self._guard else self._unopened

    def underflows(self) -> int:
        """The times that the signal was broken because samples came too slowly."""
        return self._guard.report().underflows if self._guard else 0

    def _title(self) -> str:
        return f"The {self._end.kind} ({self._end.name})"

    def trouble(self) -> str:
        """A sentence for the flowgraph's window, if anything is wrong now."""
        if self._unopened:
            return self._unopened
        if failure := self.failure():
            return f"{self._title()} failed: {failure.strip().rstrip('.')}. Check it, and run again."
        if (count := self.underflows()) != self._underflows:
            self._underflows, self._underflowed_at = count, time.monotonic()
        if not self._refusal and time.monotonic() < self._underflowed_at + UNDERFLOW_SHOWN_SECONDS:
            return f"{self._title()} ran out of samples ({count} so far): lower its rate."
        return self._refusal

    def set_frequency(self, frequency: float) -> None:
        self._adjust("set_frequency", frequency)

    def set_gain(self, gain: float | None) -> None:
        self._adjust("set_gain", gain)

    def _adjust(self, setter: str, value: float | None) -> None:
        self._refusal = ""
        try:
            if self._end.controls:
                getattr(self._end.controls, setter)(value)
        except (RuntimeError, ValueError) as error:  # from a slider's callback, it would abort the flowgraph
            self._refusal = f"{self._title()} refused a setting: {error}"
            say(self._refusal)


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
