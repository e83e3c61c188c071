# SPDX-License-Identifier: GPL-3.0-or-later
"""The Message Box window."""
from __future__ import annotations

import collections
import time
from typing import Any

import pmt
from gnuradio import gr
from PyQt5 import QtGui, QtWidgets

from .base import Window

KEPT_LINES = 500
SHOWN_CHARACTERS = 300
SHOWN_BYTES = 16


def describe(payload: bytes) -> str:
    """Text as it is, and anything else in hexadecimal."""
    text = payload.decode(errors="replace").rstrip("\r\n")
    if text and text.isprintable() and "\N{REPLACEMENT CHARACTER}" not in text:
        return text[:SHOWN_CHARACTERS] + "…" * (len(text) > SHOWN_CHARACTERS)
    return f"({len(payload)} bytes) {payload[:SHOWN_BYTES].hex(' ')}" + " …" * (len(payload) > SHOWN_BYTES)


class Messenger(gr.basic_block):
    """Sends text as PDUs, and keeps a line for each PDU that goes or comes."""

    def __init__(self) -> None:
        gr.basic_block.__init__(self, "messenger", None, None)
        self.lines: collections.deque[str] = collections.deque(maxlen=KEPT_LINES)
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def _log(self, event: str, payload: bytes) -> None:
        self.lines.append(f"{time.strftime('%H:%M:%S')}  {event:<16}{describe(payload)}")

    def send(self, text: str) -> None:
        payload = text.encode(errors="replace")
        self._log("sent", payload)
        self.message_port_pub(
            pmt.intern("out"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload)))
        )

    def take(self, message: Any) -> None:
        if pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message)):
            facts = pmt.car(message) if pmt.is_dict(pmt.car(message)) else pmt.make_dict()
            snr = pmt.dict_ref(facts, pmt.intern("snr_db"), pmt.PMT_NIL)
            event = f"heard at {pmt.to_double(snr):.0f} dB" if pmt.is_real(snr) else "heard"
            self._log(event, bytes(pmt.u8vector_elements(pmt.cdr(message))))


class message_box(Window):
    """Sends each typed line as a PDU of UTF-8 on port "typed", and lists the PDUs that come to "heard"."""

    def __init__(self) -> None:
        Window.__init__(self, "message_box", [])
        self._messenger = Messenger()
        self.message_port_register_hier_in("heard")
        self.message_port_register_hier_out("typed")
        self.msg_connect(self, "heard", self._messenger, "in")
        self.msg_connect(self._messenger, "out", self, "typed")

        self._list, self._line = QtWidgets.QPlainTextEdit(), QtWidgets.QLineEdit()
        self._list.setReadOnly(True)
        self._list.setMaximumBlockCount(KEPT_LINES)
        self._list.setFont(QtGui.QFontDatabase.systemFont(QtGui.QFontDatabase.FixedFont))
        self._line.setPlaceholderText("Type a message, and press Enter to send it")
        self._line.returnPressed.connect(self._send_line)
        self._layout.addWidget(self._list, 0, 0)
        self._layout.addWidget(self._line, 1, 0)
        self._widget.setFocusProxy(self._line)
        self._line.setFocus()
        self._widget.has_plot = True  # and so as much room as one

    def send(self, text: str) -> None:
        self._messenger.send(text)

    def _send_line(self) -> None:
        if self._line.text():
            self.send(self._line.text())
            self._line.clear()

    def refresh(self) -> None:
        while self._messenger.lines:
            self._list.appendPlainText(self._messenger.lines.popleft())
