# SPDX-License-Identifier: GPL-3.0-or-later
"""A line at the top of a flowgraph's window, for a block that has no window of its own."""
from __future__ import annotations

import weakref
from typing import Callable

from PyQt5 import QtCore, QtWidgets

REFRESH_MS = 200


class Banner(QtCore.QObject):
    """Shows what the method `trouble` returns, if anything. It does not keep the method's block alive."""

    def __init__(self, trouble: Callable[[], str]) -> None:
        QtCore.QObject.__init__(self)
        self._trouble = weakref.WeakMethod(trouble)
        self.label: QtWidgets.QLabel | None = None
        self.startTimer(REFRESH_MS)

    def timerEvent(self, event: QtCore.QTimerEvent | None) -> None:
        trouble = self._trouble()
        sentence = trouble() if trouble else ""
        if sentence and self.label is None:
            self.label = _new_label()
        if self.label is not None:
            self.label.setText(sentence)
            self.label.setVisible(bool(sentence))


def _new_label() -> QtWidgets.QLabel:
    """In a window that is laid out in rows, as Companion's are. Otherwise it is a window itself."""
    label = QtWidgets.QLabel()
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setStyleSheet("background: #FFE08A; color: black; padding: 6px")
    for window in QtWidgets.QApplication.topLevelWidgets():
        if window.isVisible() and isinstance(rows := window.layout(), QtWidgets.QVBoxLayout):
            rows.insertWidget(0, label)
            break
    return label
