# SPDX-License-Identifier: GPL-3.0-or-later
"""What the windows share. Only the GUI thread draws, so a setter on any thread just leaves a value."""
from __future__ import annotations

import html
import re
import time
from itertools import cycle, zip_longest
from pathlib import Path
from typing import Any, Callable, Hashable, Sequence

import numpy as np
from PyQt5 import QtCore, QtWidgets  # before pyqtgraph, which would otherwise pick another Qt
import pyqtgraph
from gnuradio import gr

from ..plots.palette import colours_of
from .panel import WARNING_STYLE, Panel, control_values
from .saving import save_picture, save_table

REFRESH_MS = 100
# Our blocks tag the first symbol under a new setting. Other blocks do not, and their old symbols are still in
# the buffers. So a meter also starts afresh soon after any control moves, and again once those have passed.
SETTLING_SECONDS = (0.2, 1.0)
FILE_KINDS = {".png": "Picture", ".csv": "Numbers"}
LINE_STYLES = (QtCore.Qt.PenStyle.SolidLine, QtCore.Qt.PenStyle.DashLine, QtCore.Qt.PenStyle.DashDotLine)
LINE_MARKS = ("━━━", "╸╸╸", "━·━")


def pen(shade: str, style: Any = QtCore.Qt.PenStyle.SolidLine, width: int = 2) -> Any:
    return pyqtgraph.mkPen(shade, width=width, style=style)


def pens_of(labels: Sequence[str], width: int = 2) -> list[Any]:
    """One for each series, in the colour that its label has in every window."""
    return [pen(shade, style, width) for shade, style in zip(colours_of(labels), cycle(LINE_STYLES))]


def legend_cells(labels: Sequence[str]) -> list[list[str]]:
    """For each series, a piece of its line and its name, in rich text."""
    return [
        [f'<b style="color:{shade}">{mark}</b>', f"<b>{label}</b>"]
        for label, shade, mark in zip(labels, colours_of(labels), cycle(LINE_MARKS))
    ]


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
    """A block that draws. One with a plot can be paused, and saved as a picture or as its curves' numbers."""

    def __init__(self, name: str, item_sizes: Sequence[int]) -> None:
        require_application()
        count = len(item_sizes)
        inputs = gr.io_signature.makev(count, count, list(item_sizes)) if count else gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, name, inputs, gr.io_signature(0, 0, 0))
        self._file_stem = name.replace("_sink", "")
        self._widget = Panel()
        self._plots: list[tuple[str, Any]] = []
        self._buttons: list[QtWidgets.QAbstractButton] = []
        self._is_paused = False
        self._own_warning = ""
        self._notices: dict[Hashable, Callable[[], str]] = {}

        self._header, self._layout = QtWidgets.QHBoxLayout(), QtWidgets.QGridLayout()
        self._warning = QtWidgets.QLabel(self._widget)
        self._warning.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self._warning.setWordWrap(True)
        self._warning.setStyleSheet(WARNING_STYLE)
        self._warning.hide()
        rows = QtWidgets.QVBoxLayout(self._widget)
        rows.setContentsMargins(4, 2, 4, 2)
        rows.setSpacing(2)
        rows.addLayout(self._header)
        rows.addWidget(self._warning)
        rows.addLayout(self._layout, 1)

        self._timer = QtCore.QTimer(self._widget)
        self._timer.timeout.connect(self._tick)
        self._timer.start(REFRESH_MS)

    def widget(self) -> QtWidgets.QWidget:
        return self._widget

    def refresh(self) -> None:
        """Draws the latest readings. For the GUI thread alone."""
        raise NotImplementedError

    def set_paused(self, is_paused: bool) -> None:
        """Holds the picture still. The flowgraph runs on, and so do the counts."""
        self._is_paused = is_paused

    def set_notice(self, topic: Hashable, sentence: Callable[[], str]) -> None:
        """Shows what `sentence` returns above the plot, in place of the last notice on this topic."""
        self._notices = {**self._notices, topic: sentence}

    def table(self) -> list[Sequence[Any]]:
        """A heading, and then a row for each point drawn of each curve that has a name."""
        axes = [self._plots[0][1].getAxis(side).labelText for side in ("bottom", "left")]
        return [["Curve", *axes]] + [
            [html.unescape(curve.name()), x, self._value_drawn_at(y)]
            for _, plot in self._plots
            for curve in plot.listDataItems()
            if curve.name() and curve.getData()[0] is not None
            for x, y in zip(*curve.getData())
        ]

    def save(self, path: str | Path) -> None:
        """Writes what is on show to a .png or a .csv file. For the GUI thread alone."""
        path = Path(path)
        if path.suffix.lower() not in FILE_KINDS:
            raise ValueError(f"cannot save {path}: the name must end in .png or .csv")
        if path.suffix.lower() == ".csv":
            return save_table(path, self.table())
        for button in self._buttons:
            button.hide()
        picture = self._widget.grab()
        for button in self._buttons:
            button.show()
        save_picture(path, picture)

    def _tick(self) -> None:
        if self._plots:
            self._pause_button.setChecked(self._is_paused)
        if not self._is_paused:
            self.refresh()
        self._warn(self._own_warning)

    def _faults(self) -> list[str]:
        """What is wrong with the flowgraph. It goes before any doubt about a reading, being its cause."""
        return [sentence() for sentence in self._notices.values()]

    def _value_drawn_at(self, height: float) -> float:
        return height

    def _ask_and_save(self, suffix: str) -> None:
        was_paused, self._is_paused = self._is_paused, True  # what is saved is what was seen
        kind = f"{FILE_KINDS[suffix]} (*{suffix})"
        dialog = QtWidgets.QFileDialog(self._widget.window(), "Save", self._file_stem + suffix, kind)
        dialog.setAcceptMode(QtWidgets.QFileDialog.AcceptSave)
        dialog.setDefaultSuffix(suffix[1:])
        try:
            if dialog.exec_():
                self.save(dialog.selectedFiles()[0])
        except (OSError, ValueError) as error:
            QtWidgets.QMessageBox.warning(self._widget.window(), "Not saved", str(error))
        self._is_paused = was_paused

    def _add_button(self, text: str, tip: str) -> QtWidgets.QToolButton:
        button = QtWidgets.QToolButton()
        button.setText(text)
        button.setToolTip(tip)
        policy = button.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        button.setSizePolicy(policy)
        self._header.insertWidget(1, button)
        self._buttons.append(button)
        return button

    def _add_header(self, title: str) -> None:
        self._title = QtWidgets.QLabel(f"<b>{html.escape(title)}</b>")
        self._title.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        self._header.addWidget(self._title, 1)
        button = self._add_button("Save", "Save this plot for a report")
        menu = QtWidgets.QMenu(button)
        for suffix, kind in FILE_KINDS.items():
            action = menu.addAction(f"{kind} ({suffix[1:].upper()})…")
            action.triggered.connect(lambda _, suffix=suffix: self._ask_and_save(suffix))
        button.setMenu(menu)
        button.setPopupMode(QtWidgets.QToolButton.InstantPopup)
        self._pause_button = self._add_button("Pause", "Hold this plot still")
        self._pause_button.setCheckable(True)
        self._pause_button.clicked.connect(self.set_paused)

    def _add_plot(self, title: str, bottom: str, left: str, column: int = 0, row: int = 0) -> Any:
        """Plots stand side by side in row 0. One in row 1 lies under them all."""
        view = pyqtgraph.PlotWidget(background="w", enableMenu=False)
        view.setMinimumSize(140, 120)
        view.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        plot = view.getPlotItem()
        for side, text in (("bottom", bottom), ("left", left)):
            axis = plot.getAxis(side)
            axis.setPen("k")
            axis.setTextPen("k")
            axis.enableAutoSIPrefix(False)
            axis.setLabel(text, **{"color": "#000", "font-size": "10pt"})
        plot.showGrid(True, True, 0.12)
        plot.hideButtons()
        self._layout.addWidget(view, row, column, 1, -1 if row else 1)
        self._layout.setRowStretch(0, 1)
        self._widget.has_plot = True
        self._plots.append((title, plot))
        if len(self._plots) == 1:
            self._add_header(title)
            return plot
        self._title.setText(f"<b>{self._file_stem.capitalize()}</b>")
        for own_title, each in self._plots:
            each.setTitle(html.escape(own_title), color="k", size="10pt", bold=True)
        return plot

    def _add_caption(self) -> QtWidgets.QLabel:
        caption = QtWidgets.QLabel()
        caption.setTextFormat(QtCore.Qt.TextFormat.RichText)
        # Its text changes all the time, and must not resize the window.
        caption.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        self._layout.addWidget(caption, 2, 0, 1, -1)
        return caption

    def _warn(self, sentence: str) -> None:
        """Shows it above the plot. An empty one takes the warning away."""
        self._own_warning = sentence
        shown = next(filter(None, self._faults()), sentence)
        self._warning.setText(shown)
        self._warning.setVisible(bool(shown))


class Tally(Window):
    """A window that counts, and starts afresh when a control or one of its settings changes."""

    def __init__(self, name: str, item_sizes: Sequence[int]) -> None:
        Window.__init__(self, name, item_sizes)
        self._settings: Any = None
        self._controls: str | None = None
        self._changed_at = self._reset_at = -np.inf

    def reset(self) -> None:
        raise NotImplementedError

    def set_settings(self, settings: Any) -> None:
        """Starts afresh soon after `settings`, which may be any value, has changed."""
        if self._settings is not None and repr(settings) != self._settings:
            self._changed_at = time.monotonic()
        self._settings = repr(settings)

    def _tick(self) -> None:
        Window._tick(self)
        now, controls = time.monotonic(), repr(control_values(self._widget.window()))
        if self._controls not in (None, controls):
            self._changed_at = now
        self._controls = controls
        if any(self._reset_at < self._changed_at + delay <= now for delay in SETTLING_SECONDS):
            self._reset_at = now
            self.reset()  # just after drawing, so that the next picture has something to show


class Meter(Tally):
    """A plot, over a table with a row for each input, and a Reset button."""

    def __init__(
        self, name: str, probes: list[Any], labels: list[str], item_size: int, captions: tuple[str, str, str]
    ) -> None:
        """The captions are the plot's title, and the names of its bottom and left axes."""
        Tally.__init__(self, name, [item_size] * len(probes))
        self.probes = probes
        self._labels = labels
        self._pens = pens_of(labels)
        self.message_port_register_hier_in("reset")
        for port, probe in enumerate(probes):
            self.connect((self, port), probe)
            probe.set_restarts_on_change(True)
            self.msg_connect(self, "reset", probe, "reset")
        self._table = self._add_caption()
        self._plot = self._add_plot(*captions)
        self._add_button("Reset", "Start counting afresh").clicked.connect(lambda: self.reset())

    def reset(self) -> None:
        for probe in self.probes:
            probe.reset()

    def _faults(self) -> list[str]:
        return [probe.plan_warning() for probe in self.probes] + Window._faults(self)

    def _value_drawn_at(self, height: float) -> float:
        return 10**height

    def _use_log_scale(self, decades: int) -> None:
        """The curves then take log10 of their values."""
        ticks = [(-power, f"1e-{power}" if power else "1") for power in range(13)]

        def thin_out_ticks(box: Any) -> None:
            has_room = box.height() > (decades + 1) * self._table.fontMetrics().height()
            self._plot.getAxis("left").setTicks([ticks if has_room else ticks[::2]])

        thin_out_ticks(self._plot.getViewBox())
        self._plot.getViewBox().sigResized.connect(thin_out_ticks)
        self._plot.setYRange(-decades, 0, 0.08)

    def _show_table(self, cells: Sequence[Sequence[str]]) -> None:
        """A row for each input. A window that is too narrow leaves out the last columns."""
        rows = [[*legend, *row] for legend, row in zip(legend_cells(self._labels), cells)]
        metrics = self._table.fontMetrics()

        def width_of(cell: str) -> float:
            text = html.unescape(re.sub("<[^>]*>", "", cell))
            return metrics.horizontalAdvance(text + "  ") * (1.15 if cell.startswith("<b") else 1)

        widths = [max(map(width_of, column)) for column in zip_longest(*rows, fillvalue="")]
        shown = max(int(np.searchsorted(np.cumsum(widths), self._table.width())), 3)
        lines = ("".join(f"<td><nobr>{cell}&nbsp;&nbsp;</nobr></td>" for cell in row[:shown]) for row in rows)
        self._table.setText(f"<table cellspacing=0><tr>{'</tr><tr>'.join(lines)}</tr></table>")
