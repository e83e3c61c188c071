# SPDX-License-Identifier: GPL-3.0-or-later
"""The Receiver Status window."""
from __future__ import annotations

import time
from typing import Any

import pmt
from gnuradio import gr

from .base import Window

SILENT_SECONDS = 5
FIELDS = (
    ("Level", "level_db", "{:.1f} dBFS"),
    ("SNR", "snr_db", "{:.1f} dB"),
    ("Offset", "carrier_offset", "{:+.2f} carriers"),
    ("Clock", "drift_ppm", "{:+.0f} ppm"),
    ("Frames seen", "frames_seen", "{:,}"),
    ("failed", "frames_failed", "{:,}"),
    ("lost", "frames_lost", "{:,}"),
)


class Mailbox(gr.basic_block):
    """Keeps the last dictionary that arrived, and when."""

    def __init__(self) -> None:
        gr.basic_block.__init__(self, "mailbox", None, None)
        self.latest: tuple[float, dict[str, Any]] = (0.0, {})
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        if pmt.is_dict(message):
            values = {key: pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL) for _, key, _ in FIELDS}
            self.latest = (time.monotonic(), {key: pmt.to_python(value) for key, value in values.items()})


class status_sink(Window):
    """Shows a Receiver's "status" messages in one line."""

    def __init__(self) -> None:
        Window.__init__(self, "status_sink", [])
        self._mailbox = Mailbox()
        self.message_port_register_hier_in("status")
        self.msg_connect(self, "status", self._mailbox, "in")
        self._caption = self._add_caption()
        self._caption.setWordWrap(True)
        self._widget.setFixedHeight(2 * self._caption.fontMetrics().height() + 6)

    def refresh(self) -> None:
        arrived, status = self._mailbox.latest
        cells = [
            f"{name} <b>{form.format(status[key])}</b>".replace(" ", "&nbsp;")
            for name, key, form in FIELDS
            if isinstance(status.get(key), (int, float)) and status[key] == status[key]
        ]
        if time.monotonic() - arrived > SILENT_SECONDS:
            cells.insert(0, "<b>No samples are arriving.</b>")
        self._caption.setText(" &nbsp;&nbsp; ".join(cells))
