# SPDX-License-Identifier: GPL-3.0-or-later
"""The Amplifier Curve Sink."""
from __future__ import annotations

from typing import Any, Callable

import numpy as np
import pmt
from gnuradio import gr

from .._native import Curve
from ..plots.palette import BLUE, VERMILION
from .base import Window, pen, set_line

GAIN_RANGE_DB, PHASE_RANGE = (-9, 3), (-20, 20)  # an axis grows beyond these to hold its curve
GAIN_LABEL, PHASE_LABEL = "Gain (dB)", "Phase (degrees)"
NO_CURVE = (np.empty(0), np.empty(0, complex))


class CurveMailbox(gr.basic_block):
    """Keeps the amplitudes and the gains of the last message."""

    def __init__(self) -> None:
        gr.basic_block.__init__(self, "curve_mailbox", None, None)
        self.latest = NO_CURVE
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        self.latest = _curve_in(message)


def _curve_in(message: Any) -> tuple[np.ndarray, np.ndarray]:
    if not pmt.is_dict(message):
        return NO_CURVE
    amplitude, gain = (pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL) for key in ("amplitude", "gain"))
    if pmt.is_f32vector(amplitude) and pmt.is_c32vector(gain) and pmt.length(amplitude) == pmt.length(gain):
        return np.array(pmt.f32vector_elements(amplitude)), np.array(pmt.c32vector_elements(gain))
    return NO_CURVE


def _range_for(values: np.ndarray, usual: tuple[int, int], step: int) -> tuple[float, float]:
    """It grows in whole steps, so that the axis does not tremble with the curve."""
    steps = values[np.isfinite(values)] / step
    low, high = steps.min(initial=usual[0] / step), steps.max(initial=usual[1] / step)
    return step * np.floor(low), step * np.ceil(high)


class curve_sink(Window):
    """The gain and the phase against the input's amplitude, of the amplifier that a receiver has learnt.

    Connect the receiver's port "curve" to this block's. An Equalizer Object has no ports, so give its
    method `curve` as `read` instead.
    """

    def __init__(self, read: Callable[[], Curve | None] | None = None) -> None:
        if read is not None and not callable(read):
            raise ValueError(f"read is {read!r}: it must be a function such as equalizer.curve, or None")
        Window.__init__(self, "curve_sink", [])
        self._read = read
        self._mailbox = CurveMailbox()
        self.message_port_register_hier_in("curve")
        self.msg_connect(self, "curve", self._mailbox, "in")
        self._lines = []
        for column, (title, label, shade) in enumerate(
            [("AM/AM", GAIN_LABEL, BLUE), ("AM/PM", PHASE_LABEL, VERMILION)]
        ):
            plot = self._add_plot(title, "Input amplitude/rms", label, column)
            self._lines.append(
                plot.plot(
                    pen=pen(shade), symbol="o", symbolSize=5, symbolPen=None, symbolBrush=shade, name=label
                )
            )
        self._title.setText("<b>Learnt amplifier</b>")
        self._caption = self._add_caption()
        self.refresh()

    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """The latest amplitudes, over the unclipped rms, and the complex gain at each. Both may be empty."""
        found = self._read() if self._read else None
        return (found.amplitude, found.gain) if found else self._mailbox.latest

    def table(self) -> list[Any]:
        return [["Curve", "Input amplitude/rms", "Value"], *Window.table(self)[1:]]

    def refresh(self) -> None:
        amplitude, gain = self.curve()
        # pyqtgraph compares a range with limits that overflow single precision.
        amplitude, gain = amplitude.astype(float), gain.astype(complex)
        with np.errstate(divide="ignore"):
            gain_db, degrees = 20 * np.log10(np.abs(gain)), np.degrees(np.unwrap(np.angle(gain)))
        ranges = _range_for(gain_db, GAIN_RANGE_DB, 3), _range_for(degrees, PHASE_RANGE, 10)
        for (_, plot), line, values, span in zip(self._plots, self._lines, (gain_db, degrees), ranges):
            set_line(line, amplitude, values)
            plot.setRange(xRange=(0, amplitude[-1] if len(gain) else 3), yRange=span, padding=0.03)
        if not len(gain) or not amplitude[0] <= 1 <= amplitude[-1]:
            self._caption.setText("" if len(gain) else "Nothing is being learnt.")
            return
        fall, turn = (np.interp(1, amplitude, values) - values[0] for values in (gain_db, degrees))
        self._caption.setText(
            f"At the rms: <b>{fall:+.1f} dB</b> and <b>{round(turn):+d}°</b> from a small signal"
        )
