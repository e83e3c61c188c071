# SPDX-License-Identifier: GPL-3.0-or-later
"""The Receiver Status window."""
from __future__ import annotations

import time
from typing import Any

import pmt
from gnuradio import gr

from .base import Window

SILENT_SECONDS = 5
ADVICE_SECONDS = 2
STREAM_FRAMES = 3  # fewer in a row are packets that come now and then, and the silence after them is no fault
WAITING = "Waiting for frames. If the sender is on, check the frequency, the sample rate and both gains."
COUNTS = 3  # the last fields, which stay true when the samples stop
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
        self._frames_at_pause = self._frames_in_a_row = 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        if pmt.is_dict(message):
            values = {key: pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL) for _, key, _ in FIELDS}
            status = {key: pmt.to_python(value) for key, value in values.items()}
            advice = pmt.dict_ref(message, pmt.intern("advice"), pmt.PMT_NIL)
            if pmt.is_u8vector(advice):
                status["advice"] = bytes(pmt.u8vector_elements(advice)).decode(errors="replace")
            self._excuse_silence(status)
            self.latest = (time.monotonic(), status)

    def _excuse_silence(self, status: dict[str, Any]) -> None:
        """Only a stream that stops is worth an alarm. Before that, nothing may have been sent."""
        first, _, rest = status.get("advice", "").partition("\n")
        if not first.startswith("No signal"):
            return
        if (seen := status["frames_seen"] or 0) != self._frames_at_pause:
            self._frames_in_a_row, self._frames_at_pause = seen - self._frames_at_pause, seen
        if self._frames_in_a_row < STREAM_FRAMES:
            status.update(advice=rest, is_waiting=True)


class status_sink(Window):
    """Shows a Receiver's "status" messages in one line, and its advice when something is wrong."""

    def __init__(self) -> None:
        Window.__init__(self, "status_sink", [])
        self._mailbox = Mailbox()
        self.message_port_register_hier_in("status")
        self.msg_connect(self, "status", self._mailbox, "in")
        self._caption = self._add_caption()
        self._caption.setWordWrap(True)
        self._advice, self._advised_at = "", 0.0
        self._fit()

    def _fit(self) -> None:
        lines = 2 * self._caption.fontMetrics().height() + 6
        self._widget.setFixedHeight(
            lines + self._warning.heightForWidth(self._widget.width() - 8) * bool(self._advice)
        )

    def _advise(self, advice: str) -> None:
        # Advice that comes and goes would be too quick to read, and would shake the plots.
        if advice or time.monotonic() - self._advised_at > ADVICE_SECONDS:
            self._advice, self._advised_at = advice, time.monotonic()
            self._warn(advice)
            self._fit()

    def refresh(self) -> None:
        arrived, status = self._mailbox.latest
        if status.get("snr_db") != status.get("snr_db"):  # NaN: no frame of late, and so these are stale too
            status = {**status, "carrier_offset": None, "drift_ppm": None}
        cells = [
            f"{name} <b>{form.format(status[key])}</b>".replace(" ", "&nbsp;")
            for name, key, form in FIELDS
            if isinstance(status.get(key), (int, float)) and status[key] == status[key]
        ]
        counts = cells[-COUNTS:]
        if status.get("is_waiting"):
            cells.append("Waiting for frames." if status["frames_seen"] else WAITING)
        if time.monotonic() - arrived > SILENT_SECONDS:
            cells = ["<b>No samples are arriving.</b>", *counts]
            status = {}
        self._advise(status.get("advice", ""))
        self._caption.setText(" &nbsp;&nbsp; ".join(cells))
