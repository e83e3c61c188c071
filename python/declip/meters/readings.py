# SPDX-License-Identifier: GPL-3.0-or-later
"""What the PAPR meters say: what they count, and when their idle gate is in doubt."""
from __future__ import annotations

GATE_DOUBTS = {
    "unsure": "its level varies, but bursts cannot be told from gaps: all of it is counted, "
    "so the PAPR may read too high",
    "uneven": "its gaps are left out, but the rest is at several levels, so the PAPR may read too high",
}


def counted(symbol_len: int, takes_bins: bool = False) -> str:
    """What a share in the CCDF is a share of."""
    return f"symbols of {symbol_len} {'bins' if takes_bins else 'samples'}" if symbol_len else "samples"
