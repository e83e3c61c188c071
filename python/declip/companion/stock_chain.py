# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's own OFDM blocks need in order to carry a plan."""
from __future__ import annotations

import numpy as np

from .._native import Plan

STOCK_SEED = 42  # with it, the words are those that the stock OFDM Transmitter sends by default


def sync_words(link: Plan) -> list[list[complex]]:
    """The two symbols that open a frame of the stock chain, with DC in the middle.

    The first fills the odd carriers alone, so that it repeats in time (Schmidl and Cox). The second sounds
    the channel on every occupied carrier but DC, reserved ones too.
    """
    occupied = np.sort(
        np.mod(link.data_carriers + link.reserved_carriers + link.pilot_carriers, link.fft_len)
    )
    words = np.zeros((2, link.fft_len), complex)
    for word, bins, amplitude in zip(words, (occupied[occupied % 2 == 1], occupied), (np.sqrt(2), 1)):
        word[bins] = amplitude * (1 - 2 * np.random.RandomState(STOCK_SEED).randint(2, size=len(bins)))
    words[:, 0] = 0
    return np.fft.fftshift(words, 1).tolist()
