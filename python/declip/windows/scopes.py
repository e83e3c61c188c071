# SPDX-License-Identifier: GPL-3.0-or-later
"""Windows on single symbols: the envelope in time, and the constellation."""
from __future__ import annotations

from typing import Any, Sequence

import numpy as np
import pyqtgraph
from gnuradio import gr
from PyQt5 import QtCore

from ..link import arrays, plans
from .._native import Plan, snapshot_probe
from ..plots.palette import BLACK, CLIPPED, PURPLE, UNCLIPPED, colours_of
from .base import Window, check_labels, pen

SMOOTHNESS = 8  # points drawn for each sample
SHOWN_POINTS = 2500


def reach_of(plan: Plan) -> float:
    points = np.array(plan.constellation)
    return 1.4 * max(np.abs(points.real).max(), np.abs(points.imag).max())


def show_constellation(plot: Any, plan: Plan) -> Any:
    """Fits the plot around the plan's points, and returns the curve that marks them."""
    points, reach = np.array(plan.constellation), reach_of(plan)
    plot.setAspectLocked(True)
    plot.setRange(xRange=(-reach, reach), yRange=(-reach, reach), padding=0)
    return plot.plot(
        points.real, points.imag, pen=None, symbol="+", symbolSize=7, symbolPen=None, symbolBrush=BLACK
    )


class Scope(Window):
    def __init__(self, name: str, label: str, plan: Plan, widths: list[int], depth: int) -> None:
        Window.__init__(self, name, [gr.sizeof_gr_complex * width for width in widths])
        self._probe = snapshot_probe(widths, depth)
        self._probe.expect(plan, label)
        for port in range(len(widths)):
            self.connect((self, port), (self._probe, port))

    def _faults(self) -> list[str]:
        return [self._probe.plan_warning(), *Window._faults(self)]


class envelope_sink(Scope):
    """The first `samples` of a symbol in time, before and after clipping, with the threshold and the clips.

    Input 0 is the clipped bins and input 1 the unclipped. With `estimate`, input 2 is the Estimator's
    clipping signal. With `marks`, the Nyquist-rate samples are marked on the clipped envelope.
    """

    def __init__(
        self, plan: Plan, estimate: bool = True, samples: int = 96, marks: bool = False, title: str = ""
    ) -> None:
        shown = min(plans.whole_number("samples", samples, 2), plan.fft_len)
        widths = [plan.fft_len] * 2 + [plan.grid_len] * bool(estimate)
        Scope.__init__(self, "envelope_sink", "Envelope Sink", plan, widths, 1)
        self._timer.setInterval(400)  # long enough to look at
        self._plan = self._sent_with = plan
        self._shown = shown
        plot = self._add_plot(title or "Envelope", "Time (samples)", "Amplitude/rms")
        plot.setRange(xRange=(0, shown), yRange=(-0.1, 3.2), padding=0)
        self._unclipped = plot.plot(pen=pen(UNCLIPPED, width=1), name="unclipped")
        self._clipped = plot.plot(pen=pen(CLIPPED), name="clipped")
        self._marks = (
            plot.plot(pen=None, symbol="s", symbolSize=6, symbolPen=None, symbolBrush=CLIPPED, name="sample")
            if marks
            else None
        )
        self._threshold = plot.plot(pen=pen(BLACK, QtCore.Qt.PenStyle.DashLine, 1), name="threshold")
        self._true_clips = plot.plot(
            pen=None, symbol="o", symbolSize=10, symbolPen=pen(PURPLE), symbolBrush=None, name="true clip"
        )
        self._found_clips = plot.plot(
            pen=None, symbol="x", symbolSize=9, symbolPen=None, symbolBrush=BLACK, name="estimated clip"
        )
        self._caption = self._add_caption()
        self._caption.setWordWrap(True)
        keys = [(UNCLIPPED, "──", "unclipped"), (CLIPPED, "━━", "clipped"), (PURPLE, "○", "amount cut off")]
        keys += [(BLACK, "✖", "its estimate")] * bool(estimate) + [(CLIPPED, "■", "sample")] * bool(marks)
        self._key = " &nbsp; ".join(
            f'<b style="color:{shade}">{mark}</b>&nbsp;{text.replace(" ", "&nbsp;")}'
            for shade, mark, text in keys
        )

    def _draw(self, curve: Any, values: np.ndarray, least: float = -1) -> None:
        times = np.arange(len(values)) * self._plan.fft_len / len(values)
        sizes = np.abs(np.nan_to_num(values)) / np.sqrt(self._plan.mean_power)
        kept = (times <= self._shown) & (sizes > least)
        curve.setData(times[kept], sizes[kept])

    def _follow_tags(self, clip_db: float, oversampling: int) -> Plan:
        level = self._plan.clip_db if np.isnan(clip_db) else clip_db
        wanted = (level, oversampling or self._plan.oversampling)
        if wanted != (self._sent_with.clip_db, self._sent_with.oversampling):
            self._sent_with = plans.replace(self._plan, clip_db=wanted[0], oversampling=wanted[1])
        return self._sent_with

    def refresh(self) -> None:
        (clipped, unclipped, *found), clip_db, oversampling = self._probe.latest()
        if not len(clipped):
            self._caption.setText("no signal")
            return
        link = self._follow_tags(clip_db, oversampling)
        self._draw(self._unclipped, arrays.to_time(unclipped, SMOOTHNESS))
        self._draw(self._clipped, arrays.to_time(clipped, SMOOTHNESS))
        self._draw(self._true_clips, arrays.clip_signal(link, unclipped), 0)
        if self._marks:
            self._draw(self._marks, arrays.to_time(clipped))
        if found:
            self._draw(self._found_clips, found[0], 0.005)
        self._threshold.setData([0, self._shown], [link.clip_level / np.sqrt(link.mean_power)] * 2)
        level = f"╌╌ {plans.level_text(link.clip_db)}".replace(" ", "&nbsp;")
        self._caption.setText(f"{self._key} &nbsp; {level}" if link.clip_db < 100 else "Nothing is clipped")


class constellation_sink(Scope):
    """The data carriers of each input's latest symbols, side by side."""

    def __init__(self, plan: Plan, labels: Sequence[str] = ("recovered",)) -> None:
        names = check_labels(labels)
        self._data_bins = plans.data_bins(plan)
        widths, depth = [plan.fft_len] * len(labels), max(SHOWN_POINTS // len(self._data_bins), 1)
        Scope.__init__(self, "constellation_sink", "Data Constellation Sink", plan, widths, depth)
        self._timer.setInterval(200)
        self._fft_len = plan.fft_len
        self._reach = reach_of(plan)
        self._clouds = []
        for index, (label, shade) in enumerate(zip(labels, colours_of(names))):
            plot = self._add_plot(str(label), "In phase", "Quadrature", index)
            plot.showLabel("left", not index)
            self._clouds.append(pyqtgraph.ScatterPlotItem(size=3, pen=None, brush=shade, name=names[index]))
            plot.addItem(self._clouds[-1])
            show_constellation(plot, plan)

    def refresh(self) -> None:
        for cloud, symbols in zip(self._clouds, self._probe.latest()[0]):
            values = symbols.reshape(-1, self._fft_len)[:, self._data_bins].ravel()[:SHOWN_POINTS]
            values = values[np.abs(values) < 10 * self._reach]
            cloud.setData(values.real, values.imag)
