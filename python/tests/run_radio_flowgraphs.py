# SPDX-License-Identifier: GPL-3.0-or-later
"""Drives examples/radio for test_radio_flowgraphs.py, and prints what came of it as JSON."""
import contextlib
import json
import runpy
import socket
import sys
import time
from pathlib import Path

from PyQt5 import QtCore, QtTest, QtWidgets

from stand_in import MIDDLE_GAINS, PAIRS, address
from support import free_port


def load(folder, name):
    """The class in the script that Companion wrote there."""
    return runpy.run_path(str(folder / f"{name}.py"))[name]


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        QtTest.QTest.qWait(20)


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


def pairs(folder):
    """For each pair of radios, the errors in the test pattern, and the points that were counted."""
    transmit, receive = (load(folder, name) for name in ("transmit", "receive"))
    found = {}
    for sender, receivers in PAIRS.items():
        air = folder / sender
        with running(transmit(radio_device=address(sender, air, buffer=65536, queue=4))) as graph:
            wait_until(lambda: graph.transmitter.frames_sent() > 40)
        for model in receivers:
            graph = receive(radio_device=address(model, air))
            graph.radio.set_gain(MIDDLE_GAINS[model])
            with running(graph):
                wait_until(lambda: graph.ser.probes[0].reading().symbols > 200)
                reading = graph.ser.probes[0].reading()
            found[f"{sender} to {model}"] = reading.errors, reading.points
    return found


def failures(folder):
    """The banner in the window of each flowgraph whose radio goes wrong. Each must still stop."""
    cases = [
        ("receive", address("bladerf", fail="throw", after=9000), None),
        ("receive", address("rtlsdr", fail="start"), None),
        ("transmit", address("pluto", fail="error", after=9000), None),
        ("receive", address("lime", fail="setter"), [10, 20]),
        ("transmit", address("rtlsdr"), None),
    ]
    loaded = {name: load(folder, name) for name in ("transmit", "receive")}
    shown = []
    for name, device, gains in cases:
        with running(loaded[name](radio_device=device)) as graph:
            graph.show()
            for gain in gains or []:
                graph.radio.set_gain(gain)

            def banners():
                labels = graph.findChildren(QtWidgets.QLabel)
                return [each.text() for each in labels if each.isVisible() and device in each.text()]

            wait_until(banners)
            shown += banners()
            graph.hide()
    return shown


def packets(folder, *devices):
    """What comes out of the UDP port, and the Message Box's lines."""
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.settimeout(90)
        options = dict(zip(("radio_out_device", "radio_in_device"), devices))
        options.update(port_in=free_port(socket.SOCK_DGRAM), port_out=port.getsockname()[1])
        with running(load(folder, "packets")(**options)) as graph:
            graph.show()
            delivered, box = [], graph.messages.widget()
            for payload in (b"over UDP", bytes(range(256)) * 40):
                port.sendto(payload, ("127.0.0.1", options["port_in"]))
                delivered.append(port.recv(65535) == payload)
            line = box.findChild(QtWidgets.QLineEdit)
            line.setText("<b>Grüße</b>")
            QtTest.QTest.keyClick(line, QtCore.Qt.Key_Return)
            delivered.append(port.recv(65535) == "<b>Grüße</b>".encode())
            text = box.findChild(QtWidgets.QPlainTextEdit).toPlainText
            wait_until(lambda: len(text().splitlines()) == 4)
            return delivered, text().splitlines()


def sound(folder):
    """The Message Box's last line, and the symbols that the constellation has been given."""
    with running(load(folder, "sound")()) as graph:
        graph.show()
        box = graph.messages.widget()
        line, text = box.findChild(QtWidgets.QLineEdit), box.findChild(QtWidgets.QPlainTextEdit).toPlainText
        deadline = time.monotonic() + 90
        while "heard" not in text() and time.monotonic() < deadline:  # a busy machine may break the sound up
            line.setText("across the desk")
            QtTest.QTest.keyClick(line, QtCore.Qt.Key_Return)
            due = time.monotonic() + 15
            wait_until(lambda: "heard" in text() or time.monotonic() > due)
        return text().splitlines()[-1], graph.receiver.nitems_written(0)


if __name__ == "__main__":
    application = QtWidgets.QApplication([])
    print(json.dumps(globals()[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])))
