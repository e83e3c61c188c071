# SPDX-License-Identifier: GPL-3.0-or-later
"""The widget of a window block, which also opens its flowgraph's window at a useful size."""
from __future__ import annotations

from typing import Any

from PyQt5 import QtCore, QtWidgets

PLOT_SIZE = QtCore.QSize(640, 330)
LEAST_PLOT_WIDTH = 290
LEAST_SLIDER_WIDTH = 80
LEAST_WINDOW_SIZE = QtCore.QSize(800, 560)
WINDOW_FRAME = QtCore.QSize(20, 60)  # left free on the screen, for a title bar and borders
WINDOW_MARGINS = QtCore.QSize(40, 40)
WARNING_STYLE = "background: #FFE08A; color: black; padding: 3px"
CONTROL_SUFFIXES = ("win", "options", "line_edit", "choices")  # of a slider, chooser, entry and check box


def control_values(window: Any) -> list[Any]:
    """The variables of a flowgraph from Companion that have a control, such as a slider."""
    names = dict(vars(window))
    return [
        value
        for name, value in names.items()
        if isinstance(value, (int, float, complex, str))
        and any(f"_{name}_{suffix}" in names for suffix in CONTROL_SUFFIXES)
    ]


def fit_to_contents(window: Any) -> None:
    """Companion puts everything in a scroll area, which hides how much room its contents want."""
    area = window.findChild(QtWidgets.QScrollArea)
    if area and area.widget() and area.widget().layout():
        wanted = (area.widget().layout().sizeHint() + WINDOW_MARGINS).expandedTo(LEAST_WINDOW_SIZE)
        screen = QtWidgets.QApplication.desktop().availableGeometry(window)
        window.resize(wanted.boundedTo(screen.size() - WINDOW_FRAME))


def keep_controls_usable(window: Any) -> None:
    """In a small window the stock sliders would shrink to a dot, and the stock choosers would fold away."""
    for slider in window.findChildren(QtWidgets.QSlider):
        if QtWidgets.QSlider.orientation(slider) == QtCore.Qt.Orientation.Horizontal:  # theirs hide it
            slider.setMinimumWidth(max(slider.minimumWidth(), LEAST_SLIDER_WIDTH))
    for box in window.findChildren(QtWidgets.QComboBox):
        if isinstance(box.parentWidget(), QtWidgets.QToolBar):
            box.parentWidget().setMinimumWidth(box.parentWidget().sizeHint().width())


class Panel(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.has_plot, self.plot_size = False, PLOT_SIZE
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self.setObjectName("declip")
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_StyledBackground)
        self.setStyleSheet("#declip { background: white } #declip > QLabel { color: black }")

    def sizeHint(self) -> QtCore.QSize:
        return self.plot_size if self.has_plot else super().sizeHint()

    def minimumSizeHint(self) -> QtCore.QSize:
        return super().minimumSizeHint().expandedTo(QtCore.QSize(LEAST_PLOT_WIDTH * self.has_plot, 0))

    def hasHeightForWidth(self) -> bool:
        return False  # or a wrapped caption would make the scroll area scroll rather than shrink the plots

    def showEvent(self, event: Any) -> None:
        window = self.window()
        keep_controls_usable(window)
        is_open = window.windowHandle() is not None and window.windowHandle().isVisible()
        # A size that the user left it at, or that a program set, is kept.
        if not is_open and not window.testAttribute(QtCore.Qt.WidgetAttribute.WA_Resized):
            fit_to_contents(window)
