# SPDX-License-Identifier: GPL-3.0-or-later
"""The Decoder Rounds Sink."""
from __future__ import annotations

from collections import deque
from typing import Any, Sequence

import numpy as np
import pyqtgraph
from gnuradio import blocks, gr
from PyQt5 import QtCore

from ..link import arrays, plans
from .._native import PacketReceiver, Plan, snapshot_probe
from ..plots.palette import BLUE, VERMILION, colour
from ..rounds import FrameRounds, RoundErrors, count_errors, watch_frames
from .base import Window, legend_cells, series_pen
from .scopes import SHOWN_POINTS, show_constellation

ROUNDS_SHOWN = 3  # beside the symbols as they are recovered once the frame is decoded
SNAPSHOT_SYMBOLS = 128  # several frames of the usual length
COUNTED_FRAMES = 30
PANEL_SIZE = QtCore.QSize(1200, 590)


class rounds_sink(Window):
    """Decodes a few of the modem's frames twice a second, and shows one frame's constellation round by round.

    The input is time samples. `method` and `effort` are as in the receiver, and may change while it runs.
    """

    def __init__(self, plan: Plan, cp_len: int, method: str = "auto", effort: int = 30) -> None:
        self._plan, self._cp_len, self._data_bins = plan, cp_len, plans.data_bins(plan)
        self._options: dict[str, Any] = {}
        self._change(method=method, effort=effort)
        Window.__init__(self, "rounds_sink", [gr.sizeof_gr_complex])
        width = plan.fft_len + cp_len
        self._to_vectors = blocks.stream_to_vector(gr.sizeof_gr_complex, width)
        self._probe = snapshot_probe([width], SNAPSHOT_SYMBOLS)
        self.connect(self, self._to_vectors, self._probe)
        self._timer.setInterval(500)
        self._widget.plot_size = PANEL_SIZE

        self._clouds = [self._add_cloud(column) for column in range(ROUNDS_SHOWN + 1)]
        self._progress = self._add_plot("", "Round", "Percent", row=1)
        self._progress.setTitle(None)
        self._layout.setRowStretch(0, 5)
        self._layout.setRowStretch(1, 3)
        self._curves = [
            self._progress.plot(pen=series_pen(index), symbol="o", symbolSize=6, symbolBrush=colour(index))
            for index in range(2)
        ]
        self._title.setText("<b>What the decoder is given, round by round</b>")
        self._caption = self._add_caption()
        self._frame: FrameRounds | None = None
        self._errors: RoundErrors | None = None

    def set_method(self, method: str) -> None:
        self._change(method=method)

    def set_effort(self, effort: int) -> None:
        self._change(effort=effort)

    def table(self) -> list[Sequence[Any]]:
        """Every point of every round, and not only of those that are drawn."""
        rows: list[Sequence[Any]] = [["Round", "EVM (%)", "SER (%)", "In phase", "Quadrature"]]
        for index, soft in enumerate(self._frame.soft if self._frame else ()):
            rates = (
                [100 * self._errors.evm[index], 100 * self._errors.ser[index]] if self._errors else ["", ""]
            )
            rows += [[index, *rates, value.real, value.imag] for value in soft[:, self._data_bins].ravel()]
        return rows

    def refresh(self) -> None:
        recent, options, samples = self._recent, self._options, self._probe.latest()[0][0]
        frames = list(watch_frames(self._plan, self._cp_len, samples, keep="symbols", **options))
        counted = {packet.counter for packet in recent}
        fresh = [frame for frame in frames if frame.packet.counter not in counted]
        recent.extend(frame.packet for frame in fresh)
        if fresh:
            self._frame, self._errors = fresh[-1], count_errors(fresh[-1], self._plan, self._cp_len)
            self._draw(self._frame, self._errors)
        self._caption.setText(
            self._describe(recent) if frames else "No coded frame of version 2 is arriving."
        )

    def _change(self, **options: Any) -> None:
        options = {**self._options, **options}
        PacketReceiver(self._plan, self._cp_len, **options)  # raises here, and not later in the timer
        self._options = options
        self._recent: deque[Any] = deque(maxlen=COUNTED_FRAMES)

    def _add_cloud(self, column: int) -> tuple[Any, ...]:
        plot = self._add_plot(" ", "In phase", "Quadrature", column)
        plot.showLabel("left", not column)
        right, wrong = (pyqtgraph.ScatterPlotItem(size=3, pen=None, brush=c) for c in (BLUE, VERMILION))
        plot.addItem(right)
        plot.addItem(wrong)
        return plot, right, wrong, show_constellation(plot, self._plan)

    def _draw_cloud(self, column: int, name: str, frame: FrameRounds, soft: np.ndarray | None) -> None:
        plot, right, wrong, crosses = self._clouds[column]
        values = np.empty(0, complex) if soft is None else soft[:, self._data_bins].ravel()[:SHOWN_POINTS]
        is_wrong = np.zeros(len(values), bool)
        if soft is not None and self._errors:
            mistakes = arrays.decide(frame.plan, soft) != self._errors.sent_labels
            is_wrong = mistakes.ravel()[:SHOWN_POINTS]
            name += f": SER {mistakes.mean():.0%}"
        plot.setTitle(name, color="k", size="10pt", bold=True)
        right.setData(values[~is_wrong].real, values[~is_wrong].imag)
        wrong.setData(values[is_wrong].real, values[is_wrong].imag)
        points = np.array(frame.plan.constellation)
        crosses.setData(points.real, points.imag)

    def _draw(self, frame: FrameRounds, errors: RoundErrors | None) -> None:
        count = len(frame.soft)
        shown = np.linspace(0, count - 1, min(count, ROUNDS_SHOWN)).round().astype(int)
        clouds: list[tuple[str, Any]] = [(f"Round {index}", frame.soft[index]) for index in shown]
        clouds += [("No more rounds", None)] * (ROUNDS_SHOWN - len(shown))
        clouds += [("Not decoded", None) if frame.packet.payload is None else ("Decoded", frame.packet.kept)]
        for column, (name, soft) in enumerate(clouds):
            self._draw_cloud(column, name, frame, soft)
        for curve, shares in zip(self._curves, (errors.evm, errors.ser) if errors else (np.empty(0),) * 2):
            curve.setData(np.arange(len(shares)), 100 * shares)
        self._progress.setYRange(0, max(50, 100 * errors.ser.max() if errors else 0), 0.04)
        self._progress.setXRange(0, max(count - 1, 12), 0.02)
        self._progress.getAxis("bottom").setTickSpacing(levels=[(1 + count // 40, 0)])

    def _describe(self, recent: Sequence[Any]) -> str:
        rounds = [packet.rounds for packet in recent if packet.payload is not None]
        if not self._frame:
            return ""
        outcome = "failed" if self._frame.packet.payload is None else "was decoded"
        keys = ["&nbsp;".join(cells) for cells in legend_cells(["EVM", "SER"])]
        keys.append(f'<b style="color:{VERMILION}">●</b>&nbsp;nearest to a wrong point')
        if self._errors:
            keys.append(f"The EVM goes from <b>{self._errors.evm[0]:.0%}</b> to {self._errors.evm[-1]:.0%}.")
        return (
            f"{' &nbsp; '.join(keys)}<br>This frame <b>{outcome}</b> in round {self._frame.packet.rounds}. "
            f"Of the last {len(recent)} frames, <b>{len(rounds)}</b> were decoded"
            + (f", in <b>{np.mean(rounds):.1f}</b> rounds on average." if rounds else ".")
        )
