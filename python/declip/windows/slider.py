# SPDX-License-Identifier: GPL-3.0-or-later
"""A slider for the clip level, which shows it both in dB and in the paper's sigmas."""
from __future__ import annotations

from typing import Callable

from PyQt5 import QtCore, QtWidgets

from ..link.plans import level_text
from .base import require_application
from .panel import WARNING_STYLE

STEPS_IN_DB = 10


def unused_variable(setter: Callable[[float], None]) -> str | None:
    """The ID of the variable, if this is a setter that Companion wrote and that tells no block of it."""
    code = getattr(setter, "__code__", None)
    name = code.co_name.removeprefix("set_") if code else ""
    return name if code and set(code.co_names) - {"_lock"} == {name, f"_{name}_win", "set_value"} else None


class ClipSlider(QtWidgets.QWidget):
    _moved = QtCore.pyqtSignal(float)

    def __init__(
        self, clip_db: float, on_change: Callable[[float], None], low: float = -4, high: float = 12
    ) -> None:
        require_application()
        super().__init__()
        self._on_change = on_change
        self._slider = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        self._slider.setRange(round(low * STEPS_IN_DB), round(high * STEPS_IN_DB))
        self._slider.setMinimumWidth(100)
        self._slider.setPageStep(STEPS_IN_DB)
        self._reading = QtWidgets.QLabel()
        self._reading.setMinimumWidth(self._reading.fontMetrics().horizontalAdvance("-00.0 dB (0.00σ)"))
        layout = QtWidgets.QGridLayout(self)
        for column, widget in enumerate((QtWidgets.QLabel("Clip level"), self._slider, self._reading)):
            layout.addWidget(widget, 0, column)
        if name := unused_variable(on_change):
            warning = QtWidgets.QLabel(f"This slider moves nothing: type {name} into the Plan's Clip Level.")
            warning.setStyleSheet(WARNING_STYLE)
            layout.addWidget(warning, 1, 0, 1, -1)
        self._show(clip_db)
        self._slider.valueChanged.connect(self._dragged)
        self._moved.connect(self._show)

    def set_value(self, clip_db: float) -> None:
        """Follows a change made elsewhere, from any thread."""
        self._moved.emit(clip_db)

    def _dragged(self, steps: int) -> None:
        self._show(steps / STEPS_IN_DB)
        self._on_change(steps / STEPS_IN_DB)

    def _show(self, clip_db: float) -> None:
        self._slider.blockSignals(True)
        self._slider.setValue(round(min(clip_db, 100) * STEPS_IN_DB))
        self._slider.blockSignals(False)
        self._reading.setText(level_text(clip_db) if clip_db < 100 else "none")
