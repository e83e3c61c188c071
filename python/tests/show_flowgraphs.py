# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs flowgraphs together until each of our sinks has something to show.

Prints the number of sinks, and each window's width, height and pixels that are scrolled out of sight.
"""
import sys
import time
from pathlib import Path

from gnuradio.declip.companion import flowgraphs
from gnuradio.declip import windows
from PyQt5 import QtCore, QtWidgets

from support import free_port


def is_showing(sink):
    if isinstance(sink, windows.ser_sink):
        return all(probe.reading().symbols > 100 for probe in sink.probes)
    if isinstance(sink, windows.papr_sink):
        return all(probe.summary().peaks > 100 for probe in sink.probes)
    if isinstance(sink, windows.status_sink):
        return "SNR" in sink._caption.text()
    if isinstance(sink, windows.curve_sink) and not sink._read:
        return True  # its lesson opens with learning off
    if isinstance(sink, windows.scopes.Scope):
        return len(sink._probe.latest()[0][0]) > 0
    return len(sink.table()) > 1 if sink._plots else True


def move_every_control(graph):
    for slider in graph.findChildren(QtWidgets.QSlider):
        slider.setValue(slider.value() + 1)
    for button in graph.findChildren(QtWidgets.QAbstractButton):
        if not (isinstance(button, QtWidgets.QToolButton) and button.menu()):
            button.click()
    for box in graph.findChildren(QtWidgets.QComboBox):
        for index in range(box.count()):
            box.setCurrentIndex(index)


def spin(application, condition):
    deadline = time.monotonic() + 90
    while True:
        QtCore.QTimer.singleShot(600, application.exit)
        application.exec_()
        if condition():
            return
        assert time.monotonic() < deadline


def main(paths):
    application = QtWidgets.QApplication([])
    options = {"address": f"tcp://127.0.0.1:{free_port()}"} if len(paths) > 1 else {}
    graphs = [flowgraphs.load_flowgraph(Path(path))(**options) for path in paths]
    sinks = [
        sink for graph in graphs for sink in vars(graph).values() if isinstance(sink, windows.base.Window)
    ]
    for graph in graphs:
        graph.show()
        graph.start()
    sizes = []
    spin(application, lambda: all(map(is_showing, sinks)))
    for graph in graphs:
        bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
        sizes.append((graph.width(), graph.height(), sum(bar.maximum() for bar in bars)))
        move_every_control(graph)
    for sink in sinks:
        sink.set_paused(False)
    spin(application, lambda: True)
    for graph, size in zip(graphs, sizes):
        print(len(sinks), *size)
        graph.stop()
        graph.wait()


if __name__ == "__main__":
    main(sys.argv[1:])
