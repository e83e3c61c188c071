# SPDX-License-Identifier: GPL-3.0-or-later
"""What the PAPR meters say when their idle gate is in doubt, by its verdict."""

GATE_DOUBTS = {
    "unsure": "its level varies, but bursts cannot be told from gaps: all of it is counted, "
    "so the PAPR may read too high",
    "uneven": "its gaps are left out, but the rest is at several levels, so the PAPR may read too high",
}
