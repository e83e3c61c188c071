# SPDX-License-Identifier: GPL-3.0-or-later
"""The PAPR Sink."""
from __future__ import annotations

import html
from typing import Any, Sequence

import numpy as np
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from .._native import papr_probe, theory
from ..plots.palette import GREY
from ..meters.readings import GATE_DOUBTS, counted
from .base import SETTLING_SECONDS, Meter, check_labels, pen, set_line

LEVELS_DB = np.arange(0, 14.01, 0.1)
SHARE = 1e-3
OFF_THE_PLOT = 1e-12  # where a share of 0 is drawn
LEAST_HEIGHT_AMONG_STOCK = 330  # stock plots and sliders take all the room that is not claimed


class papr_sink(Meter):
    """The live CCDF of each input's peaks, beside that of unclipped OFDM with `tones` carriers (0 for none,
    and -1 for as many as a symbol is long).

    The inputs are time samples, or vectors of bins if `fft_len` is given. The CCDF counts the peak of every
    `symbol_len` samples, or every sample if that is 0. `oversampling` may be a list, one for each input.

    With a `bandwidth`, the table also has each input's leakage into the channels that lie `spacing` to each
    side (ACLR). Both are shares of the sample rate.
    """

    def __init__(
        self,
        labels: Sequence[str] = ("signal",),
        symbol_len: int = 256,
        oversampling: int | Sequence[int] = 4,
        gate: bool = True,
        fft_len: int = 0,
        tones: int = -1,
        title: str = "",
        bandwidth: float = 0,
        spacing: float = 0,
    ) -> None:
        names = check_labels(labels)
        factors = list(oversampling) if isinstance(oversampling, Sequence) else [oversampling] * len(names)
        if len(factors) != len(names):
            raise ValueError(f"oversampling has {len(factors)} values, for {len(names)} inputs")
        span = fft_len if fft_len and symbol_len else symbol_len
        probes = [papr_probe(span, factor, gate, fft_len, bandwidth, spacing) for factor in factors]
        is_true_peak = max(factors) > 1
        kind = "true PAPR" if min(factors) >= 4 else "PAPR" if is_true_peak else "PAPR at the samples alone"
        captions = title or f"CCDF of the {kind}", "Peak over mean power (dB)", "Probability"
        Meter.__init__(self, "papr_sink", probes, names, gr.sizeof_gr_complex * (fft_len or 1), captions)
        self._shows_level, self._has_counted, self._is_placed = not fft_len, False, False
        self._note = f"Counting {counted(span, bool(fft_len))}"
        carriers = (span if tones < 0 else tones) if span else 1

        self._use_log_scale(4)
        self._plot.setXRange(0, LEVELS_DB[-1], 0)
        if tones:
            shares = theory.papr_ccdf(LEVELS_DB, carriers, is_true_peak)
            of_carriers = f", {carriers} carriers" if span else ""
            self._note += f'&nbsp;&nbsp; <b style="color:{GREY}">····</b> theory, unclipped{of_carriers}'
            dotted = pen(GREY, QtCore.Qt.PenStyle.DotLine)
            self._plot.plot(LEVELS_DB, np.log10(shares), pen=dotted, name="theory, unclipped")
        self._curves = [self._plot.plot(pen=each) for each in self._pens]
        for curve, name in zip(self._curves, names):
            curve.opts["name"] = name  # only now, since the table is their legend

    def _describe(self, probe: Any) -> list[str]:
        summary = probe.summary()
        if not summary.peaks or not summary.mean_power:
            return ["counting…" if self._has_counted and not summary.samples else "no signal"]
        self._has_counted = True
        reading = f"{round(probe.papr_db(SHARE), 1) + 0:.1f} dB at 1e-3"
        if summary.idle_samples:
            reading += f" (ungated, {probe.ungated_papr_db(SHARE):.1f})"
        cells = [reading, f"highest {summary.peak_db:.1f} dB"]
        level = [f"mean power {10 * np.log10(summary.mean_power):.1f} dBFS"] * self._shows_level
        aclr_db = probe.leakage().aclr_db
        if np.isnan(aclr_db):
            return cells + level
        # A narrow window drops the last cells, and the ACLR is weighed against the power.
        return [f"ACLR {aclr_db:.1f} dB{'' if probe.has_enough_for_leakage() else ' so far'}", *level, *cells]

    def _claim_room(self) -> None:
        widgets = self._widget.window().findChildren(QtWidgets.QWidget)
        is_our_only_plot = sum(getattr(widget, "has_plot", False) for widget in widgets) == 1
        if is_our_only_plot or any(widget.inherits("QwtPlot") for widget in widgets):
            self._widget.setMinimumHeight(LEAST_HEIGHT_AMONG_STOCK)
        self._is_placed = True

    def _doubt(self) -> str:
        if self._reset_at < self._changed_at + SETTLING_SECONDS[-1]:
            return ""  # the counts still mix the levels from before and after a change
        for label, probe in zip(self._labels, self.probes):
            if doubt := GATE_DOUBTS.get(probe.summary().gate):
                return f"{html.unescape(label)}: {doubt}."
        return ""

    def _value_drawn_at(self, height: float) -> float:
        return 10**height if height > np.log10(OFF_THE_PLOT) else 0

    def refresh(self) -> None:
        if not self._is_placed:
            self._claim_room()
        for probe, curve in zip(self.probes, self._curves):
            shares = np.array(probe.ccdf(LEVELS_DB))
            drawn = np.count_nonzero(shares) + bool(shares[0])  # one step more, so that it falls off the plot
            set_line(curve, LEVELS_DB[:drawn], np.log10(np.maximum(shares[:drawn], OFF_THE_PLOT)))
        self._show_table([self._describe(probe) for probe in self.probes])
        self._table.setText(f"{self._table.text()}<nobr>{self._note}</nobr>")  # too long for its columns
        self._warn(self._doubt())
