# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets the PAPR meters take whatever is wired to them, or say in a sentence what to choose."""
from __future__ import annotations

import inspect
from typing import Any


def current_block() -> Any:
    """The block which Companion is checking, or whose code it is writing, or None."""
    frame = inspect.currentframe()
    while frame:
        owner = frame.f_locals.get("self")
        block = vars(owner).get("instance", owner) if hasattr(owner, "__dict__") else None
        if getattr(block, "is_block", None) is True:
            return block
        frame = frame.f_back
    return None


def _sources() -> list[Any]:
    """The ports that feed that block."""
    wires = (
        wire for port in getattr(current_block(), "sinks", ()) for wire in port.connections(enabled=True)
    )
    return [wire.source_port for wire in wires if wire.source_port.domain == "stream"]


def port_width(fft_len: int) -> int:
    """That of the first wire, so that a wrong choice gets our sentence, and not one about IO sizes."""
    return next((port.vlen for port in _sources()), fft_len or 1)


def wired_fft_len() -> int:
    """Vectors from our own blocks are bins. Those from others could be time samples."""
    ours = (port for port in _sources() if port.parent_block.key.startswith("declip_"))
    return next((port.vlen for port in ours if port.vlen > 1), 0)


def check_width(fft_len: int) -> bool:
    widths = {port.vlen for port in _sources()}
    if len(widths) > 1:
        raise ValueError("Its inputs are of different lengths: give each length a meter of its own.")
    if widths <= {fft_len or wired_fft_len() or 1}:
        return True
    if widths == {1}:
        raise ValueError("Its input is time samples: choose None for Input FFT Length.")
    raise ValueError(
        f"Its input is vectors of {max(widths)}: if they are bins, set Input FFT Length to {max(widths)}, "
        "and if they are time samples, put a Vector to Stream before it."
    )
