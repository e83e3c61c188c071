# SPDX-License-Identifier: GPL-3.0-or-later
"""What the windows share. Only the GUI thread draws, so a setter on any thread just leaves a value."""
from __future__ import annotations

import html
import time
from typing import Any, Sequence

import numpy as np
from PyQt5 import QtCore, QtWidgets  # before pyqtgraph, which would otherwise pick another Qt
import pyqtgraph
from gnuradio import gr

from ..palette import colour

REFRESH_MS = 100
SETTLING_SECONDS = 0.5  # symbols made under the old settings are still in the buffers for about this long
LINE_STYLES = (QtCore.Qt.PenStyle.SolidLine, QtCore.Qt.PenStyle.DashLine, QtCore.Qt.PenStyle.DashDotLine)


def pen(shade: str, style: Any = QtCore.Qt.PenStyle.SolidLine, width: int = 2) -> Any:
    return pyqtgraph.mkPen(shade, width=width, style=style)


def series_pen(index: int) -> Any:
    return pen(colour(index), LINE_STYLES[index % len(LINE_STYLES)])


def set_line(curve: Any, x: np.ndarray, y: np.ndarray) -> None:
    """Leaves a gap where y is not finite. pyqtgraph raises while painting a thick line with no segment."""
    has_segment = np.any(np.isfinite(y[:-1]) & np.isfinite(y[1:]))
    curve.setData(*((x, y) if has_segment else ([], [])), connect="finite")


def check_labels(labels: Sequence[str]) -> list[str]:
    """One for each input, made safe for Qt's rich text."""
    if isinstance(labels, str) or not 1 <= len(labels) <= 16:
        raise ValueError(f"labels is {labels!r}: it must be a list of 1 to 16 names, one for each input")
    return [html.escape(str(label)) for label in labels]


def require_application() -> None:
    if QtWidgets.QApplication.instance() is None:
        raise RuntimeError("this block has a window: make a QApplication first, or use its headless probe")


class Window(gr.hier_block2):
    def __init__(self, name: str, item_sizes: Sequence[int]) -> None:
        require_application()
        count = len(item_sizes)
        inputs = gr.io_signature.makev(count, count, list(item_sizes)) if count else gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, name, inputs, gr.io_signature(0, 0, 0))
        self._widget = QtWidgets.QWidget()
        self._widget.setObjectName("declip")
        self._widget.setStyleSheet("#declip { background: white } QLabel { color: black }")
        self._layout = QtWidgets.QGridLayout(self._widget)
        self._layout.setContentsMargins(4, 2, 4, 2)
        self._layout.setSpacing(2)
        self._timer = QtCore.QTimer(self._widget)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(REFRESH_MS)

    def widget(self) -> QtWidgets.QWidget:
        return self._widget

    def refresh(self) -> None:
        """Draws the latest readings. For the GUI thread alone."""
        raise NotImplementedError

    def _add_plot(self, title: str, bottom: str, left: str, column: int = 0) -> Any:
        view = pyqtgraph.PlotWidget(background="w", enableMenu=False)
        view.setMinimumSize(200, 120)
        plot = view.getPlotItem()
        plot.setTitle(html.escape(title), color="k", size="11pt", bold=True)
        for side, text in (("bottom", bottom), ("left", left)):
            axis = plot.getAxis(side)
            axis.setPen("k")
            axis.setTextPen("k")
            axis.enableAutoSIPrefix(False)
            axis.setLabel(text, **{"color": "#000", "font-size": "10pt"})
        plot.showGrid(True, True, 0.12)
        plot.hideButtons()
        self._layout.addWidget(view, 0, column)
        self._layout.setRowStretch(0, 1)
        return plot

    def _add_caption(self) -> QtWidgets.QLabel:
        caption = QtWidgets.QLabel()
        caption.setTextFormat(QtCore.Qt.TextFormat.RichText)
        # Its text changes all the time, and must not resize the window.
        caption.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        self._layout.addWidget(caption, 1, 0)
        return caption


class Meter(Window):
    """A plot on a logarithmic scale, over a table with a row for each input, and a Reset button."""

    def __init__(self, name: str, probes: list[Any], labels: list[str], item_size: int) -> None:
        Window.__init__(self, name, [item_size] * len(probes))
        self.probes = probes
        self._labels = labels
        self._settings: Any = None
        self._reset_time: float | None = None
        self.message_port_register_hier_in("reset")
        for port, probe in enumerate(probes):
            self.connect((self, port), probe)
            self.msg_connect(self, "reset", probe, "reset")
        self._table = self._add_caption()
        button = QtWidgets.QPushButton("Reset")
        button.clicked.connect(lambda: self.reset())
        corner: Any = QtCore.Qt.AlignmentFlag.AlignTop | QtCore.Qt.AlignmentFlag.AlignRight
        self._layout.addWidget(button, 0, 0, corner)
        self._button = button

    def reset(self) -> None:
        for probe in self.probes:
            probe.reset()

    def set_settings(self, settings: Any) -> None:
        """Starts afresh soon after `settings`, which may be any value, has changed."""
        if self._settings is not None and repr(settings) != self._settings:
            self._reset_time = time.monotonic() + SETTLING_SECONDS
        self._settings = repr(settings)

    def _reset_if_due(self) -> None:
        if self._reset_time is not None and time.monotonic() >= self._reset_time:
            self._reset_time = None
            self.reset()

    def _add_log_plot(self, title: str, bottom: str, left: str, decades: int) -> Any:
        """Its curves take log10 of their values."""
        plot = self._add_plot(title, bottom, left)
        self._button.raise_()
        plot.getAxis("left").setTicks([[(-power, f"1e-{power}" if power else "1") for power in range(13)]])
        plot.setYRange(-decades, 0, 0.08)
        return plot

    def _show_table(self, cells: Sequence[Sequence[str]]) -> None:
        marks = ("━━━", "╸╸╸", "━·━")
        rows = [
            f'<tr><td style="color:{colour(index)}"><b>{marks[index % 3]}&nbsp;</b></td>'
            f"<td><b>{label}</b></td>" + "".join(f"<td>&nbsp;&nbsp;{cell}</td>" for cell in row) + "</tr>"
            for index, (label, row) in enumerate(zip(self._labels, cells))
        ]
        self._table.setText(f"<table>{''.join(rows)}</table>")
