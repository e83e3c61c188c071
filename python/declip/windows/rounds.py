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
from .._native import PacketReceiver, Plan, resolve_method, snapshot_probe
from ..plots.palette import BLUE, GREY, ORANGE
from ..rounds import FrameRounds, RoundErrors, count_errors, watch_frames
from .base import Tally, legend_cells, pens_of
from .scopes import SHOWN_POINTS, show_constellation

ROUNDS_SHOWN = 3  # beside the symbols as they are recovered once the frame is decoded
SNAPSHOT_SYMBOLS = 128  # several frames of the usual length
COUNTED_FRAMES = 30
PANEL_SIZE = QtCore.QSize(1200, 590)
MEASURES = ("EVM", "SER")
METHODS_WITHOUT_ROUNDS = ("none", "bussgang")
UNKNOWN = "The points that were sent are not known, so this frame has no EVM or SER."


class rounds_sink(Tally):
    """Decodes a few of the modem's frames twice a second, and shows one frame's constellation round by round.

    The input is time samples. `method` and `effort` are as in the receiver, and may change while it runs.
    With `sent`, a second input has the samples as they were sent, which show the errors of a failed frame.
    """

    def __init__(
        self, plan: Plan, cp_len: int, method: str = "auto", effort: int = 30, sent: bool = False
    ) -> None:
        self._plan, self._cp_len, self._data_bins = plan, cp_len, plans.data_bins(plan)
        self._options: dict[str, Any] = {}
        self._change(method=method, effort=effort)
        inputs = 1 + bool(sent)
        Tally.__init__(self, "rounds_sink", [gr.sizeof_gr_complex] * inputs)
        width = plan.fft_len + cp_len
        self._to_vectors = [blocks.stream_to_vector(gr.sizeof_gr_complex, width) for _ in range(inputs)]
        self._probe = snapshot_probe([width] * inputs, SNAPSHOT_SYMBOLS)
        for port, to_vectors in enumerate(self._to_vectors):
            self.connect((self, port), to_vectors, (self._probe, port))
        self._timer.setInterval(500)
        self._widget.plot_size = PANEL_SIZE

        self._clouds = [self._add_cloud(column) for column in range(ROUNDS_SHOWN + 1)]
        self._progress = self._add_plot("", "Round", "Percent", row=1)
        self._progress.setTitle(None)
        self._layout.setRowStretch(0, 5)
        self._layout.setRowStretch(1, 3)
        self._pens = pens_of(MEASURES)
        self._curves = [
            self._progress.plot(symbol="o", symbolSize=6, symbolBrush=pen.color()) for pen in self._pens
        ]
        self._excuse = pyqtgraph.TextItem(color="k", anchor=(0.5, 0.5))
        self._progress.addItem(self._excuse)
        self._title.setText("<b>What the decoder is given, round by round</b>")
        self._caption = self._add_caption()
        self._frame: FrameRounds | None = None
        self._errors: RoundErrors | None = None

    def set_method(self, method: str) -> None:
        self._change(method=method)

    def set_effort(self, effort: int) -> None:
        self._change(effort=effort)

    def reset(self) -> None:
        self._recent: deque[Any] = deque(maxlen=COUNTED_FRAMES)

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
        recent, options, (samples, *sent) = self._recent, self._options, self._probe.latest()[0]
        is_alone = (
            not options["effort"]
            or resolve_method(self._plan, options["method"]).name in METHODS_WITHOUT_ROUNDS
        )
        frames = list(watch_frames(self._plan, self._cp_len, samples, keep="symbols", **options))
        counted = {packet.counter for packet in recent}
        fresh = [frame for frame in frames if frame.packet.counter not in counted]
        for frame in fresh:
            if recent and recent[-1].mode.clip_db != frame.packet.mode.clip_db:
                recent.clear()
            recent.append(frame.packet)
        if fresh:
            # Alone, the decoder is given the same symbols however long it works.
            self._frame = fresh[-1]._replace(soft=fresh[-1].soft[:1]) if is_alone else fresh[-1]
            self._errors = self._count_errors(self._frame, *sent)
            self._draw(self._frame, self._errors)
        self._caption.setText(
            self._describe(recent, is_alone) if frames else "No coded frame of version 2 is arriving."
        )

    def _change(self, **options: Any) -> None:
        options = {**self._options, **options}
        PacketReceiver(self._plan, self._cp_len, **options)  # raises here, and not later in the timer
        self._options = options
        self.reset()

    def _count_errors(self, frame: FrameRounds, sent: np.ndarray | None = None) -> RoundErrors | None:
        if frame.packet.payload is None and sent is not None:
            packets = PacketReceiver(self._plan, self._cp_len).receive(sent)
            same = (packet for packet in packets if packet.counter == frame.packet.counter)
            frame = frame._replace(packet=next(same, frame.packet))
        return count_errors(frame, self._plan, self._cp_len)

    def _add_cloud(self, column: int) -> tuple[Any, ...]:
        plot = self._add_plot(" ", "In phase", "Quadrature", column)
        plot.showLabel("left", not column)
        right, wrong = (pyqtgraph.ScatterPlotItem(size=3, pen=None, brush=c) for c in (BLUE, ORANGE))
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
        right.setBrush(BLUE if self._errors else GREY)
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
        measures = (errors.evm, errors.ser) if errors else (np.empty(0),) * 2
        for curve, pen, shares in zip(self._curves, self._pens, measures):
            # pyqtgraph raises while painting a thick line that has no segment.
            curve.setData(np.arange(len(shares)), 100 * shares, pen=pen if len(shares) > 1 else None)
        last, highest = max(count - 1, 12), 100 * np.max(np.concatenate(measures), initial=0.5)
        self._progress.setYRange(0, highest, 0.04)
        self._progress.setXRange(0, last, 0.02)
        self._excuse.setText("" if errors else UNKNOWN)
        self._excuse.setPos(last / 2, highest / 2)
        self._progress.getAxis("bottom").setTickSpacing(levels=[(1 + count // 40, 0)])

    def _key(self) -> str:
        if not self._errors:
            return f'<b style="color:{GREY}">●</b>&nbsp;not known to be right or wrong'
        first, last = self._errors.evm[[0, -1]]
        change = (
            f"goes from <b>{first:.0%}</b> to {last:.0%}"
            if len(self._errors.evm) > 1
            else f"is <b>{first:.0%}</b>"
        )
        keys = ["&nbsp;".join(cells) for cells in legend_cells(MEASURES)]
        keys += [f'<b style="color:{ORANGE}">●</b>&nbsp;nearest to a wrong point', f"The EVM {change}."]
        return " &nbsp; ".join(keys)

    def _describe(self, recent: Sequence[Any], is_alone: bool) -> str:
        if not self._frame:
            return ""
        packet = self._frame.packet
        rounds = [each.rounds for each in recent if each.payload is not None]
        outcome = "<b>failed</b>" if packet.payload is None else "<b>was decoded</b>"
        when = "with the decoder alone" if is_alone else f"in round {packet.rounds}"
        average = f", in <b>{np.mean(rounds):.1f}</b> rounds on average" if rounds and not is_alone else ""
        return (
            f"{self._key()}<br>This frame {outcome} {when}. "
            f"Of the last {len(recent)} frames, <b>{len(rounds)}</b> were decoded{average}."
        )
